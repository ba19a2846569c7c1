"""How a process writes down its checks. The manual's tables are made from the same objects."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeVar

from schemas.messages import Header, Rejection
from schemas.register import Contract, SupplyPoint
from streams.rules.core.context import Context
from streams.rules.core.limits import ALWAYS, InForce

Said = TypeVar("Said", covariant=True)
Subject = TypeVar("Subject", bound="Received[object]", contravariant=True)


class Received(Generic[Said]):
    """A retailer's message under check."""

    def __init__(self, ctx: Context, header: Header, content: Said) -> None:
        self.ctx, self.header, self.content = ctx, header, content
        self.sender, self.point, self.day = header.sender, ctx.point, ctx.received_on

    @property
    def entry(self) -> SupplyPoint:
        return self.ctx.entry

    @property
    def contract(self) -> Contract:
        return self.ctx.contract


def reason(code: str, source: str, comment: str) -> Rejection:
    """A code of table 27. Its comment never holds the holder's data, the point's limits or another retailer's name."""
    return Rejection(reason=code, source=source, comment=comment)


class Check(Generic[Subject]):
    def __init__(
        self, rule: Callable[..., object], reasons: Iterable[Rejection], failure: Callable[[Subject], Rejection | None]
    ) -> None:
        self.name, self.meaning = rule.__name__, rule.__doc__ or ""
        self.reasons, self.failure = tuple(reasons), failure


class Checks(Generic[Subject]):
    """In order: the first failure is the answer, so each may take it that those above have passed."""

    def __init__(
        self,
        *rows: Check[Subject] | Checks[Subject],
        only: Callable[[Subject], object] | None = None,
        in_force: InForce = ALWAYS,
        title: str = "",  # Of a group that several processes take whole, which the manual shows once.
    ) -> None:
        self.rows, self.only, self.in_force, self.title = rows, only, in_force, title

    def failure(self, subject: Subject) -> Rejection | None:
        return next((rejection for _, rejection in self.failures(subject)), None)

    def failures(self, subject: Subject) -> Iterator[tuple[str, Rejection]]:
        """With each check's name. Go on only past one that those below it do not count on."""
        if (self.in_force is ALWAYS or self.in_force.covers(subject.day)) and (not self.only or self.only(subject)):
            for row in self.rows:
                if isinstance(row, Checks):
                    yield from row.failures(subject)
                elif rejection := row.failure(subject):
                    yield row.name, rejection


def check(code: str, source: str, comment: str) -> Callable[[Callable[[Subject], object]], Check[Subject]]:
    """For a function that says whether a message fails. Its docstring says when, for the manual."""
    return check_giving(reason(code, source, comment))


def check_giving(rejection: Rejection) -> Callable[[Callable[[Subject], object]], Check[Subject]]:
    return lambda fails: Check(fails, [rejection], lambda subject: rejection if fails(subject) else None)


def check_among(reasons: Iterable[Rejection]) -> Callable[[Callable[[Subject], Rejection | None]], Check[Subject]]:
    """For a function that picks one of several reasons."""
    return lambda failure: Check(failure, reasons, failure)
