"""The blocks that name a holder, a contact and an address."""

from __future__ import annotations

from schemas.register import Address, Contact, Contract, Holder, phones_of
from schemas.writing.text import UNKNOWN, UNKNOWN_PHONE, Body, clip

_SHORTEST_ID = 7
_MOST_PHONES = 5
_IDS_OF_ANY_PERSON = ("NV", "OT")  # The other types of table 6 tell the kind of person by themselves.


def identity(holder: Holder) -> Body:
    person = holder.person or ("J" if holder.company else "F")
    return _document(holder) | {"TipoPersona": person if holder.id_type in _IDS_OF_ANY_PERSON else None}


def customer(holder: Holder) -> Body:
    return {
        "IdCliente": identity(holder),
        "Nombre": _name(holder),
        "Telefono": _phones(holder) or None,
        "CorreoElectronico": _email(holder),
        "IndicadorTipoDireccion": "F" if holder.address else "S",
    }


def generator_owner(owner: Holder) -> Body:
    return {"IdTitular": _document(owner), "Nombre": _name(owner)} | _reached_at(owner)


def contact(contract: Contract) -> Body:
    person = contract.contact if contract.contact and contract.contact.phone else contract.holder
    return {"PersonaDeContacto": clip(person.name, 150) or UNKNOWN} | _reached_at(person)


def postal_address(address: Address) -> Body:
    if address.po_box and not address.street:
        return _town(address) | {"ApartadoDeCorreos": clip(address.po_box, 5)}
    return street_address(address)


def street_address(address: Address) -> Body:
    return _town(address) | {"Via": _street(address) | {"TipoVia": address.street_type or "OV"}}  # OV is "other".


def supply_address(address: Address) -> Body:
    return _town(address) | _street(address)


def _document(holder: Holder) -> Body:
    return {"TipoIdentificador": holder.id_type, "Identificador": (clip(holder.id, 14) or "").zfill(_SHORTEST_ID)}


def _name(holder: Holder) -> Body:
    if company := clip(holder.company, 80):
        return {"RazonSocial": company}
    return {
        "NombreDePila": clip(holder.first_name, 80) or UNKNOWN,
        "PrimerApellido": clip(holder.surname, 80) or UNKNOWN,
        "SegundoApellido": clip(holder.second_surname, 80),
    }


def _reached_at(person: Holder | Contact) -> Body:
    """For a block that demands a phone."""
    unknown = [{"PrefijoPais": person.phone_prefix, "Numero": UNKNOWN_PHONE}]
    return {"Telefono": _phones(person) or unknown, "CorreoElectronico": _email(person)}


def _phones(person: Holder | Contact) -> list[Body]:
    return [{"PrefijoPais": each.prefix, "Numero": each.number} for each in phones_of(person)[:_MOST_PHONES]]


def _email(person: Holder | Contact) -> str | None:
    """None if it would be cut short, or is not a name at a domain."""
    name, _, domain = person.email.rpartition("@")
    return person.email if name and domain and person.email == clip(person.email, 60) else None


def _town(address: Address) -> Body:
    return {
        "Pais": clip(address.country, 25) or UNKNOWN,
        "Provincia": address.province,
        "Municipio": address.municipality,
        "Poblacion": address.town,
        "CodPostal": address.postcode,
    }


def _street(address: Address) -> Body:
    return {
        "TipoVia": address.street_type,
        "Calle": clip(address.street, 30) or UNKNOWN,
        "NumeroFinca": clip(address.number, 5) or "S/N",
        "DuplicadorFinca": clip(address.duplicate, 3),
        "Escalera": clip(address.stair, 3),
        "Piso": clip(address.floor, 3),
        "Puerta": clip(address.door, 3),
        "TipoAclaradorFinca": address.clarifier_type,
        "AclaradorFinca": clip(address.clarifier, 40),
    }
