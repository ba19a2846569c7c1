"""A case's whole story: what is asked beside the contract as it is, and all that has been said and done about it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from connectors.console.documents import Wording, wording
from connectors.console.timeline import Line, tell
from connectors.console.visits import Visit
from connectors.view.model import Entry
from connectors.view.queries import every
from connectors.vocabulary import Words
from schemas.records import CaseRecord
from schemas.register import SupplyPoint

_ALWAYS_COMPARED = ("Nombre", "Identificador", "TarifaATR", "PotenciasContratadas")
_SWITCHES = ("C1", "C2", "A3")


class Term(NamedTuple):
    label: str
    now: str
    asked: str
    applies: bool = True  # A request may give the holder only to show who it is about.

    @property
    def changes(self) -> bool:
        return self.applies and bool(self.asked) and self.asked != self.now


class Passage(NamedTuple):
    line: Line
    wording: Wording | None


class Story(NamedTuple):
    request: Passage | None
    terms: list[Term]
    details: list[tuple[str, str]]  # What the request says that is no term of the contract.
    passages: list[Passage]


def story_of(visit: Visit, key: str, case: CaseRecord, point: SupplyPoint | None) -> Story:
    view, t = visit.view, visit.t
    passages = []
    for line in tell(_entries_of(case, list(every(view.timeline, key))), [case], t):
        content = view.content(line.entry.kind, line.entry.id) if line.entry.step else None
        passages.append(Passage(line, _with_details(visit, wording(content, t)) if content else None))
    request = next(
        (each for each in passages if (each.line.entry.kind, each.line.entry.step) == ("received", "01")), None
    )
    if case.process == "R1" or not (request and request.wording):
        return Story(None, [], [], passages)
    now = _contract_terms(point, t)
    said = {each.element: each for each in request.wording.values if each.element in now}
    asking = case.retailer if case.process in _SWITCHES else ""
    terms = [
        Term(t("Retailer", "Comercializadora"), point.contract.retailer if point and point.contract else "", asking)
    ]
    administrative = any(each.element == "TipoSolicitudAdministrativa" for each in request.wording.values)
    for element, (label, text) in now.items():
        applies = element != "Nombre" or administrative or case.process == "A3"
        if element in said or (text and element in _ALWAYS_COMPARED):
            terms.append(Term(label, text, said[element].text if element in said else "", applies))
    details = [(each.label, each.text) for each in request.wording.values if said.get(each.element) is not each]
    return Story(request, terms, details, passages)


def claim_details(visit: Visit, subtype: str) -> dict[str, str]:
    """Those of table 73 that the format in use takes for it, each in words."""
    config = visit.backend.config
    return {code: f"{code} · {text}" for code, text in config.formats().claim_details(config.format, subtype).items()}


def _with_details(visit: Visit, words: Wording) -> Wording:
    for number, each in enumerate(words.values):
        if each.element == "DetalleResultado":
            words.values[number] = each._replace(text=claim_details(visit, each.text[:3]).get(each.text, each.text))
    return words


def _entries_of(case: CaseRecord, timeline: list[Entry]) -> Iterator[Entry]:
    """Input names no case, so it is known by its request code, and a crew's report by the moment of its effect."""
    own = [each for each in timeline if each.case == case.id]
    codes = {case.request_code, *(each.request_code for each in own if each.state)}
    parties = {case.retailer, *(each.retailer for each in own)}
    moments = {each.at for each in own if each.order}
    start = min((each.at for each in own), default=case.at)
    end = None if case.in_flight else case.at
    for entry in timeline:
        named = entry.request_code in codes and entry.retailer in parties and entry.process in (None, case.process)
        reported = entry.kind == "office" and entry.at in moments and not entry.request_code
        in_time = start <= entry.at and (end is None or entry.at <= end)
        if entry.case == case.id or (entry.kind in ("received", "office") and in_time and (named or reported)):
            yield entry


def _contract_terms(point: SupplyPoint | None, t: Words) -> dict[str, tuple[str, str]]:
    """By the element with which a request names each."""
    c = point.contract if point else None
    own = c.self_consumption if c else None
    essential = c and ("01" if c.electrodependent else "02" if c.essential else "00")
    terms = {
        "Nombre": (t("Holder", "Titular"), c and c.holder.name),
        "Identificador": (t("Holder's id", "Documento del titular"), c and c.holder.id),
        "TarifaATR": (t("Tariff", "Tarifa"), c and t.term("tariff", c.tariff)),
        "PotenciasContratadas": (t("Powers", "Potencias"), c and t.powers(c.powers_w)),
        "TipoContratoATR": (t("Type of contract", "Tipo de contrato"), c and t.term("contract_type", c.type)),
        "FechaFinalizacion": (t("Ends on", "Termina el"), c and t.day(c.ends_on)),
        "TensionSolicitada": (t("Voltage", "Tensión"), point and t.term("voltage", point.voltage)),
        "ModoControlPotencia": (
            t("Power control", "Control de potencia"),
            c and t.term("power_control", c.power_control),
        ),
        "CNAE": (t("Activity (CNAE)", "Actividad (CNAE)"), c and c.cnae),
        "IndEsencial": (t("Essential", "Esencial"), essential and t.term("essential", essential)),
        "BonoSocial": (t("Social bonus", "Bono social"), c and t.term("social_bonus", str(int(c.social_bonus)))),
        "PeriodicidadFacturacion": (
            t("Billing period", "Periodicidad"),
            c and t.term("billing_period", c.billing_period),
        ),
        "TipoAutoconsumo": (
            t("Self-consumption", "Autoconsumo"),
            c and t.term("self_consumption", own.type if own else "00"),
        ),
        "CAU": ("CAU", own and own.cau),
    }
    return {element: (label, text or "") for element, (label, text) in terms.items()}
