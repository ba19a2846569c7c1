"""The configuration: one TOML file, checked on loading."""

from __future__ import annotations

import difflib
import os
import re
import tomllib
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct, field, inspect

from schemas import versions
from streams.rules.core.settings import Settings
from streams.text import decode_text

if TYPE_CHECKING:
    from schemas.documents import Formats
    from schemas.wire import Wire

MIB = 1024 * 1024
Count = Annotated[int, Meta(ge=1)]
Seconds = Annotated[float, Meta(ge=0, le=1e9)]
Days = Annotated[int, Meta(ge=1, le=36_500)]


class ConfigError(ValueError):
    """The configuration cannot be used; the text says where and why."""


class Secret:
    """Written as `{ file = "PATH" }` or `{ env = "NAME" }`, and read only by the role that needs it."""

    def __init__(self, *, file: Path | None = None, env: str | None = None) -> None:
        self.file, self.env = file, env

    def reveal(self) -> str:
        if self.file is not None:
            try:
                return decode_text(self.file.read_bytes()).rstrip("\r\n")
            except OSError as error:
                raise ConfigError(f"cannot read the secret in {self.file}: {error.strerror}") from None
        if self.env is None or self.env not in os.environ:
            raise ConfigError(f"the environment variable {self.env} should hold a secret, but is not set")
        return os.environ[self.env]

    def __repr__(self) -> str:
        return f"Secret(file={str(self.file)!r})" if self.file else f"Secret(env={self.env!r})"


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of the file."""


class Limits(Section, frozen=True, kw_only=True):
    message_bytes: Count = 8 * MIB
    depth: Count = 32
    zip_members: Count = 10_000
    zip_expanded_bytes: Count = 256 * MIB
    bulk_zip_members: Count = 500_000
    bulk_zip_expanded_bytes: Count = 16 * 1024 * MIB
    inbox_per_second: Annotated[float, Meta(ge=0.001, le=1e9)] = 200.0
    inbox_burst: Count = 10_000


class Retention(Section, frozen=True, kw_only=True):
    log_days: Days = 30
    closed_days: Days = 400


class IntakeSettings(Section, frozen=True, kw_only=True):
    tick_seconds: Annotated[float, Meta(gt=0, le=86_400)] = 5.0
    quiet_seconds: Seconds = 0.25
    stalled_seconds: Seconds = 300.0
    bulk_batch: Count = 200
    clock_jump_seconds: Annotated[float, Meta(ge=60, le=1e10)] = 4 * 86_400.0


class MonitoringSettings(Section, frozen=True, kw_only=True):
    host: Annotated[str, Meta(min_length=1)] = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] | None = None  # None is 9464 if that is free; 0 is any free one.
    log_format: Literal["auto", "json", "text"] = "auto"  # Text on a terminal, else JSON.
    log_level: Literal["info", "warning", "error"] = "info"


class Tls(Section, frozen=True, kw_only=True):
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    key_password: Secret | None = None


class Sasl(Section, frozen=True, kw_only=True):
    mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "SCRAM-SHA-512"
    username: str
    password: Secret


class SchemaRegistry(Section, frozen=True, kw_only=True):
    url: Annotated[str, Meta(pattern=r"^https?://[^@]+$")]  # No credentials in it, since it may be logged.
    username: str | None = None
    password: Secret | None = None
    ca_file: Path | None = None

    def client_settings(self) -> dict[str, str]:
        """As confluent-kafka's registry client takes them. They hold the password."""
        settings = {"url": self.url}
        if self.username is not None:
            settings["basic.auth.user.info"] = f"{self.username}:{self.password.reveal() if self.password else ''}"
        if self.ca_file is not None:
            settings["ssl.ca.location"] = str(self.ca_file)
        return settings


class KafkaSettings(Section, frozen=True, kw_only=True):
    brokers: tuple[str, ...] = ()
    prefix: Annotated[str, Meta(pattern=r"^[A-Za-z0-9._-]*$")] = "cupstream."  # Put before a topic's name as it is.
    partitions: Count = 12
    replication: Count | None = None  # None is one copy for each broker, up to 3.
    standbys: Annotated[int, Meta(ge=0)] = 1
    session_seconds: Annotated[float, Meta(ge=1)] = 10.0  # A worker silent for this long loses its partitions.
    state_memory_bytes: Annotated[int, Meta(ge=16 * MIB)] = 256 * MIB  # RocksDB's, for all of a worker's partitions.
    converters: bool = False  # The intake offers invoices to the converter role.
    accept_gaps: tuple[str, ...] = ()  # Each is TOPIC:PARTITION:OFFSET, where a reader may skip what has expired.
    foreign_records: tuple[str, ...] = ()  # Each is TOPIC:PARTITION:OFFSET: it only looks like a newer release's.
    tls: Tls | None = None  # Even an empty table turns TLS on.
    sasl: Sasl | None = None
    schema_registry: SchemaRegistry | None = None


class ApiTls(Section, frozen=True, kw_only=True):
    cert_file: Path
    key_file: Path | None = None
    key_password: Secret | None = None


class ApiUser(Section, frozen=True, kw_only=True):
    role: Literal["retailer", "billing", "operator", "read-only"]
    code: str | None = None  # The REE code of a retailer, or the distributor's that billing sends under.
    token: Secret


class ApiSettings(Section, frozen=True, kw_only=True):
    host: str = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 8080
    credentials_file: Path | None = None
    users: dict[str, ApiUser] = field(default_factory=dict)
    requests_per_second: Annotated[float, Meta(gt=0)] = 100.0  # For each sender, on each replica.
    look_up_seconds: Annotated[float, Meta(gt=0)] = 7.0  # Retailers' SOAP clients give up after eight.
    tls: ApiTls | None = None
    public_url: Annotated[str, Meta(pattern=r"^https?://[^\s?#]+$")] | None = None  # Where a proxy serves it.


class ViewSettings(Section, frozen=True, kw_only=True):
    message_days: Count = 90
    invoice_days: Count = 30
    postgres: Secret | None = None  # A connection string. Without it, the view is a SQLite file in `data_dir`.


class Config(Settings, frozen=True, kw_only=True, forbid_unknown_fields=True, dict=True):
    format: versions.VersionName = versions.DEFAULT
    xsd_dir: Path | None = None
    xsd_download: bool = True
    data_dir: Path = Path("data")
    inbox: Path = Path("inbox")
    outbox: Path = Path("outbox")
    refusal_notices: bool = False
    clock_offset_seconds: Annotated[float, Meta(ge=-1e9, le=1e9)] = 0.0
    holidays_checked_through: Annotated[int, Meta(ge=0, le=9999)] = 0
    intake: IntakeSettings = field(default_factory=IntakeSettings)
    limits: Limits = field(default_factory=Limits)
    retention: Retention = field(default_factory=Retention)
    monitoring: MonitoringSettings = field(default_factory=MonitoringSettings)
    kafka: KafkaSettings = field(default_factory=KafkaSettings)
    api: ApiSettings | None = None  # Even an empty table starts the API with the other roles.
    view: ViewSettings = field(default_factory=ViewSettings)

    @property
    def embedded(self) -> bool:
        return not self.kafka.brokers

    @property
    def converters(self) -> bool:
        return self.kafka.converters and not self.embedded

    def formats(self) -> Formats:
        return self._formats

    def wire(self) -> Wire:
        return self._wire

    @cached_property
    def _formats(self) -> Formats:
        from schemas.documents import Formats

        return Formats(
            self.xsd_dir,
            download=self.xsd_download,
            prefer=self.format,
            max_bytes=self.limits.message_bytes,
            max_depth=self.limits.depth,
        )

    @cached_property
    def _wire(self) -> Wire:
        from schemas.wire import Wire

        registry = None if self.embedded else self.kafka.schema_registry
        return Wire(registry.client_settings() if registry else None, self.kafka.prefix)


def load_config(path: Path | str) -> Config:
    """Reads and checks the file. Relative paths in it start from its folder. Raises `ConfigError`."""
    from streams.rules.validation import check_settings

    path = Path(path)
    folder = path.absolute().parent
    try:
        table = tomllib.loads(re.sub("\r\n?", "\n", decode_text(path.read_bytes())))
        _check_keys(table, inspect.type_info(Config), "")
        folders = {"data_dir": "data", "inbox": "inbox", "outbox": "outbox"}
        config = msgspec.convert(folders | table, Config, dec_hook=lambda kind, value: _custom(kind, value, folder))
        check_settings(config)
        if config.inbox.is_relative_to(config.outbox) or config.outbox.is_relative_to(config.inbox):
            raise ValueError("inbox and outbox must be separate folders")
    except OSError as error:
        raise ConfigError(f"cannot read the configuration {path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        escape = "\\" in str(error) or "hex value" in str(error)
        hint = "; write a Windows path between single quotes" if escape else ""
        raise ConfigError(f"{path}: not valid TOML: {error}{hint}") from None
    except (ValueError, msgspec.ValidationError) as error:
        raise ConfigError(f"{path}: {str(error).replace('`$.', '`')}") from None
    return config


def _custom(kind: type, value: Any, folder: Path) -> Any:
    if kind is not Secret:
        if not isinstance(value, str) or not value or "\0" in value:
            raise ValueError("Expected a path")
        return folder / os.path.expanduser(value)
    match value:
        case {"file": str(name)} if len(value) == 1:
            return Secret(file=folder / os.path.expanduser(name))
        case {"env": str(name)} if len(value) == 1:
            return Secret(env=name)
    raise ValueError('A secret is not written here: give { file = "PATH" } or { env = "NAME" }')


def _check_keys(value: Any, kind: inspect.Type, place: str) -> None:
    """msgspec refuses an unknown key too, but suggests nothing."""
    if isinstance(kind, inspect.UnionType):
        for member in kind.types:
            _check_keys(value, member, place)
    elif isinstance(kind, inspect.DictType) and isinstance(value, dict):
        for key, item in value.items():
            _check_keys(item, kind.value_type, f"{place}{key}.")
    elif isinstance(kind, inspect.VarTupleType) and isinstance(value, list):
        for item in value:
            _check_keys(item, kind.item_type, place)
    elif isinstance(kind, inspect.StructType) and isinstance(value, dict):
        known = {member.encode_name: member.type for member in kind.fields}
        for key, item in value.items():
            if key not in known:
                raise ValueError(f"unknown key `{place}{key}`; {_suggestion(key, list(known), place)}")
            _check_keys(item, known[key], f"{place}{key}.")


def _suggestion(key: str, known: list[str], place: str) -> str:
    if place and key in Config.__struct_fields__:
        return f"`{key}` belongs at the top of the file, before any [table]"
    if close := difflib.get_close_matches(key.lower(), known, n=1):
        return f"did you mean `{place}{close[0]}`?"
    return f"the keys here are {', '.join(known)}"
