"""Refusals, in the one shape that every route gives them."""

from __future__ import annotations

from collections.abc import Mapping

from msgspec import Struct


class Problem(Struct, frozen=True):
    reason: str  # A word for programs.
    detail: str  # A sentence for people.


class Refusal(Exception):
    def __init__(
        self, status: int, reason: str, detail: str, headers: Mapping[str, str] | None = None, **more: object
    ) -> None:
        super().__init__(detail)
        self.status, self.reason, self.detail, self.headers, self.more = status, reason, detail, headers, more


def not_found(what: str) -> Refusal:
    return Refusal(404, "not_found", f"there is no such {what}")
