"""The converter role, which reads invoices for the intake, and what the two send each other."""

from __future__ import annotations

import logging
from importlib.metadata import version

import msgspec

from connectors.intake.admission import Admission, Conversion
from streams.config import Config

log = logging.getLogger(__name__)


class _Offer(msgspec.Struct):
    terms: str
    messages: list[bytes]


def terms(config: Config) -> str:
    """All that a conversion depends on, besides the message."""
    limits = f"limits.message_bytes {config.limits.message_bytes} and limits.depth {config.limits.depth}"
    return f"release {version('cupstream')} with format {config.format}, {limits}"


def write_offer(terms: str, messages: list[bytes]) -> bytes:
    return msgspec.msgpack.encode(_Offer(terms, messages))


def read_answer(answer: bytes) -> list[Conversion | None]:
    try:
        return msgspec.msgpack.decode(answer, type=list[Conversion | None])
    except msgspec.DecodeError:
        return []


class Converter:
    def __init__(self, config: Config) -> None:
        self._admission, self._terms = Admission(config), terms(config)
        self._refused_terms = ""

    def answer(self, record: bytes) -> bytes | None:
        """None if the record is no offer."""
        try:
            offer = msgspec.msgpack.decode(record, type=_Offer)
        except msgspec.DecodeError:
            return None
        if offer.terms == self._terms:
            return msgspec.msgpack.encode(list(map(self._admission.convert_if_valid, offer.messages)))
        if offer.terms != self._refused_terms:
            self._refused_terms = offer.terms
            log.warning("converting nothing: this is %s, and the intake is %.200s", self._terms, offer.terms)
        return msgspec.msgpack.encode([])
