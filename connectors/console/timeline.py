"""A point's contract and history in words, for its page and for `cupstream show`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from connectors.view.model import Entry
from connectors.vocabulary import Words
from schemas.records import CaseRecord
from schemas.register import Certificate, Rights, Share, SupplyPoint

_TONES = {"breached": "bad", "at_risk": "warn", "anomaly": "warn", "resolved": "good"}
_QUIET = ("accepted", "activated", "rejected", "cancelled")  # A message has told of these already.


class Line(NamedTuple):
    entry: Entry
    text: str
    note: str = ""
    tone: str = ""  # good, warn, bad or quiet.


def facts(point: SupplyPoint, t: Words) -> list[tuple[str, str]]:
    rows = [(t("Address", "Dirección"), str(point.address))]
    if contract := point.contract:
        own, holder = contract.self_consumption, contract.holder
        rows += [
            (t("Retailer", "Comercializadora"), contract.retailer),
            (t("Holder", "Titular"), " · ".join(filter(None, (holder.name, holder.id, holder.phone)))),
            (t("Contract", "Contrato"), contract.code),
            (t("Tariff", "Tarifa"), t.term("tariff", contract.tariff)),
            (t("Powers", "Potencias"), t.powers(contract.powers_w)),
            (t("Type of contract", "Tipo de contrato"), t.term("contract_type", contract.type)),
            (t("In force since", "En vigor desde"), t.day(contract.starts_on)),
            (t("Ends on", "Termina el"), t.day(contract.ends_on)),
            (t("Protection", "Protección"), ", ".join(protections(point, t))),
            (t("Self-consumption", "Autoconsumo"), own.cau if own else ""),
        ]
    else:
        rows.append((t("Contract", "Contrato"), t("none in force", "ninguno en vigor")))
    blocks = (f"{t.term('block', each.cause)} ({t.day(each.since)})" for each in point.blocks)
    rows.append((t("Blocked", "Bloqueado"), "; ".join(blocks)))
    remote = t("yes", "sí") if point.remote_managed else "no"
    rows += [
        (t("Voltage", "Tensión"), t.term("voltage", point.voltage)),
        (t("Maximum power", "Potencia máxima"), t.powers([point.max_power_w] if point.max_power_w else [])),
        (t("Rights", "Derechos"), _rights(point.rights, t) if point.rights else ""),
        (t("Certificate", "Certificado"), _certificate(point.certificate, t) if point.certificate else ""),
        (t("Coefficients", "Coeficientes"), "; ".join(_share(each, t) for each in point.shares)),
        (t("Remote management", "Telegestión"), remote),
    ]
    if meter := point.meter:
        values = [
            f"{kind} " + " / ".join(t.number(value) for value in periods.values())
            for kind, periods in meter.readings.items()
        ]
        reading = f"{t.day(meter.read_on)}: {'; '.join(values)}" if values else ""
        rows += [(t("Meter", "Contador"), meter.serial), (t("Last reading", "Última lectura"), reading)]
    return [(name, value) for name, value in rows if value]


def _rights(rights: Rights, t: Words) -> str:
    kinds = (t("access", "acceso"), rights.access_w), (t("extension", "extensión"), rights.extension_w)
    known = ", ".join(f"{name} {t.powers([watts])}" for name, watts in kinds if watts)
    return " · ".join(filter(None, (known, _until(rights.expires_on, t))))


def _certificate(paper: Certificate, t: Words) -> str:
    power = t.powers([paper.power_w] if paper.power_w else [])
    return " · ".join(filter(None, (paper.code, power, _until(paper.expires_on, t))))


def _until(day: date | None, t: Words) -> str:
    return f"{t('until', 'hasta el')} {t.day(day)}" if day else ""


def _share(share: Share, t: Words) -> str:
    value = t.number(share.coefficients[0]) if len(share.coefficients) == 1 else t("hourly", "horarios")
    return f"{t.day(share.applies_on)}: {value}"


def protections(point: SupplyPoint, t: Words) -> list[str]:
    contract = point.contract
    if contract is None:
        return []
    flags = (
        contract.essential and t("essential", "esencial"),
        contract.electrodependent and t("electrodependent", "electrodependiente"),
        contract.social_bonus and t("social bonus", "bono social"),
        contract.no_cut and t.term("reason", contract.no_cut),
    )
    return [flag for flag in flags if flag]


def tell(entries: Iterable[Entry], cases: Iterable[CaseRecord], t: Words) -> Iterator[Line]:
    """`entries` come oldest first. `cases` give each B1 its motive."""
    motives = {(case.process, case.request_code): case.motive for case in cases}
    states: dict[str, CaseRecord] = {}
    told: set[tuple[str, str]] = set()
    for entry in entries:
        if (entry.kind, entry.id) in told and entry.kind in ("office", "resolution"):
            continue  # A form sent twice.
        told.add((entry.kind, entry.id))
        if entry.state:
            yield from _of_case(entry, entry.state, states.get(entry.state.id), t)
            states[entry.state.id] = entry.state
        else:
            yield _line(entry, motives.get((entry.process or "", entry.request_code or "")), t)


def action_text(entry: Entry, t: Words) -> str:
    reason = t.coded("incident" if entry.what == "work_incident" else "reason", entry.rejection)
    return t.term("event", entry.what) + (f" ({reason})" if reason else "")


def actor_text(actor: str | None, t: Words) -> str:
    way, _, name = (actor or "").partition(":")
    if not name:
        return way or t("The back office", "La oficina")
    return f"{name} ({t('console', 'consola') if way == 'console' else way.upper()})"


def _line(entry: Entry, motive: str | None, t: Words) -> Line:
    if entry.kind == "resent":
        who, what = actor_text(entry.actor, t), f"{entry.process} {entry.step}"
        return Line(
            entry, t(f"{who} sends {what} to {entry.retailer} again.", f"{who} reenvía {what} a {entry.retailer}.")
        )
    if entry.process and entry.step:
        verb = t("sends", "envía") if entry.kind == "received" else t("gets", "recibe")
        meaning = t.step(entry.process, entry.step, motive, entry.rejection, named=True)
        text = f"{entry.retailer} {verb} {entry.process} {entry.step}: {meaning}{'.' * (meaning[-1] != '?')}"
        return Line(entry, text, entry.comment or "", "warn" if entry.rejection else "")
    if order := entry.order:
        if order.state == "issued":
            return Line(
                entry, t.order_issued(order.action, t.day(order.planned_on), order.site_visit), t.note(order.note)
            )
        return Line(
            entry, t.order_is(order.action, order.status), t.note(order.note), "warn" * (order.status == "failed")
        )
    if alert := entry.alert:
        if alert.deadline is None:
            return Line(
                entry,
                t("Alert: something needs a look.", "Alerta: hay algo que revisar."),
                t.engine(alert.detail),
                "warn",
            )
        return Line(entry, t.alert(t.term("deadline", alert.deadline), alert.level), "", _TONES.get(alert.level, ""))
    if entry.kind == "dead_letter":
        text = f"{t('Not processed', 'No procesado')}: {t.term('fault', entry.what)}."
        return Line(entry, text, t.engine(entry.comment or ""), "bad")
    return Line(entry, f"{actor_text(entry.actor, t)} {action_text(entry, t)}.", entry.comment or "")


def _of_case(entry: Entry, case: CaseRecord, before: CaseRecord | None, t: Words) -> Iterator[Line]:
    was = before.status if before else None
    if case.status != was and (case.status not in _QUIET or (was == "paused" and case.in_flight)):
        text = f"{t('Case', 'Expediente')} {t.code(case.process)} {case.request_code}: {t.term('case', case.status)}."
        yield Line(entry, text, tone="quiet")
    known = {(each.name, each.due_at) for each in before.deadlines} if before else set()
    for each in case.deadlines:
        if (each.name, each.due_at) not in known:
            name, due = t.term("deadline", each.name), t.due(each.due_at)
            yield Line(entry, t(f"The {name} deadline is {due}.", f"El plazo de {name} vence el {due}."), tone="quiet")
