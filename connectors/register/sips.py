"""A row of the SIPS supply-point file as a `supply_point` event. It names only what the row knows."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, get_args

from stdnum.es import cif

from connectors.register import cells, sips_columns
from connectors.register.named_cells import NamedCells
from connectors.register.sips_columns import ADDRESS_TEXTS, POWERS, RETAILER
from connectors.register.table import column_key
from schemas.register import STREET_TYPES, ContractType, Tariff
from schemas.tables import LOW_VOLTAGES, TARIFF_2_0TD

Fields = dict[str, Any]

_TARIFF_NAMES = (  # Table 17, as `column_key` spells them.
    *("20td", "30td", "61td", "62td", "63td", "64td", "30tdve", "61tdve", "62tdve"),
    *("30tdveembarcaciones", "61tdveembarcaciones", "62tdveembarcaciones"),
)
_TARIFFS = dict(zip(_TARIFF_NAMES, get_args(Tariff), strict=True))
_ID_TYPES = {"DN": "NI", "CI": "NI", "DNI": "NI", "NIF": "NI", "CIF": "NI", "NIE": "NE"}
_POWER_CONTROLS = {"1": "1", "2": "2", "3": "1"}  # 3 is the smart meter's own switch.
_NOT_CONTRACTABLE = ("01", "02", "03", "04", "05", "06", "07")
_NAMES = (("first_name", "nombreTitular"), ("surname", "apellido1Titular"), ("second_surname", "apellido2Titular"))
_LEAST_WATTS = 50
_YEARS_OF_RIGHTS = 50
_LONGEST_CELL = 255


class SipsRow(NamedCells):
    def event(self) -> Fields:
        cups = self._need("cups", self._read("cups", cells.cups))
        voltage = self._need("codigoTensionV", self._code("codigoTensionV", 2))
        remote = self._code("codigoLecturaRemota", 2, ("01", "02", "03"))
        limits = [self._read(column, cells.watts) for column in ("potenciaMaximaBIEW", "potenciaMaximaAPMW")]
        rights = _known(
            access_w=self._read("valorDerechosAccesoW", cells.watts),
            extension_w=self._read("valorDerechosExtensionW", cells.watts),
            expires_on=self._day("fechaLimiteDerechosReconocidos", _YEARS_OF_RIGHTS),
        )
        meter = _known(
            read_on=self._day("fechaUltimaLectura"),
            owner=self._detail("codigoPropiedadEquipoMedida", {"1", "2", "3", "4"}.__contains__),
            phases=self._detail("codigoFasesEquipoMedida", {"M", "T"}.__contains__),
        )
        address, kinds = self._address("PS"), ("BIE", "APM") if voltage in LOW_VOLTAGES else ("APM", "BIE")
        event = _known(
            type="supply_point",
            cups=cups,
            address=address,
            voltage=voltage,
            max_power_w=next(filter(None, limits if voltage in LOW_VOLTAGES else reversed(limits)), None),
            remote_metering=remote,
            remote_managed=remote == "01" if remote else None,
            distributor=self._code("codigoEmpresaDistribuidora", 4),
            cadastral_reference=self._detail("referenciaCatastralPS", lambda text: len(text) == 20 and text.isalnum()),
            rights=rights or None,
            meter=meter or None,
            certificate=self._certificate(kinds[0]) or None,
            supplied_since=self._day("fechaAltaSuministro"),
            last_change_on=self._day(sips_columns.LAST_CHANGE),
            last_switch_on=self._day("fechaUltimoCambioComercializador"),
            protected=self._read(sips_columns.PROTECTED, cells.flag) or None,  # Like any protection, never lifted here.
        )
        if self._switch_in_flight():
            self.warnings.append("a switch is in flight, but SIPS lacks its details: import the case as JSON Lines")
        event |= self._contractable() | self._supply(address)
        return event | _known(sips=self._kept_with_point(event, other_kind=kinds[1]))

    def _switch_in_flight(self) -> bool:
        return (self._word(sips_columns.SWITCH_IN_FLIGHT) or "N").strip("0") not in ("", "N", "NO")

    def _certificate(self, kind: str) -> Fields:
        return _known(
            code=self._read(f"codigo{kind}", str),
            power_w=self._read(f"potenciaMaxima{kind}W", cells.watts) or None,
            issued_on=self._day(f"fechaEmision{kind}"),
            expires_on=self._day(f"fechaCaducidad{kind}", _YEARS_OF_RIGHTS),
        )

    def _kept_with_point(self, event: Fields, other_kind: str) -> dict[str, str] | None:
        columns = [*sips_columns.OF_THE_POINT]
        if self._certificate(other_kind):
            columns += [f"potenciaMaxima{other_kind}W", *(each + other_kind for _, each in sips_columns.CERTIFICATE)]
        if self._read(sips_columns.SELF_CONSUMPTION, cells.flag):
            columns.append(sips_columns.SELF_CONSUMPTION)
        if "not_contractable" not in event and self._word("codigoPSContratable"):
            columns += ["codigoPSContratable", "motivoEstadoNoContratable"]
        if not event.get("contract"):
            columns += sips_columns.LAST_TERMS
        return self._kept(columns) or ({} if self._values.keys() & {*columns, sips_columns.SELF_CONSUMPTION} else None)

    def _kept(self, columns: Iterable[str]) -> dict[str, str] | None:
        """None if the file has none of them, so that those known stay."""
        texts = {column: self._read(column, str) for column in columns if column in self._values}
        return {column: text[:_LONGEST_CELL] for column, text in texts.items() if text} if texts else None

    def _contractable(self) -> Fields:
        contractable = self._read("codigoPSContratable", cells.flag)
        if contractable is not False:
            return {"not_contractable": None} if contractable else {}
        motive = (self._word("motivoEstadoNoContratable") or "").zfill(2)
        if motive in _NOT_CONTRACTABLE:
            return {"not_contractable": motive}
        self.warnings.append("codigoPSContratable is left out: motivoEstadoNoContratable is no code from 01 to 07")
        return {}

    def _supply(self, address: Fields) -> Fields:
        retailer, suspended = self._code(RETAILER, 4), self._read("suspensionSuminstroImpago", cells.flag)
        if retailer and retailer != "0000":
            return {"contract": self._contract(retailer, address)} | ({"suspension": {}} if suspended else {})
        if retailer is None and self._word("idTitular"):
            self.warnings.append(f"the row has a holder but no {RETAILER}, so its contract is left out")
            return {}
        if self._word("idTitular"):
            self.warnings.append("the row has no contract, so its holder is not kept")
        if RETAILER not in self._values and self._word("codigoTarifaATREnVigor"):
            self.warnings.append(f"the row has a tariff, and the file no {RETAILER}, so its contract is left out")
        return {"contract": None} if RETAILER in self._values else {}

    def _contract(self, retailer: str, address: Fields) -> Fields:
        column = "codigoTarifaATREnVigor"
        named = _TARIFFS.get(column_key(self._text(column)))
        tariff = named or self._need(column, self._code(column, 3, get_args(Tariff)))
        control = self._code("codigoModoControlPotencia", 1) or self._code("tipoControDelPotencia", 1)
        days = (self._day("fechaAltaSuministro"), self._day("fechaUltimoCambioComercializador"))
        if self._read(sips_columns.SELF_CONSUMPTION, cells.flag):
            self.warnings.append(
                "there is self-consumption, but this file lacks its CAU, type and subsection: give them in JSON Lines"
            )
        kept = [*sips_columns.OF_THE_CONTRACT, *sips_columns.POWER_CONTROL]
        kept += [sips_columns.SWITCH_IN_FLIGHT] * self._switch_in_flight()
        return _known(
            retailer=retailer,
            holder=self._holder(address),
            type=self._code("codigoTipoContrato", 2, get_args(ContractType)),
            tariff=tariff,
            powers_w=self._powers(tariff),
            cnae=self._code("cnae", 4),
            starts_on=max(filter(None, days), default=None),
            # A file may be older than the protection, so it can grant one and never lift it.
            essential=self._read("suministroEsencial", cells.flag) or None,
            social_bonus=self._read("aplicacionBonoSocial", cells.flag),
            main_home=self._read("esViviendaHabitual", cells.flag),
            power_control=_POWER_CONTROLS.get(control or ""),
            billing_period=self._code("codigoPeriodicidadFacturacion", 2, ("01", "02")),
            sips=self._kept(kept),
        )

    def _powers(self, tariff: str) -> list[int]:
        periods = 2 if tariff == TARIFF_2_0TD else 6
        columns, (second, third) = list(POWERS), (self._read(column, cells.watts) for column in POWERS[1:3])
        if periods == 2 and third and not second:
            columns[1:3] = POWERS[2], POWERS[1]  # Its valley is the third period of energy.
            self.warnings.append(f"a 2.0TD has its second power in {POWERS[2]}, which is taken for P2")
        powers = [self._need(column, self._read(column, cells.watts)) for column in columns[:periods]]
        if extra := next((column for column in columns[periods:] if self._read(column, cells.watts)), None):
            raise ValueError(f"{extra} has a power, and tariff {tariff} has only {periods} periods")
        if max(powers) < _LEAST_WATTS:
            raise ValueError(f"{POWERS[0]} is {powers[0]}; the powers must be in watts, not kilowatts")
        return powers

    def _holder(self, site: Fields) -> Fields:
        number = "".join(self._need("idTitular", self._word("idTitular")).replace("-", "").split())
        kind, person = self._word("tipoIdTitular"), (self._word("tipoPersona") or "")[:1] or None
        holder = _known(id=number, id_type=_ID_TYPES.get(kind or "", kind), person=person)
        names = [self._text(column) for _, column in _NAMES]
        if any(names) and (person == "J" or (person is None and cif.is_valid(number))):
            holder["company"] = " ".join(filter(None, names))
        elif any(names):
            holder |= {name: self._text(column) for name, column in _NAMES if column in self._values}
        if self._word("codigoPostalTitular"):
            try:
                address = self._address("Titular")
            except ValueError:
                self.warnings.append("the holder's address is left out: it lacks a Spanish province or municipality")
            else:
                same = all(site.get(name) == value for name, value in address.items() if value)
                holder["address"] = None if same else address
        unstored = () if holder.get("address") else (f"{column}Titular" for _, column in sips_columns.ADDRESS)
        return holder | _known(sips=self._kept((*sips_columns.OF_THE_HOLDER, *unstored)))

    def _address(self, of: str) -> Fields:
        postcode = self._need(f"codigoPostal{of}", self._code(f"codigoPostal{of}", 5))
        province = self._need(f"codigoProvincia{of}", self._code(f"codigoProvincia{of}", 2))
        town = self._read(f"codigoMunicipio{of}", lambda text: _municipality(text, province))
        address = {"province": province, "municipality": self._need(f"codigoMunicipio{of}", town), "postcode": postcode}
        optional: dict[str, tuple[str, Any]] = {name: (text, self._text(text + of)) for name, text in ADDRESS_TEXTS}
        settlement = self._detail(f"Poblacion{of}", lambda text: text.isdigit() and len(text) in (10, 11))
        optional |= {
            "town": ("Poblacion", settlement and settlement.zfill(11)),
            "street_type": ("tipoVia", self._detail(f"tipoVia{of}", STREET_TYPES.__contains__)),
            "clarifier_type": ("tipoAclaradorFinca", self._detail(f"tipoAclaradorFinca{of}", _is_clarifier)),
        }
        return address | {name: value for name, (column, value) in optional.items() if column + of in self._values}


def _known(**fields: Any) -> Fields:
    return {name: value for name, value in fields.items() if value is not None}


def _is_clarifier(text: str) -> bool:
    return text in ("BI", "KM", "NO", "PC", "PR", "SN")


def _municipality(text: str, province: str) -> str:
    """The INE code, which files give with or without its province, its check digit and its leading zero."""
    code = cells.digits(text, 6).lstrip("0")
    for full in (code, f"0{code}", province + code.zfill(3)):
        if len(full) in (5, 6) and full.startswith(province):
            return full
    raise ValueError(f"is not a municipality of province {province}")
