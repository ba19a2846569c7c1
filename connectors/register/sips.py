"""A row of the SIPS supply-point file as a `supply_point` event. It names only what the row knows."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from datetime import date
from typing import Any, TypeVar, get_args

from stdnum.es import cif

from connectors.register import cells
from connectors.register.sips_columns import ADDRESS_TEXTS, POWERS, RETAILER
from schemas.register import STREET_TYPES, ContractType, Tariff
from schemas.tables import LOW_VOLTAGES, TARIFF_2_0TD

T = TypeVar("T")
Fields = dict[str, Any]

_TARIFF_NAMES = ("2.0TD", "3.0TD", "6.1TD", "6.2TD", "6.3TD", "6.4TD", "3.0TDVE", "6.1TDVE")
_TARIFFS = dict(zip(_TARIFF_NAMES, get_args(Tariff), strict=False))
_ID_TYPES = {"DN": "NI", "CI": "NI", "DNI": "NI", "NIF": "NI", "CIF": "NI", "NIE": "NE"}
_POWER_CONTROLS = {"1": "1", "2": "2", "3": "1"}  # 3 is the smart meter's own switch.
_NOT_CONTRACTABLE = ("01", "02", "03", "04", "05", "06", "07")
_NAMES = (("first_name", "nombreTitular"), ("surname", "apellido1Titular"), ("second_surname", "apellido2Titular"))
_LEAST_WATTS = 50
_YEARS_OF_RIGHTS = 50


class SipsRow:
    """`event` raises `ValueError`, which names the column. `warnings` then has what was left out."""

    def __init__(self, values: Mapping[str, str], *, month_first: bool, today: date) -> None:
        self._values, self._month_first, self._today = values, month_first, today
        self.warnings: list[str] = []

    def event(self) -> Fields:
        cups = self._need("cups", self._read("cups", _cups))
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
        address = self._address("PS")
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
        )
        if (self._word("cambioComercializadorEnCurso") or "N").strip("0") not in ("", "N", "NO"):
            self.warnings.append("a switch is in flight, but SIPS lacks its details: import the case as JSON Lines")
        return event | self._contractable() | self._supply(address)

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
        return {"contract": None} if RETAILER in self._values else {}

    def _contract(self, retailer: str, address: Fields) -> Fields:
        column = "codigoTarifaATREnVigor"
        named = _TARIFFS.get((self._word(column) or "").replace(" ", "").replace(",", "."))
        tariff = named or self._need(column, self._code(column, 3, get_args(Tariff)))
        control = self._code("codigoModoControlPotencia", 1) or self._code("tipoControDelPotencia", 1)
        days = (self._day("fechaAltaSuministro"), self._day("fechaUltimoCambioComercializador"))
        if self._read("acogimientoAutoconsumo", cells.flag):
            self.warnings.append("there is self-consumption, but SIPS lacks its CAU: give it in JSON Lines")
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
        )

    def _powers(self, tariff: str) -> list[int]:
        periods = 2 if tariff == TARIFF_2_0TD else 6
        powers = [self._need(column, self._read(column, cells.watts)) for column in POWERS[:periods]]
        if extra := next((column for column in POWERS[periods:] if self._read(column, cells.watts)), None):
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
        return holder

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

    def _text(self, column: str) -> str:
        cell = self._values.get(column)
        return cells.clean(cell) if cell else ""

    def _read(self, column: str, reader: Callable[[str], T]) -> T | None:
        if not (text := self._text(column)) or cells.is_nothing(text):
            return None
        try:
            return reader(text)
        except ValueError as error:
            raise ValueError(f"{column}: {text[:40]!r} {error}") from None

    def _word(self, column: str) -> str | None:
        return self._read(column, str.upper)

    def _code(self, column: str, width: int, allowed: Collection[str] = ()) -> str | None:
        code = self._read(column, lambda text: cells.digits(text, width))
        if code and allowed and code not in allowed:
            raise ValueError(f"{column}: {code} is none of {', '.join(allowed)}")
        return code

    def _day(self, column: str, years_ahead: int = 1) -> date | None:
        latest = self._today.year + years_ahead
        return self._read(column, lambda text: cells.day(text, month_first=self._month_first, latest_year=latest))

    def _detail(self, column: str, is_valid: Callable[[str], bool]) -> str | None:
        """A value that no decision turns on, and so is not worth losing the point for."""
        word = cells.folded(text).upper().rstrip(".") if (text := self._word(column)) else None
        if word and not is_valid(word):
            self.warnings.append(f"{column} is left out: it is not a valid code")
            return None
        return word

    def _need(self, column: str, value: T | None) -> T:
        if value is None:
            raise ValueError(f"{column} is empty" if column in self._values else f"there is no column {column}")
        return value


def _known(**fields: Any) -> Fields:
    return {name: value for name, value in fields.items() if value is not None}


def _is_clarifier(text: str) -> bool:
    return text in ("BI", "KM", "NO", "PC", "PR", "SN")


def _cups(text: str) -> str:
    compact = text.replace(" ", "").replace("-", "").upper()
    if not (20 <= len(compact) <= 22 and compact.isalnum()):
        raise ValueError("is not a CUPS of 20 or 22 characters")
    return compact


def _municipality(text: str, province: str) -> str:
    """The INE code, which files give with or without its province, its check digit and its leading zero."""
    code = cells.digits(text, 6).lstrip("0")
    for full in (code, f"0{code}", province + code.zfill(3)):
        if len(full) in (5, 6) and full.startswith(province):
            return full
    raise ValueError(f"is not a municipality of province {province}")
