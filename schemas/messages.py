"""Messages as the rules see them: what a retailer's says, and what one of ours must say. No format version shows."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, Struct

from schemas.records import InvoiceFacts
from schemas.register import (
    CadastralReference,
    Certificate,
    Contact,
    Contract,
    ContractType,
    Cups,
    Entry,
    Holder,
    Magnitude,
    Meter,
    PlotReference,
    SelfConsumption,
    SupplyPoint,
    Tariff,
    Voltage,
    Watts,
)

Administrative = Literal["T", "S", "A", "C", "D", "F", "P", "R", "U", "G"]  # Table 53.


class Attachment(Entry, frozen=True, kw_only=True):
    type: Annotated[str, Meta(pattern=r"^(0[1-9]|1[0-5])\Z")] = "08"
    url: Annotated[str, Meta(min_length=1, max_length=255)]


class DelayDiscount(Entry, frozen=True, kw_only=True):
    """What an invoice takes off because self-consumption was activated late."""

    invoice: Annotated[str, Meta(pattern=r"^[!-~]([ -~]{0,24}[!-~])?\Z")]
    counted_from: date
    first_day: date
    last_day: date
    days: Annotated[int, Meta(ge=0, le=999)]
    yearly_energy: Decimal
    hourly_energy: Decimal
    installed_power: Decimal

    def __post_init__(self) -> None:
        for name, decimals in (("yearly_energy", 2), ("hourly_energy", 2), ("installed_power", 3)):
            value = getattr(self, name)
            if not (value.is_finite() and 0 <= value < 10 ** (13 - decimals) and value == round(value, decimals)):
                raise ValueError(f"`{name}` must have at most {13 - decimals} digits, {decimals} decimals and no sign")


class Terms(Entry, frozen=True, kw_only=True):
    """The contract that a request asks for."""

    type: ContractType = "01"
    tariff: Tariff
    powers_w: tuple[Watts, ...]
    ends_on: date | None = None
    power_control: Literal["1", "2"] | None = None
    main_cups: Cups | None = None
    cadastral_reference: CadastralReference | None = None
    plot_reference: PlotReference | None = None
    self_consumption: SelfConsumption | None = None


class Changes(Entry, frozen=True, kw_only=True):
    """What a contracting request would alter. Whatever is None stays."""

    modification: Literal["S", "N", "A", "M", "B"] | None = None
    administrative: Administrative | None = None
    customer: Holder | None = None
    terms: Terms | None = None
    voltage: Voltage | None = None
    cnae: Annotated[str, Meta(pattern=r"^[0-9]{4}\Z")] | None = None
    essential: Literal["00", "01", "02"] | None = None
    essential_changed_on: date | None = None
    social_bonus: bool | None = None
    billing_period: Literal["01", "02"] | None = None
    meter: bool = False
    certificate: Certificate | None = None
    documents: tuple[Attachment, ...] = ()

    @property
    def self_consumption(self) -> SelfConsumption | None:
        return self.terms.self_consumption if self.terms else None

    @property
    def technical(self) -> bool:
        return self.modification in ("N", "A", "M", "B")

    @property
    def new_holder(self) -> bool:
        return self.administrative in ("T", "S")

    @property
    def transfer(self) -> bool:
        return self.administrative == "T"

    @property
    def sharing(self) -> bool:
        """Whether it is about self-consumption."""
        return self.administrative in ("R", "U")


class Value(Struct, frozen=True, kw_only=True):
    pass


class ContractRequest(Value, frozen=True, kw_only=True):
    """Step 01 of C1, C2, M1, A3 or B1."""

    when: str  # A, F or L.
    fixed_date: date | None = None
    motive: str | None = None
    despite_non_payment: bool = True
    despite_social_bonus: bool = True
    changes: Changes
    power_periods: tuple[str, ...] = ()  # As the request numbers them.
    asks_for_voltage: bool = False
    contact: Contact | None = None
    comments: str = ""


class UndoRequest(Value, frozen=True, kw_only=True):
    """Step 01 of E1 or E2."""

    reference: str
    type: str
    customer: Holder
    documents: tuple[Attachment, ...] = ()


class Cancellation(Value, frozen=True):
    pass


class IncidentAnswer(Value, frozen=True, kw_only=True):
    fixed: bool
    contacts: tuple[Contact, ...] = ()


class Answer(Value, frozen=True, kw_only=True):
    """T1 02, E2 15 or D1 02."""

    refusal: str | None = None
    comment: str = ""
    documents: tuple[Attachment, ...] = ()


class SelfReading(Value, frozen=True, kw_only=True):
    read_on: date
    readings: dict[Magnitude, dict[str, Decimal]]
    repeats_a_register: bool = False


class ClaimRequest(Value, frozen=True, kw_only=True):
    type: str
    subtype: str
    content: str  # A digest of all but the header.
    customer: Holder | None = None
    given: frozenset[str] = frozenset()  # The elements that it fills, of those that a subtype may need.
    references: tuple[str, ...] = ()  # The codes of the requests and claims that it is about.
    connection_dossiers: tuple[str, ...] = ()
    fraud_dossiers: tuple[str, ...] = ()
    has_documents: bool = False


class ClaimInformation(Value, frozen=True):
    pass


class LookUp(Value, frozen=True, kw_only=True):
    customer_id: str | None = None


class Invoice(Value, frozen=True):
    """An F1 or Q1."""

    periods: Callable[[], list[tuple[date, date]]] = list  # The first and last days of each.
    facts: InvoiceFacts | None = None  # None if release 0.1.0 took it in.


Said = (
    ContractRequest
    | UndoRequest
    | Cancellation
    | IncidentAnswer
    | Answer
    | SelfReading
    | ClaimRequest
    | ClaimInformation
    | LookUp
    | Invoice
)


class Header(Value, frozen=True, kw_only=True):
    sender: str
    recipient: str
    process: str
    step: str
    code: str
    sequence: str
    cups: str | None


class Incoming(Value, frozen=True, kw_only=True):
    id: str
    header: Header
    content: Said


class Rejection(Value, frozen=True, kw_only=True):
    reason: str
    comment: str
    documents: tuple[Attachment, ...] = ()
    source: str = ""  # Of the rule that chose it. It is not sent.


class Acknowledgement(Value, frozen=True):
    """A step that carries today's date and no more."""


class Acceptance(Value, frozen=True, kw_only=True):
    point: SupplyPoint
    contract: Contract  # As it will be.
    planned_on: date | None
    activation_type: str = "A0"
    site_visit: bool = False
    cancellable: bool = False


class Incident(Value, frozen=True, kw_only=True):
    reason: str
    comment: str
    planned_on: date | None = None


class Activation(Value, frozen=True, kw_only=True):
    """Any message that says a contract has started, changed or ended."""

    point: SupplyPoint
    contract: Contract | None
    on: date
    metering_type: str  # For a metering point whose own is not known.
    removed: Meter | None = None  # The meter that the crew took away, with its closing reading.
    motive: str | None = None
    result: str | None = None
    in_service: bool = True
    cancellable: bool = False
    cut_code: str | None = None  # Of the cut that takes the point back to how it was.
    meter_movement: str = "CX"  # Table 31.
    ended_self_consumption: tuple[SelfConsumption, ...] = ()


class TransferRequest(Value, frozen=True, kw_only=True):
    point: SupplyPoint
    contract: Contract
    motive: str
    planned_on: date
    unpaid: bool


class Consultation(Value, frozen=True, kw_only=True):
    point: SupplyPoint
    reference: str
    type: str
    planned_on: date
    site_visit: bool
    documents: tuple[Attachment, ...] = ()


class ChangeNotice(Value, frozen=True, kw_only=True):
    point: SupplyPoint
    motive: str
    applies_on: date | None
    refuse_by: date | None
    self_consumption: SelfConsumption | None
    discounts: tuple[DelayDiscount, ...] = ()
    documents: tuple[Attachment, ...] = ()


class ClaimProgress(Value, frozen=True, kw_only=True):
    """R1 02, 03 or 05."""

    number: str
    type: str
    subtype: str
    text: str = ""
    kind: str | None = None
    information: str = "06"
    answer_by: date | None = None
    result: str | None = None
    compensation: Decimal | None = None
    detail: str | None = None  # Table 73.
    telemetry_of: SupplyPoint | None = None
    documents: tuple[Attachment, ...] = ()


class PointInformation(Value, frozen=True, kw_only=True):
    point: SupplyPoint
    in_flight: str | None  # Table 124.
    holder_matches: str | None  # Table 138.
    show_holder: bool
    last_activation_on: date | None
    last_switch_on: date | None
    metering_type: str
    phases: str
    main_home: bool
    power_billing: str


Content = (
    Rejection
    | Acknowledgement
    | Acceptance
    | Incident
    | Activation
    | TransferRequest
    | Consultation
    | ChangeNotice
    | ClaimProgress
    | PointInformation
)
