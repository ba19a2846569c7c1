"""What happens when a new request meets a case in flight."""

from __future__ import annotations

from datetime import date

from schemas.messages import Rejection
from streams.rules.common import lifecycle
from streams.rules.core.checks import reason
from streams.rules.core.context import Context
from streams.rules.core.state import SUSPENSION, SWITCHES, Case

OUTRANKS = "outranks"  # The old case is paused, and the new one takes the earlier date.
REPLACES = "replaces"  # The old case is rejected.
BESIDE = "beside"  # Both go on.
HOLDER = "holder"  # A change of holder runs beside; any other is rejected with 12.
PAPERWORK = "paperwork"  # An administrative change runs beside; any other is rejected with 40.

# A code is a rejection. With several cases in flight, the uppermost rejection is the answer.
# fmt: off
COLUMNS =                 ("C1, C2", "M1",      "B1 01",  "B1 02", "B1 03", "B1 04")
TABLE = {
    "C1":                 ("38",     "38",      "38",     "38",    "38",    "38"),
    "C2":                 ("39",     "39",      "39",     "39",    "39",    "39"),
    "M1":                 ("40",     "40",      "40",     "40",    "40",    "40"),
    "M1 of a collective": (BESIDE,   PAPERWORK, "40",     "40",    "40",    "40"),
    "B1 01":              (OUTRANKS, "B5",      "B5",     "B5",    "B5",    "B5"),
    "B1 04":              (OUTRANKS, "B8",      "B8",     "B8",    "B8",    "B8"),
    "B1 02":              (OUTRANKS, "B6",      OUTRANKS, "B6",    "B6",    "B6"),
    "T1":                 (OUTRANKS, "I8",      OUTRANKS, "I8",    "I8",    "I8"),
    "E1":                 ("D7",     "D7",      BESIDE,   "D7",    "D7",    "D7"),
    "E2":                 ("I7",     "I7",      "I7",     "I7",    "I7",    "I7"),
    "B2":                 ("I8",     "I8",      "I8",     "I8",    "I8",    "I8"),
    "B1 03, not yet cut": (BESIDE,   "B7",      REPLACES, "B7",    "B7",    REPLACES),
    "B1 03, cut":         (BESIDE,   HOLDER,    BESIDE,   "B7",    "35",    BESIDE),
}
# fmt: on
_ACTIVATION_TYPES = {"B1 01": "B1", "B1 02": "B2", "B1 04": "B4", "T1": "T1"}

IN_FLIGHT = {
    code: reason(code, "Table 27", f"{obstacle} Repita la solicitud cuando termine.")
    for code, obstacle in {
        "37": "Hay un alta (A3) en curso en el punto.",
        "38": "Hay un cambio de comercializador (C1) en curso en el punto.",
        "39": "Hay un cambio de comercializador con modificaciones (C2) en curso en el punto.",
        "40": "Hay una modificación del contrato (M1) en curso en el punto.",
        "B5": "Hay una baja por cese de actividad en curso en el punto.",
        "B6": "Hay una baja por fin del contrato de energía en curso en el punto.",
        "B7": "Hay una suspensión por impago en curso en el punto.",
        "B8": "Hay una baja por impago en curso en el punto.",
        "D7": "Hay un desistimiento (E1) en curso en el punto.",
        "I7": "Hay una reposición (E2) en curso en el punto.",
        "I8": "Hay otro proceso de contratación en curso en el punto.",
    }.items()
} | {
    "B9": reason("B9", "Table 27", "Los trabajos de baja ya han empezado. Cuando terminen, solicite un alta (A3)."),
    "35": reason("35", "Table 27", "El suministro ya está cortado."),
    "12": reason("12", "Table 27", "El suministro está cortado por impago: solo admite un cambio de titular."),
}
OBSTACLES = [each for code, each in IN_FLIGHT.items() if code != "37"]
REPLACED = reason("C8", "B1 §4.3", "Una baja solicitada después sustituye a esta suspensión.")
NEW_HOLDER_STAYS = reason("A4", "B1 §6", "Se ha aceptado un cambio de titular, y el suministro continúa.")


def obstacle(ctx: Context, new: Case) -> Rejection | None:
    meetings = _meetings(ctx, new)
    if code := next((outcome for _, _, outcome in meetings if outcome in IN_FLIGHT), None):
        return IN_FLIGHT[code]
    for row, old, outcome in meetings:
        if outcome == OUTRANKS and ctx.point.work_started(old):
            # Table 27 allows B9 for switches alone, so any other gets the code that the row gives other B1s.
            return IN_FLIGHT["B9" if new.process in SWITCHES else TABLE[row][-1]]
    return None


def outranked_dates(ctx: Context, new: Case) -> list[date]:
    return [max(old.planned_on, ctx.tomorrow) for _, old, outcome in _meetings(ctx, new) if outcome == OUTRANKS]


def pause_outranked(ctx: Context, new: Case) -> None:
    """On receipt, even of a request that is then held."""
    for row, old, outcome in _meetings(ctx, new):
        if outcome != OUTRANKS:
            continue
        for case in (old, ctx.point.transfer_of(old), ctx.point.case(old.origin)):
            if case:
                case.paused_by.append(new.id)
        if (day := max(old.planned_on, ctx.tomorrow)) < new.planned_on:
            # Table 55 keeps B1, B2 and B4 for switches, and has nothing for an M1.
            own = "T1" if new.process == "B1" else "A0"
            new.planned_on, new.activation_type = day, _ACTIVATION_TYPES[row] if new.process in SWITCHES else own


def end_replaced(ctx: Context, new: Case) -> None:
    """On acceptance."""
    for row, old, outcome in _meetings(ctx, new):
        if outcome == REPLACES:
            lifecycle.reject(ctx, old, REPLACED, as_answer=True)
        elif row == "B1 01" and new.process == "M1" and outcome == BESIDE:
            lifecycle.reject(ctx, old, NEW_HOLDER_STAYS)


def resume(ctx: Context) -> None:
    """Lets go of the cases whose outranking case has ended without activating."""
    for case in ctx.point.cases:
        if case.paused_by:
            case.paused_by = [other for other in case.paused_by if ctx.point.case(other)]
            if not case.paused_by:
                case.planned_on = max(case.planned_on, ctx.tomorrow)


def _outcome(ctx: Context, new: Case, old: Case, cell: str) -> str:
    changes = new.changes
    if cell == HOLDER:
        return BESIDE if changes.new_holder else "12"
    if cell == PAPERWORK:
        return "40" if changes.technical or changes.sharing else BESIDE
    order = ctx.point.order_of(old) if old.kind == "B1 01" else None
    if new.process == "M1" and changes.new_holder and order and order.objection_until:
        # B1 §6: someone lives where the retailer wanted the supply ended, and takes the contract over.
        return OUTRANKS if changes.transfer else BESIDE
    return cell


def _meetings(ctx: Context, new: Case) -> list[tuple[str, Case, str]]:
    if new.process == "A3":
        return []
    column = COLUMNS.index("C1, C2" if new.process in SWITCHES else new.kind)
    rows = [(_row(ctx, case), case) for case in ctx.point.cases if case is not new]
    met = [(name, case) for name in TABLE for row, case in rows if row == name]
    return [(name, case, _outcome(ctx, new, case, TABLE[name][column])) for name, case in met]


def _row(ctx: Context, case: Case) -> str | None:
    """A T1 and its origin share a row: B1 02's own, or else T1's."""
    if case.kind == SUSPENSION:
        return "B1 03, cut" if case.cut_on else "B1 03, not yet cut"
    if case.process == "T1":
        origin = ctx.point.case(case.origin)
        return None if origin and origin.process == "B1" else "T1"
    if case.process in ("E1", "E2") and ctx.point.transfer_of(case):
        return None
    return "M1 of a collective" if case.collective and case.process == "M1" else case.kind
