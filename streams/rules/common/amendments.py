"""What a contract becomes under a case. Nothing here changes the state."""

from __future__ import annotations

from datetime import date
from typing import Any

from msgspec.structs import replace

from schemas.messages import Changes, Terms
from schemas.register import Contract, Generator, Holder, SelfConsumption
from schemas.tables import NO_SELF_CONSUMPTION
from streams.rules.common import minimum_supply
from streams.rules.common.identities import is_mistyped, same_id
from streams.rules.core.context import Context
from streams.rules.core.state import Case

_UNKNOWN_DATE = date(1900, 1, 1)


def amended(ctx: Context, case: Case, on: date, **unless_stated: Any) -> Contract:
    """The contract in force, with the request's changes."""
    contract, changes = ctx.contract, case.changes
    fields = unless_stated | _terms_fields(contract, changes, on)
    if changes.customer:
        fields["holder"] = _holder_after(contract.holder, changes.customer, changes)
    if changes.transfer:
        fields["social_bonus"] = False  # It goes with the holder.
    if changes.new_holder:
        fields |= {"contact": None, "main_home": None}
        fields.setdefault("powers_changed_on", None)
    wanted = with_stated_details(replace(contract, retailer=case.retailer, **fields), case, on)
    if ctx.entry.remote_managed and wanted.billing_period == "02":  # Only an M1 can be rejected for asking.
        wanted = replace(wanted, billing_period=contract.billing_period)
    if changes.modification == "M":
        return minimum_supply.started(ctx, wanted, on)
    if changes.modification == "B":
        return minimum_supply.restored(ctx, wanted, changes.terms)
    loses_bonus = not wanted.social_bonus and (contract.social_bonus or "social_bonus" in fields)
    return minimum_supply.ended(wanted) if changes.transfer or loses_bonus else wanted


def with_stated_details(contract: Contract, case: Case, on: date) -> Contract:
    changes = case.changes
    stated = {
        "cnae": changes.cnae,
        "social_bonus": changes.social_bonus,
        "billing_period": changes.billing_period,
        "contact": case.contact,
    }
    fields: dict[str, Any] = {name: value for name, value in stated.items() if value is not None}
    if changes.self_consumption or changes.administrative == "R":
        own, wanted = contract.self_consumption, changes.self_consumption
        after = self_consumption_after(own, wanted) if wanted else own
        contract = with_self_consumption(contract, after, on, sharing=changes.administrative == "R")
    return replace(contract, **fields | _essential_fields(contract, changes, on))


def technical_fields(terms: Terms) -> dict[str, Any]:
    optional = {"power_control": terms.power_control, "main_cups": terms.main_cups}
    stated = {name: value for name, value in optional.items() if value}
    return {"type": terms.type, "tariff": terms.tariff, "powers_w": terms.powers_w, "ends_on": terms.ends_on} | stated


def with_self_consumption(contract: Contract, after: SelfConsumption | None, on: date, *, sharing: bool) -> Contract:
    old, new = ({cau: each.type for cau, each in by_cau(own).items()} for own in (contract.self_consumption, after))
    return replace(
        contract,
        self_consumption=after,
        self_consumption_changed_on=contract.self_consumption_changed_on if old == new else on,
        sharing_changed_on=on if sharing else contract.sharing_changed_on,
    )


def by_cau(own: SelfConsumption | None) -> dict[str, SelfConsumption]:
    return {each.cau.upper(): each for each in (own, *own.further)} if own else {}


def self_consumption_after(current: SelfConsumption | None, wanted: SelfConsumption) -> SelfConsumption | None:
    """Requests omit facts that the register may hold, such as a generator's technology. Those are kept."""
    known = by_cau(current)
    kept = [
        _completed(each, known.get(each.cau.upper()))
        for each in (wanted, *wanted.further)
        if each.type not in NO_SELF_CONSUMPTION
    ]
    cups_type = wanted.cups_type or (current.cups_type if current else None)
    return replace(kept[0], cups_type=cups_type, further=tuple(kept[1:])) if kept else None


def _completed(wanted: SelfConsumption, known: SelfConsumption | None) -> SelfConsumption:
    if known is None:
        return replace(wanted, further=())
    generators = tuple(_with_technology(each, wanted, known) for each in wanted.generators) or known.generators
    collective = known.collective if wanted.collective is None else wanted.collective
    return replace(wanted, collective=collective, generators=generators, further=())


def _with_technology(generator: Generator, wanted: SelfConsumption, known: SelfConsumption) -> Generator:
    alone = len(wanted.generators) == len(known.generators) == 1
    match = next((each for each in known.generators if alone or (each.cil and each.cil == generator.cil)), None)
    if match is None:
        return generator
    return replace(
        generator, technology=generator.technology or match.technology, scheme=generator.scheme or match.scheme
    )


def _terms_fields(contract: Contract, changes: Changes, on: date) -> dict[str, Any]:
    terms, fields = changes.terms, {}
    if terms and changes.modification in ("N", "A"):
        fields = technical_fields(terms)
        if terms.powers_w != contract.powers_w:
            fields |= {"powers_changed_on": on, "powers_before_minimum_w": None}
    elif terms and changes.administrative == "F":
        fields = {"type": terms.type, "ends_on": terms.ends_on}
    return fields


def _holder_after(holder: Holder, customer: Holder, changes: Changes) -> Holder:
    if changes.new_holder:
        return customer
    if changes.administrative == "C":
        identity = ("id_type", "id", "person", "first_name", "surname", "second_surname", "company")
        holder = replace(holder, **{name: getattr(customer, name) for name in identity})
    elif changes.administrative == "D" or is_mistyped(holder):
        holder = replace(holder, id_type=customer.id_type, id=customer.id)
    elif not same_id(holder.id, customer.id):  # The holder has changed while the request waited.
        return holder
    if customer.phone:
        holder = replace(
            holder, phone=customer.phone, phone_prefix=customer.phone_prefix, other_phones=customer.other_phones
        )
    if customer.address and customer.address != holder.address:
        holder = replace(holder, sips={})  # They describe the address.
    return replace(holder, email=customer.email or holder.email, address=customer.address or holder.address)


def _essential_fields(contract: Contract, changes: Changes, on: date) -> dict[str, Any]:
    """Any request can mark a supply essential. Only one that is about the holder or their data can unmark it."""
    essential, electrodependent = changes.essential != "00", changes.essential == "01"
    may_unmark = changes.new_holder or changes.administrative == "A"
    if changes.essential is None or not (essential or may_unmark):
        return {}
    if (essential, electrodependent) == (contract.essential, contract.electrodependent):
        return {}
    if contract.essential and not may_unmark:  # It only restates the status, and may add why.
        return {"electrodependent": electrodependent or contract.electrodependent}
    stated = changes.essential_changed_on
    changed_on = stated if stated and not may_unmark and _UNKNOWN_DATE < stated <= on else on
    return {"essential": essential, "electrodependent": electrodependent, "essential_changed_on": changed_on}
