"""Runs in gestionatr's own environment, and imports nothing of cupstream. It answers one JSON line with another."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from functools import cache
from typing import Any

from gestionatr.input import messages
from gestionatr.input.messages import message as message_module
from gestionatr.output.messages import base, sw_c1
from lxml import etree

Body = dict[str, Any]


class CachingEtree:
    """Stands where gestionatr expects lxml.etree, and compiles each XSD once."""

    def __init__(self) -> None:
        self.__dict__.update(vars(etree))
        compile_schema = cache(lambda name: etree.XMLSchema(file=name))
        self.XMLSchema = lambda file: compile_schema(file.name)


def parse(process: str, xml: bytes) -> Any:
    message = getattr(messages, process)(xml)
    message.parse_xml()
    return message


def _accessors(kind: type) -> list[str]:
    names = {name for base in kind.__mro__ for name, member in vars(base).items() if isinstance(member, property)}
    return sorted(name for name in names if not name.startswith("_"))


def _is_wrapper(value: object) -> bool:
    return type(value).__module__.startswith("gestionatr")


def reading_plan(value: Any) -> Any:
    """The accessors that yield something for this message. Those of absent parts are never timed."""
    if isinstance(value, list):
        return [reading_plan(each) for each in value]
    if not _is_wrapper(value):
        return None
    plan = {}
    for name in _accessors(type(value)):
        try:
            part = getattr(value, name)
        except (AttributeError, LookupError, TypeError, ValueError):  # It is for another step.
            continue
        if not (part is None or part is False or (isinstance(part, list | str) and not part)):
            plan[name] = reading_plan(part)
    return plan


def values(value: Any, plan: Any) -> Any:
    if isinstance(plan, list):
        return [values(each, part) for each, part in zip(value, plan, strict=True)]
    return value if plan is None else {name: values(getattr(value, name), part) for name, part in plan.items()}


def _fed(model: Any, **fields: Any) -> Any:
    model.feed(fields)
    return model


def _header(body: Body) -> Any:
    header = body["Cabecera"]
    return _fed(
        base.Cabecera(),
        codigo_ree_empresa_emisora=header["CodigoREEEmpresaEmisora"],
        codigo_ree_empresa_destino=header["CodigoREEEmpresaDestino"],
        codigo_del_proceso=header["CodigoDelProceso"],
        codigo_del_paso=header["CodigoDePaso"],
        codigo_de_solicitud=header["CodigoDeSolicitud"],
        secuencial_de_solicitud=header["SecuencialDeSolicitud"],
        fecha=header["FechaSolicitud"],
        cups=header["CUPS"],
    )


def acceptance(body: Body) -> bytes:
    part = body["AceptacionCambiodeComercializadorSinCambios"]
    facts, contract = part["DatosAceptacion"], part["Contrato"]
    terms = contract["CondicionesContractuales"]
    powers = {f"p{each['Periodo']}": each["value"] for each in terms["PotenciasContratadas"]["Potencia"]}
    accepted = _fed(
        sw_c1.AceptacionCambiodeComercializadorSinCambios(),
        datos_aceptacion=_fed(
            sw_c1.DatosAceptacion(),
            fecha_aceptacion=facts["FechaAceptacion"],
            actuacion_campo=facts["ActuacionCampo"],
            fecha_ultima_lectura_firme=facts["FechaUltimaLecturaFirme"],
        ),
        contrato=_fed(
            sw_c1.Contrato(),
            tipo_contrato_atr=contract["TipoContratoATR"],
            condiciones_contractuales=_fed(
                sw_c1.CondicionesContractuales(),
                tarifa_atr=terms["TarifaATR"],
                potencias_contratadas=_fed(sw_c1.PotenciasContratadas(), **powers),
            ),
            tipo_activacion_prevista=contract["TipoActivacionPrevista"],
            fecha_activacion_prevista=contract["FechaActivacionPrevista"],
        ),
    )
    root = sw_c1.MensajeAceptacionCambiodeComercializadorSinCambios()
    return _validated(_fed(root, cabecera=_header(body), aceptacion_cambiode_comercializador_sin_cambios=accepted))


def notice(body: Body) -> bytes:
    part = body["AceptacionCambioComercializadorSaliente"]
    accepted = _fed(
        sw_c1.AceptacionCambioComercializadorSaliente(),
        fecha_activacion_prevista=part["FechaActivacionPrevista"],
        ind_bono_social=part["IndBonoSocial"],
    )
    root = sw_c1.MensajeAceptacionCambiodeComercializadorSaliente()
    return _validated(_fed(root, cabecera=_header(body), aceptacion_cambio_comercializador_saliente=accepted))


def _validated(root: Any) -> bytes:
    """gestionatr validates only on reading."""
    root.build_tree()
    xml = str(root).encode()
    parse("C1", xml)
    return xml


def task(order: Body) -> Callable[[], list[bytes]]:
    """Reads the order's message, if it has one, and builds its replies."""
    process, xml = order.get("process", ""), order.get("xml", "").encode("latin-1")
    plan = reading_plan(parse(process, xml)) if order.get("values") else None
    replies = list(zip((acceptance, notice), order.get("replies", ()), strict=False))

    def run() -> list[bytes]:
        if xml:
            values(parse(process, xml), plan)
        return [build(body) for build, body in replies]

    return run


def main() -> None:
    caching = CachingEtree()
    for line in sys.stdin:
        order = json.loads(line)
        message_module.etree = caching if order["cached"] else etree
        run = task(order)
        built = run()
        start, count = time.process_time(), 0
        while (spent := time.process_time() - start) < order["seconds"] or not count:
            run()
            count += 1
        print(json.dumps({"seconds": spent / count, "built": [xml.decode() for xml in built]}), flush=True)


if __name__ == "__main__":
    main()
