"""The service's log: one JSON object a line, with nobody's data in it.

An exception's text can quote the input that caused it, so only its type and its frames are written, unless it is of
a kind that speaks of infrastructure. What is left is then searched for identifiers, as a second defence.
"""

from __future__ import annotations

import json
import logging
import re
import sys
import threading
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import PurePath

from schemas.wire import RegistryError
from schemas.xsd import XsdError
from streams.config import ConfigError, MonitoringSettings
from streams.ports import LogError

log = logging.getLogger(__name__)
_service_log = logging.getLogger("connectors.cli.run")  # Operators filter by this name.

_OURS = ("connectors", "streams")
_EXPLAINED_TYPES = (ConfigError, LogError, XsdError, RegistryError, OSError)
_EXPLAINED_MODULES = ("aiokafka.errors", "cimpl", "confluent_kafka.cimpl")
_IDENTIFIERS = re.compile(
    r"""
      ES\d{16}[A-Z]{2}(?:\d[A-Z])?                            # CUPS
    | ES\d{22}                                                # IBAN
    | (?<![A-Za-z0-9])(?:\d{8}[A-Z]|[A-Z]\d{7}[A-Z0-9])(?![A-Za-z0-9])  # NIF, NIE and CIF
    | (?<![A-Za-z0-9.])(?<!offset\ )(?<!inode\ )(?:\+34|0034)?[6-9]\d{8}(?![A-Za-z0-9])  # Telephone
    | (?<![\w.+-])[\w.+-]{1,64}@[A-Za-z][\w-]*\.[\w.-]+       # Email
    """,
    re.VERBOSE,
)


class SafeFormatter(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = _IDENTIFIERS.sub("[hidden]", _message(record))
        error = record.exc_info[1] if record.exc_info else None
        stack = _IDENTIFIERS.sub("[hidden]", _stack(error)) if error else None
        if not self._as_json:
            line = "".join(char if char.isprintable() else repr(char)[1:-1] for char in message)
            return f"{time} {record.levelname} {line}" + (f"\n{stack}" if stack else "")
        fields = {
            "time": time,
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": message,
            "monitoring_url": getattr(record, "monitoring_url", None),
            "exception": stack,
        }
        return json.dumps({name: value for name, value in fields.items() if value is not None})


def configure_logs(settings: MonitoringSettings) -> None:
    as_json = settings.log_format == "json" or (settings.log_format == "auto" and not sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(SafeFormatter(as_json=as_json))
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    # The libraries' lower levels print whole records.
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler], force=True)
    for package in _OURS:
        logging.getLogger(package).setLevel(level)
    logging.captureWarnings(True)
    threading.excepthook = lambda hook: log.error("a thread failed", exc_info=hook.exc_value)
    sys.unraisablehook = lambda hook: log.warning("a clean-up failed", exc_info=hook.exc_value)


@contextmanager
def exiting_on_failure() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Python's own report would print its text, which may quote a message.
        _service_log.error("stopped by a failure: %s", error, exc_info=not is_explained(error))
        raise SystemExit(1) from None


def is_explained(error: BaseException) -> bool:
    """Whether its text is for an operator, and about files or servers rather than people."""
    return isinstance(error, _EXPLAINED_TYPES) or type(error).__module__ in _EXPLAINED_MODULES


def _message(record: logging.LogRecord) -> str:
    template = str(_safe(record.msg))
    if record.name == "asyncio":  # Its further lines print tasks, with their exceptions' text.
        template = template.partition("\n")[0]
    arguments = record.args
    try:
        if isinstance(arguments, Mapping):
            return template % {name: _safe(value) for name, value in arguments.items()}
        return template % tuple(map(_safe, arguments)) if arguments else template
    except (TypeError, ValueError, KeyError):
        return template


def _safe(value: object) -> object:
    """Bytes, records and other objects may hold a message, so only their type is shown."""
    if isinstance(value, BaseException):
        return str(value) if is_explained(value) else type(value).__name__
    if type(value) in (list, tuple, set, frozenset):
        return [_safe(each) for each in value]  # type: ignore[attr-defined]
    plain = value is None or isinstance(value, str | int | float | PurePath | datetime)
    kind = type(value).__name__
    return value if plain or kind in ("TP", "TopicPartition", "KafkaError") else f"<{kind}>"


def _stack(error: BaseException) -> str:
    chain: list[BaseException] = []
    cause: BaseException | None = error
    while cause is not None and not any(cause is seen for seen in chain):
        chain.append(cause)
        cause = cause.__cause__ or (None if cause.__suppress_context__ else cause.__context__)
    lines = []
    for each in reversed(chain):
        frames = traceback.extract_tb(each.__traceback__)
        lines += [f"  {frame.filename}:{frame.lineno} in {frame.name}" for frame in frames]
        lines.append(type(each).__name__ + (f": {each}" if is_explained(each) else ""))
    return "\n".join(lines)
