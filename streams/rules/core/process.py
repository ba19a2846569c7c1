"""What shared code may ask of a contracting process, so that it never has to ask which one it is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from enum import IntEnum
from typing import Literal, NamedTuple, TypeVar

from schemas.handover import Action, OpenCase
from schemas.messages import Header, Rejection
from schemas.office import CloseCase
from schemas.register import Contract
from streams.rules.core.context import Context
from streams.rules.core.state import Case, Deadline, Ended, Order, Thread

# Why a contract leaves its retailer. termination: a B1's 05. closure: any other end of the contract.
Cause = Literal["switch", "transfer", "undoing", "reversal", "termination", "closure"]


class Steps(NamedTuple):
    """The numbers of a process's steps. `other_` ones go to a second retailer."""

    request: str = ""
    answer: str = ""
    incident: str = ""
    incident_answer: str = ""
    field_rejection: str = ""
    activation: str = ""
    cancellation: str = ""
    cancellation_answer: str = ""
    other_acceptance: str = ""
    other_activation: str = ""
    other_cancellation: str = ""
    other_rejection: str = ""
    question: str = ""
    question_answer: str = ""
    called_off: str = ""


class Rank(IntEnum):
    """The order among timers due at one moment."""

    LIMIT_RUNS_OUT = 0  # It belongs to the day that has just ended.
    ANSWER = 1
    ACTIVATION = 2
    NOTICE = 3
    WARNING = 4  # Needless, if something above has just met the deadline.
    FORGETTING = 5


class Timer(NamedTuple):
    due_at: datetime
    rank: Rank
    fire: Callable[[], object]


def timer_on(ctx: Context, day: date | None, rank: Rank, fire: Callable[[], object]) -> list[Timer]:
    # Some systems write 9999-12-31 for "never".
    return [Timer(ctx.calendar.start_of(day), rank, fire)] if day and day.year < date.max.year else []


class Process(ABC):
    """`common.contracting` has the answers that most processes give."""

    steps: Steps
    for_non_payment = False
    suspends_supply = False  # Its case stays in flight for as long as the point is cut.
    needs_contract = True
    barred_reasons: frozenset[str] = frozenset()  # Those of its process that table 27 keeps for other motives.
    answers_at_once = True  # Else its answer waits for a crew or another retailer, and has no deadline.

    @abstractmethod
    def work(self, ctx: Context, case: Case) -> Action | None:
        """The order that the case needs with the point as it is now."""

    @abstractmethod
    def due_on(self, ctx: Context, case: Case) -> date | None:
        """When a case that needs no order moves on by itself. None if it waits for someone."""

    @abstractmethod
    def activate(self, ctx: Context, case: Case, on: date) -> None:
        """Its order is done, or its day has come."""

    @abstractmethod
    def wanted_contract(self, ctx: Context, case: Case, on: date) -> Contract: ...

    @abstractmethod
    def wanted_voltage(self, ctx: Context, case: Case) -> str | None: ...

    @abstractmethod
    def work_failed(self, ctx: Context, case: Case, rejection: Rejection) -> None: ...

    @abstractmethod
    def work_deadline(self, ctx: Context, case: Case, order: Order) -> Deadline | None: ...

    @abstractmethod
    def on_cancellation(self, ctx: Context, header: Header, case: Case | None) -> None:
        """`case` is the one that the message names, if that is in flight."""

    @abstractmethod
    def on_closed(self, ctx: Context, case: Case, event: CloseCase) -> None:
        """By the back office."""

    @abstractmethod
    def on_displaced(self, ctx: Context, case: Case, cause: Cause, on: date) -> None:
        """Another case is about to take the contract away from its retailer, or to end it."""

    def adopt(self, ctx: Context, case: Case, row: OpenCase) -> None:  # noqa: B027
        """Completes a case taken over from the previous system. Raises `NotProcessed` if it cannot be in flight."""

    def deadlines(self, ctx: Context, case: Case) -> Iterable[Deadline | None]:
        """Those running now, besides its answer's and its order's."""
        return ()

    def timers(self, ctx: Context, case: Case) -> Iterable[Timer]:
        """Besides its activation."""
        return ()

    def follow_up(self, ctx: Context, case: Case) -> None:  # noqa: B027
        """After any event on the point."""

    def note_activation(self, ctx: Context, ended: Ended, on: date, previous: Contract) -> None:  # noqa: B027
        """Keeps what is needed to undo it."""

    def note_end(self, ctx: Context, case: Case, status: str, reason: str | None) -> None:  # noqa: B027
        """The case has just left flight, in whatever way."""

    def own_concepts(self) -> Mapping[str, str]:
        """Table 103's codes that its charges take in place of the usual ones."""
        return {}

    def keeps_contract_code(self, case: Case) -> bool:
        return False


Described = TypeVar("Described", bound=type[Process])
PROCESSES: dict[str, Process] = {}


def serves(*kinds: str) -> Callable[[Described], Described]:
    """A kind is a process's code, with the motive where that changes the rules: "C1", "B1 03"."""

    def register(cls: Described) -> Described:
        PROCESSES.update(dict.fromkeys(kinds, cls()))
        return cls

    return register


def process_named(code: str, motive: str | None = None) -> Process:
    return PROCESSES.get(f"{code} {motive}") or PROCESSES[code]


def process_of(case: Thread) -> Process:
    return process_named(case.process, case.motive)
