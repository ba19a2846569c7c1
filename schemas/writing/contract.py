"""The blocks that describe a contract and its self-consumption."""

from __future__ import annotations

from typing import Literal

from schemas.register import Contract, Generator, SelfConsumption, SupplyPoint
from schemas.writing.text import UNKNOWN_DATE, Body, Sheet, flag

# Each family of messages demands different facts of a generator.
Family = Literal["activation", "notice", "transfer", "transfer_request"]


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
        "FechaUltimoMovimientoIndEsencial": contract.essential_changed_on or contract.starts_on or UNKNOWN_DATE,
    }


def social_bonus(contract: Contract) -> Body:
    return {"BonoSocial": "1" if contract.social_bonus else None}


def remote_metering(point: SupplyPoint) -> str:
    return point.remote_metering or ("01" if point.remote_managed else "03")


def active_contract(point: SupplyPoint, contract: Contract, sheet: Sheet, family: Family = "activation") -> Body:
    supply = {
        "PeriodicidadFacturacion": contract.billing_period,
        "TipodeTelegestion": remote_metering(point),
        "TensionDelSuministro": point.voltage,
    }
    return (
        contract_id(contract)
        | site(point, contract.self_consumption, sheet, family)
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


def site(point: SupplyPoint, own: SelfConsumption | None, sheet: Sheet, family: Family) -> Body:
    """The cadastral reference and the self-consumption, which in some versions holds it."""
    reference = {"RefCatastro": point.cadastral_reference}
    nested = sheet.version.cadastre_in_self_consumption
    block: Body = {} if nested else dict(reference)
    if own:
        supply = {"TipoCUPS": own.cups_type} | (reference if nested else {})
        block["Autoconsumo"] = {
            "DatosSuministro": supply if own.cups_type else None,
            "DatosCAU": [_installation(each, sheet, family) for each in (own, *own.further)],
        }
    return block


def _installation(own: SelfConsumption, sheet: Sheet, family: Family) -> Body:
    return {
        "CAU": own.cau,
        "TipoAutoconsumo": own.type,
        "TipoSubseccion": own.subsection,
        "Colectivo": flag(bool(own.collective)),
        "DatosInstGen": [_generator(each, sheet, family) for each in own.generators if _complete(each, sheet, family)],
    }


def _complete(generator: Generator, sheet: Sheet, family: Family) -> bool:
    """One that lacks a fact that the XSD demands is left out, rather than given an invented one."""
    needs_technology = family in ("activation", "notice")
    needs_scheme = family in ("activation", "transfer") and sheet.version.generator_needs_scheme
    return bool((generator.technology or not needs_technology) and (generator.scheme or not needs_scheme))


def _generator(generator: Generator, sheet: Sheet, family: Family) -> Body:
    block = {
        "CIL": generator.cil,
        "PotInstaladaGen": generator.power_w,
        "TipoInstalacion": generator.installation,
        "EsquemaMedida": generator.scheme,
        "SSAA": flag(generator.auxiliary_services),
        "UnicoContrato": flag(generator.single_contract),
        "RefCatastro": generator.cadastral_reference,
    }
    if family in ("activation", "notice") or sheet.version.technology_everywhere:
        block["TecGenerador"] = generator.technology
    return block
