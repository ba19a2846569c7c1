"""The blocks that describe a contract and its self-consumption."""

from __future__ import annotations

from typing import Literal

from schemas.register import Contract, Generator, SelfConsumption, SupplyPoint
from schemas.tables import NO_SELF_CONSUMPTION
from schemas.writing.customer import generator_owner
from schemas.writing.text import UNKNOWN_DATE, Body, Sheet, clip, flag

# Each family of messages demands different facts of a generator.
Family = Literal["activation", "notice", "transfer", "transfer_request"]
_CONSUMPTION = "01"  # Table 131.
_OWN_SCHEME, _SHARED_SCHEME = "A", "C"  # Table 130: one two-way meter; the generation metered apart.


def contract_id(contract: Contract) -> Body:
    return {"IdContrato": {"CodContrato": contract.code}}


def conditions(contract: Contract) -> Body:
    return {
        "TarifaATR": contract.tariff,
        "PotenciasContratadas": {
            "Potencia": [{"Periodo": str(period), "value": watts} for period, watts in enumerate(contract.powers_w, 1)]
        },
        "ModoControlPotencia": contract.power_control,
    }


def essential(contract: Contract) -> Body:
    return {
        "IndEsencial": "00" if not contract.essential else "01" if contract.electrodependent else "02",
        "FechaUltimoMovimientoIndEsencial": contract.essential_changed_on or UNKNOWN_DATE,
    }


def social_bonus(contract: Contract) -> Body:
    return {"BonoSocial": "1" if contract.social_bonus else None}


def remote_metering(point: SupplyPoint) -> str:
    return point.remote_metering or ("01" if point.remote_managed else "03")


def active_contract(
    point: SupplyPoint,
    contract: Contract,
    sheet: Sheet,
    family: Family = "activation",
    ended: tuple[SelfConsumption, ...] = (),
) -> Body:
    supply = {
        "PeriodicidadFacturacion": contract.billing_period,
        "TipodeTelegestion": remote_metering(point),
        "TensionDelSuministro": point.voltage,
    } | _losses(point)
    return (
        contract_id(contract)
        | site(point, contract.self_consumption, sheet, family, ended)
        | {
            "FechaFinalizacion": contract.ends_on,
            "TipoContratoATR": contract.type,
            "CUPSPrincipal": contract.main_cups,
            "CondicionesContractuales": conditions(contract) | supply,
        }
    )


def main_cups_if_allowed(block: Body, sheet: Sheet) -> Body:
    if not sheet.version.main_cups_everywhere:
        del block["CUPSPrincipal"]
    return block


def site(
    point: SupplyPoint,
    own: SelfConsumption | None,
    sheet: Sheet,
    family: Family,
    ended: tuple[SelfConsumption, ...] = (),
) -> Body:
    """The cadastral reference and the self-consumption, which in some versions holds it."""
    reference = {"RefCatastro": point.cadastral_reference}
    nested = sheet.version.cadastre_in_self_consumption
    block: Body = {} if nested else reference | {"RefCatastroFinca": point.plot_reference}
    if every := (*((own, *own.further) if own else ()), *ended):
        cups_type = every[0].cups_type or _CONSUMPTION
        active = any(each.type not in NO_SELF_CONSUMPTION for each in every)
        block["Autoconsumo"] = {
            "DatosSuministro": {"TipoCUPS": cups_type} | (reference if nested else {}) if active else None,
            "DatosCAU": [_installation(each, cups_type, sheet, family) for each in every],
        }
    return block


def _losses(point: SupplyPoint) -> Body:
    if point.transformer is None:
        return {}
    loss = point.transformer.loss_percent
    return {
        "MarcaMedidaConPerdidas": flag(loss is not None),
        "VAsTrafo": point.transformer.power_va,
        "PorcentajePerdidas": None if loss is None else f"{abs(loss):.4f}",
    }


def _installation(own: SelfConsumption, cups_type: str, sheet: Sheet, family: Family) -> Body:
    block: Body = {"CAU": own.cau, "TipoAutoconsumo": own.type, "TipoSubseccion": own.subsection}
    if own.type in NO_SELF_CONSUMPTION:
        return block
    generators = (_generator(each, own, cups_type, sheet, family) for each in own.generators)
    return block | {"Colectivo": flag(bool(own.collective)), "DatosInstGen": list(filter(None, generators))}


def _generator(generator: Generator, own: SelfConsumption, cups_type: str, sheet: Sheet, family: Family) -> Body | None:
    """None if the XSD demands a technology, and there is none that it takes."""
    version, needs_technology = sheet.version, family in ("activation", "notice")
    technology = generator.technology or (sheet.technology if needs_technology else None)
    if technology in version.missing_technologies:
        technology = None
    if needs_technology and technology is None:
        return None
    scheme: str | None = generator.scheme
    if family in ("activation", "transfer") and version.generator_needs_scheme:
        scheme = scheme or (_SHARED_SCHEME if own.collective else _OWN_SCHEME)
    auxiliary = bool(generator.auxiliary_services) if cups_type == _CONSUMPTION else generator.auxiliary_services
    utm = generator.utm
    block: Body = {
        "CIL": generator.cil,
        "PotInstaladaGen": generator.power_w,
        "TipoInstalacion": generator.installation,
        "EsquemaMedida": scheme,
        "SSAA": flag(auxiliary),
        "UnicoContrato": flag(bool(generator.single_contract) if auxiliary else generator.single_contract),
        "RefCatastro": generator.cadastral_reference,
        "UTM": {"X": clip(utm.x, 8) or "0", "Y": clip(utm.y, 8) or "0", "Huso": str(utm.zone), "Banda": utm.band}
        if utm
        else None,
        "TitularRepresentanteGen": generator_owner(generator.owner) if generator.owner else None,
    }
    if needs_technology or version.technology_everywhere:
        block["TecGenerador"] = technology
    if needs_technology:
        block["Combustible"] = clip(generator.fuel, 60)
    return block
