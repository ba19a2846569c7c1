"""Ways to reach the people at a point."""

from __future__ import annotations

from collections.abc import Iterable

from schemas.records import ContactDetails
from schemas.register import Contact, Holder, Phone, phones_of


def dialled(phone: Phone) -> str:
    return phone.number if phone.prefix == "34" else f"+{phone.prefix} {phone.number}"


def details_of(people: Iterable[Holder | Contact | None]) -> list[ContactDetails]:
    """In their order, without any that only repeats an earlier one."""
    found: list[ContactDetails] = []
    for person in filter(None, people):
        role = "holder" if isinstance(person, Holder) else "contact"
        new = ContactDetails(
            role=role, name=person.name, phones=[dialled(each) for each in phones_of(person)], email=person.email
        )
        if not any(_covers(each, new) for each in found):
            found.append(new)
    return found


def _covers(known: ContactDetails, new: ContactDetails) -> bool:
    same_person = known.role == new.role and new.name in ("", known.name)
    return same_person and set(new.phones) <= set(known.phones) and new.email in ("", known.email)
