"""An F1 or Q1 whose period a test chooses."""

import re
from datetime import UTC, datetime, time, timedelta

from connectors.traffic.invoices import billing_message
from connectors.traffic.messages import invented_cups, invented_nif
from connectors.traffic.population import Point


def invoice_xml(
    config, retailer, last_day, number, process="F1", kind="N", cups=None, holder=None, rectifies="", **elements
):
    """For the 30 days up to `last_day`. `elements` get other values, by their names."""
    point = Point(
        number=0,
        cups=cups or invented_cups(1),
        traits=0,
        retailer=retailer,
        holder=holder or invented_nif(4711),
        company=False,
        powers_w=(3300, 3300),
        essential=False,
        cau=None,
        read_on=last_day,
    )
    sent_at = datetime.combine(last_day + timedelta(days=1), time(), UTC)
    document = billing_message(
        process, point, sender=config.distributor[0], code=f"{number:012}", sent_at=sent_at, version=config.format
    )
    text = config.formats().write(document).decode()
    for name, value in (elements | {"TipoFactura": kind}).items():
        text = re.sub(f"<{name}>[^<]*", f"<{name}>{value}", text)
    if rectifies:
        named = f"<CodigoFacturaRectificadaAnulada>{rectifies}</CodigoFacturaRectificadaAnulada>"
        text = text.replace("</MotivoFacturacion>", f"</MotivoFacturacion>{named}")
    return text.encode()
