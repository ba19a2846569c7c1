"""The supply-point register. Whatever these types accept can be written in a valid message."""

from __future__ import annotations

import zlib
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, get_args

from msgspec import Meta, Struct, json

from schemas.tables import LOW_VOLTAGE_TARIFFS, LOW_VOLTAGES, OBSOLETE_VOLTAGE

Cups = Annotated[str, Meta(pattern=r"^[0-9A-Za-z]{20,22}\Z")]
Cau = Annotated[str, Meta(pattern=r"^[0-9A-Za-z]{26}\Z")]
ReeCode = Annotated[str, Meta(pattern=r"^[0-9]{4}\Z")]
RequestCode = Annotated[str, Meta(pattern=r"^[0-9]{12}\Z")]
CadastralReference = Annotated[str, Meta(pattern=r"^[0-9A-Za-z]{20}\Z")]
PlotReference = Annotated[str, Meta(pattern=r"^[0-9A-Za-z]{14}\Z")]  # The cadastre's, for the whole estate.
Voltage = Annotated[str, Meta(pattern=r"^(0[1-9]|[1-4][0-9]|99)\Z")]
Watts = Annotated[int, Meta(ge=0, lt=10**14)]
Powers = Annotated[tuple[Watts, ...], Meta(min_length=1, max_length=6)]
Tariff = Literal["018", "019", "020", "021", "022", "023", "024", "025", "026", "027", "028", "029"]
ContractType = Literal["01", "02", "03", "05", "07", "08", "09", "10", "11", "12"]
NoCut = Literal["83", "34", "G4"]
BlockCause = Literal["ruling", "inspection", "fraud", "danger"]
Province = Annotated[str, Meta(pattern=r"^[0-9]{2}\Z")]
Magnitude = Literal["AE", "AS", "R1", "R2", "R3", "R4", "PM", "EP"]
Period = Annotated[str, Meta(pattern=r"^(10|2[0-2]|[3489][0-3]|[6A][0-6])\Z")]
Readings = dict[Magnitude, dict[Period, Decimal]]
ReadingSource = Literal["10", "20", "30", "40", "50", "60", "70", "99"]
Text = Annotated[str, Meta(max_length=255)]
SipsCells = Annotated[dict[Text, Text], Meta(max_length=103)]  # Those with no field here, kept for an export.
# fmt: off
StreetType = Literal[
    "AC", "AD", "AF", "AG", "AL", "AR", "AU", "AV", "BC", "BD", "BL", "BO", "CA", "CF", "CH", "CI", "CJ", "CL", "CM",
    "CN", "CO", "CR", "CS", "CT", "DI", "ED", "EN", "FC", "FI", "GL", "GR", "LG", "MA", "MU", "MZ", "NU", "OV", "PA",
    "PB", "PD", "PE", "PI", "PJ", "PL", "PO", "PQ", "PR", "PS", "PT", "PY", "PZ", "RA", "RD", "RS", "SD", "SU", "TR",
    "UR", "VI", "ZN",
]
Technology = Literal[
    "a11", "a12", "a13", "a20", "b11", "b12", "b21", "b22", "b30", "b41", "b42", "b51", "b52", "b60", "b71", "b72",
    "b80", "c10", "c20", "c30", "z99",
]
DeviceKind = Literal[
    "BP", "CA", "CC", "CG", "CO", "CR", "CT", "IH", "IP", "MO", "P", "RG", "RT", "TA", "TC", "TI", "TP", "TT", "TG",
]
# fmt: on
STREET_TYPES = frozenset(get_args(StreetType))
_LARGEST_READING = 10**10
HOURS_OF_A_YEAR = (8760, 8784)


class Entry(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """A misspelt `essential` must not pass for an absent one, so unknown fields are refused."""


class Address(Entry, frozen=True, kw_only=True):
    province: Province
    municipality: Annotated[str, Meta(pattern=r"^[0-9]{5,6}\Z")]
    postcode: Annotated[str, Meta(pattern=r"^[0-9]{5}\Z")]
    town: Annotated[str, Meta(pattern=r"^[0-9]{11}\Z")] | None = None
    street_type: StreetType | None = None
    street: Text = ""
    number: Text = ""
    duplicate: Text = ""
    stair: Text = ""
    floor: Text = ""
    door: Text = ""
    clarifier_type: Literal["BI", "KM", "NO", "PC", "PR", "SN"] | None = None
    clarifier: Text = ""
    po_box: Text = ""
    country: Text = "España"

    def __str__(self) -> str:
        parts = (self.street_type, self.street, self.number, self.duplicate, self.stair, self.floor, self.door)
        return f"{' '.join(filter(None, (*parts, self.clarifier)))}, {self.postcode}".lstrip(", ")


class Phone(Entry, frozen=True, kw_only=True):
    number: Annotated[str, Meta(pattern=r"^[0-9]{6,12}\Z")]
    prefix: Annotated[str, Meta(pattern=r"^[0-9]{1,4}\Z")] = "34"


class Contact(Entry, frozen=True, kw_only=True):
    name: Text = ""
    phone: Annotated[str, Meta(pattern=r"^[0-9]{6,12}\Z")] | None = None
    phone_prefix: Annotated[str, Meta(pattern=r"^[0-9]{1,4}\Z")] = "34"
    other_phones: tuple[Phone, ...] = ()
    email: Text = ""


class Holder(Entry, frozen=True, kw_only=True):
    id_type: Literal["NI", "NE", "NV", "PS", "OT"] = "NI"
    id: Annotated[str, Meta(min_length=1, max_length=14)]
    person: Literal["F", "J"] | None = None  # Natural or legal.
    first_name: Text = ""
    surname: Text = ""
    second_surname: Text = ""
    company: Text = ""
    phone: Annotated[str, Meta(pattern=r"^[0-9]{6,12}\Z")] | None = None
    phone_prefix: Annotated[str, Meta(pattern=r"^[0-9]{1,4}\Z")] = "34"
    email: Text = ""
    address: Address | None = None  # Where it is not the point's.
    other_phones: tuple[Phone, ...] = ()
    sips: SipsCells = {}

    @property
    def name(self) -> str:
        return self.company or " ".join(filter(None, (self.first_name, self.surname, self.second_surname)))


class Utm(Entry, frozen=True, kw_only=True):
    x: Annotated[str, Meta(min_length=1, max_length=8)]
    y: Annotated[str, Meta(min_length=1, max_length=8)]
    zone: Annotated[int, Meta(ge=1, le=60)]
    band: Annotated[str, Meta(pattern=r"^[C-HJ-NÑP-X]\Z")] | None = None


class Generator(Entry, frozen=True, kw_only=True):
    power_w: Annotated[int, Meta(ge=0, lt=10**14)]
    installation: Literal["01", "02", "03", "04", "05"]
    cil: Annotated[str, Meta(pattern=r"^[0-9A-Za-z]{25}\Z")] | None = None
    technology: Technology | None = None
    scheme: Literal["A", "B", "C", "D", "E", "F"] | None = None
    auxiliary_services: bool | None = None
    single_contract: bool | None = None
    cadastral_reference: CadastralReference | None = None
    fuel: Text = ""
    utm: Utm | None = None
    owner: Holder | None = None  # Or its representative.


class SelfConsumption(Entry, frozen=True, kw_only=True):
    cau: Cau
    type: Literal["00", "11", "12", "0C"]
    subsection: Literal["00", "10", "11", "20", "21", "0C"]
    collective: bool | None = None
    cups_type: Literal["01", "02"] | None = None
    generators: tuple[Generator, ...] = ()
    further: tuple[SelfConsumption, ...] = ()  # Where the point takes part in more than one CAU.


class Contract(Entry, frozen=True, kw_only=True):
    code: Annotated[str, Meta(pattern=r"^[0-9]{0,12}\Z")] = ""  # The engine gives one to a contract that has none.
    retailer: ReeCode
    holder: Holder
    type: ContractType = "01"
    tariff: Tariff
    powers_w: Powers
    cnae: Annotated[str, Meta(pattern=r"^[0-9]{4}\Z")] | None = None
    starts_on: date | None = None
    ends_on: date | None = None
    essential: bool = False
    electrodependent: bool = False
    essential_changed_on: date | None = None
    no_cut: NoCut | None = None
    social_bonus: bool = False
    self_consumption: SelfConsumption | None = None
    powers_changed_on: date | None = None  # By this holder.
    power_control: Literal["1", "2"] | None = None
    billing_period: Literal["01", "02"] = "01"
    main_cups: Cups | None = None
    main_home: bool | None = None
    non_interruptible: bool = False
    direct: bool = False
    deposit: bool = False
    contact: Contact | None = None
    minimum_supply_since: date | None = None
    powers_before_minimum_w: Powers | None = None
    self_consumption_changed_on: date | None = None  # Its start, or the last change of its type.
    sharing_changed_on: date | None = None
    waived_end: date | None = None  # An `ends_on` whose B2 the back office closed, and which starts no other.
    sips: SipsCells = {}

    @property
    def collective_cau(self) -> str | None:
        own = self.self_consumption
        return next((each.cau.upper() for each in (own, *own.further) if each.collective), None) if own else None


class Meter(Entry, frozen=True, kw_only=True):
    """A device, with its last reading if it takes any."""

    dials: Annotated[int, Meta(ge=1, le=10)] | None = None
    read_on: date | None = None
    readings: Readings = {}
    source: ReadingSource | None = None
    read_earlier: dict[str, date] = {}  # "AE/92": when, for a register that the last reading left out.
    serial: Annotated[str, Meta(max_length=18)] = ""
    kind: DeviceKind = "CC"
    brand: Annotated[str, Meta(pattern=r"^[0-9]{3}\Z")] = "199"
    model: Text = ""
    equipment: Annotated[str, Meta(pattern=r"^(L0[0-9]|L10|R0[0-7])\Z")] = "L00"
    owner: Literal["1", "2", "3", "4"] = "4"
    seal: Annotated[str, Meta(max_length=8)] = ""
    year: Annotated[int, Meta(ge=0, le=9999)] = 0
    function: Literal["C", "M"] = "M"
    phases: Literal["M", "T"] | None = None
    owner_name: Text = ""
    last_real: Meter | None = None  # Its reading alone, while estimates or self-readings stand over it.

    def __post_init__(self) -> None:
        check_readings(self.readings)


class Modem(Entry, frozen=True, kw_only=True):
    phone: Annotated[str, Meta(pattern=r"^[!-~]{9,21}\Z")]
    baud: Annotated[int, Meta(ge=1, le=999_999)] = 9600
    data_bits: Annotated[int, Meta(ge=5, le=9)] = 8
    parity: Annotated[str, Meta(pattern=r"^[0-9A-Z]\Z")] = "N"
    stop_bits: Annotated[int, Meta(ge=1, le=2)] = 1


class Socket(Entry, frozen=True, kw_only=True):
    ip: Annotated[str, Meta(pattern=r"^[0-9]{1,3}(\.[0-9]{1,3}){3}\Z")]
    port: Annotated[int, Meta(ge=1, le=65_535)]


class Telemetry(Entry, frozen=True, kw_only=True):
    """How a metering point's recorder is read from afar."""

    link_address: Annotated[str, Meta(pattern=r"^[!-~]{1,10}\Z")]
    password: Annotated[str, Meta(pattern=r"^[!-~]{1,10}\Z")]
    point_address: Annotated[str, Meta(pattern=r"^[!-~]{1,10}\Z")] | None = None
    line: Annotated[int, Meta(ge=0, le=99)] = 1
    modem: Modem | None = None
    socket: Socket | None = None


class MeteringPoint(Entry, frozen=True, kw_only=True):
    code: Annotated[str, Meta(pattern=r"^[0-9A-Za-z]{22}\Z")] | None = None
    type: Literal["01", "02", "03", "04", "05"] | None = None
    reading_mode: Literal["1", "2", "3", "4", "5"] | None = None
    function: Literal["P", "R", "C"] = "P"
    installed_on: date | None = None
    devices: Annotated[tuple[Meter, ...], Meta(max_length=19)] = ()
    voltage_v: Annotated[int, Meta(ge=0, lt=10**9)] | None = None  # Where it is not the supply's.
    telemetry: Telemetry | None = None


class Transformer(Entry, frozen=True, kw_only=True):
    power_va: Watts = 0
    loss_percent: Decimal | None = None  # Given if the metering is corrected for losses.

    def __post_init__(self) -> None:
        loss = self.loss_percent
        if loss is not None and not (loss.is_finite() and 0 <= loss < 100 and loss == round(loss, 4)):
            raise ValueError("`loss_percent` must be from 0 to 99.9999, with at most 4 decimals")


class Dossier(Entry, frozen=True, kw_only=True):
    """The distributor's file on a connection, or on an anomaly or fraud."""

    number: Annotated[str, Meta(min_length=1, max_length=20)]
    open: bool = True


class Rights(Entry, frozen=True, kw_only=True):
    access_w: Watts = 0
    extension_w: Watts = 0
    expires_on: date | None = None


class Certificate(Entry, frozen=True, kw_only=True):
    """The installer's: a CIE in low voltage, an APM in high. Of an electronic one, only the code may be known."""

    code: Text = ""
    power_w: Watts | None = None
    issued_on: date | None = None
    expires_on: date | None = None
    non_interruptible_w: Watts | None = None

    def is_valid_on(self, day: date) -> bool:
        return self.expires_on is None or day <= self.expires_on


class Authorisation(Entry, frozen=True, kw_only=True):
    """The ministry's, where a supply needs one."""

    power_w: Watts | None = None
    expires_on: date | None = None


class Share(Entry, frozen=True, kw_only=True):
    """A member's part of what its collective generates, from a day on."""

    cau: Cau
    applies_on: date
    coefficients: tuple[Decimal, ...]  # One, or one for each hour of the year.

    def __post_init__(self) -> None:
        check_coefficients(self.coefficients)


class Block(Entry, frozen=True, kw_only=True):
    """The back office bars requests on the point. `cut` says that it has cut the supply on its own account."""

    cause: Literal[BlockCause, "cut"]
    since: date


class SupplyPoint(Entry, frozen=True, kw_only=True):
    cups: Cups
    address: Address
    voltage: Voltage
    max_power_w: Watts | None = None
    remote_managed: bool = False
    remote_metering: Literal["01", "02", "03"] | None = None
    reading_day: Annotated[int, Meta(ge=1, le=31)] = 1
    protected: bool = False
    distributor: ReeCode | None = None
    cadastral_reference: CadastralReference | None = None
    not_contractable: Literal["01", "02", "03", "04", "05", "06", "07"] | None = None
    rights: Rights | None = None
    meter: Meter | None = None  # The main meter, which sits on the first metering point.
    metering_points: Annotated[tuple[MeteringPoint, ...], Meta(max_length=10)] = ()
    contract: Contract | None = None
    certificate: Certificate | None = None
    authorisation: Authorisation | None = None
    may_export: bool | None = None  # False while the works for a generator's surplus are unfinished.
    transformer: Transformer | None = None
    connection_dossiers: tuple[Dossier, ...] | None = None  # All that it has had. None if that is not known.
    fraud_dossiers: tuple[Dossier, ...] | None = None
    plot_reference: PlotReference | None = None
    several_contracts: bool = False
    has_had_curve: bool | None = None  # Whether any of its invoices came from an hourly curve.
    former_retailers: tuple[ReeCode, ...] = ()  # From before the engine's own history, as are the holders' ids.
    former_holders: tuple[Annotated[str, Meta(min_length=1, max_length=14)], ...] = ()
    supplied_since: date | None = None  # Under one contract after another, whoever held them.
    last_change_on: date | None = None  # Of any contract.
    last_switch_on: date | None = None
    shares: tuple[Share, ...] = ()
    blocks: tuple[Block, ...] = ()
    sips: SipsCells = {}

    def is_blocked_by(self, cause: str) -> bool:
        return any(each.cause == cause for each in self.blocks)

    @property
    def low_voltage(self) -> bool:
        if self.voltage == OBSOLETE_VOLTAGE:  # Only the tariff tells.
            return self.contract is None or self.contract.tariff in LOW_VOLTAGE_TARIFFS
        return self.voltage in LOW_VOLTAGES


def contract_revision(point: SupplyPoint | None) -> int:
    """What an event about no case or order gives as `seen`."""
    return zlib.crc32(json.encode(point.contract if point else None))


def phones_of(person: Holder | Contact) -> tuple[Phone, ...]:
    first = (Phone(number=person.phone, prefix=person.phone_prefix),) if person.phone else ()
    return tuple(dict.fromkeys((*first, *person.other_phones)))


def check_readings(readings: Readings) -> None:
    for magnitude, periods in readings.items():
        for period, value in periods.items():
            if not value.is_finite() or not 0 <= value < _LARGEST_READING or value != round(value, 2):
                raise ValueError(f"reading {magnitude} {period} must have at most 10 digits, 2 decimals and no sign")


def check_coefficients(coefficients: tuple[Decimal, ...]) -> None:
    if len(coefficients) not in (1, *HOURS_OF_A_YEAR):
        raise ValueError(f"give one coefficient, or one for each of the year's 8,760 hours, not {len(coefficients):,}")
    for value in set(map(str, coefficients)):
        if not ((number := Decimal(value)).is_finite() and 0 <= number <= 1 and number == round(number, 6)):
            raise ValueError(f"the coefficient {value} must be from 0 to 1, with at most 6 decimals")
