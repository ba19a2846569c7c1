"""The few facts of an F1 or Q1 that the rules need, taken while it is parsed so that no worker decodes its body."""

from __future__ import annotations

from datetime import date
from decimal import Decimal

from lxml.etree import _Element as Element

from schemas.records import InvoiceFacts
from schemas.values import NAMESPACE

F1, Q1 = "MensajeFacturacion", "MensajeSaldoLecturasFacturacion"
_TAGS = {
    f"{{{NAMESPACE}}}{element}": name
    for element, name in (
        ("CodigoFiscalFactura", "number"),
        ("TipoFactura", "kind"),
        ("CodigoFacturaRectificadaAnulada", "rectifies"),
        ("CodContrato", "contract"),
        ("Identificador", "holder_id"),
        ("FechaFactura", "issued_on"),
        ("FechaDesdeFactura", "from_day"),
        ("FechaHastaFactura", "last_day"),
        ("ImporteTotalFactura", "total"),
    )
}


def invoice_facts(root: str, tree: Element) -> InvoiceFacts | None:
    """Of a valid message. An F1 holds one invoice, which opens with its particulars."""
    if root not in (F1, Q1):
        return None
    blocks = [tree[1][0][0]] if root == F1 else tree[:2]
    found = {_TAGS[str(each.tag)]: (each.text or "").strip() for block in blocks for each in block.iter(*_TAGS)}
    return InvoiceFacts(
        number=found.get("number", ""),
        kind=found.get("kind", ""),
        rectifies=found.get("rectifies", ""),
        contract=found.get("contract", ""),
        holder_id=found.get("holder_id", ""),
        issued_on=_day(found.get("issued_on")),
        from_day=_day(found.get("from_day")),
        last_day=_day(found.get("last_day")),
        cents=int(Decimal(found.get("total") or 0) * 100),
    )


def _day(text: str | None) -> date | None:
    return date.fromisoformat(text[:10]) if text else None
