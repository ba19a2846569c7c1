"""Who may call, and as whom.

A token is long and random, never a password that a person chose, so a plain SHA-256 is as hard to reverse as a slow
hash and costs a request nothing.
"""

from __future__ import annotations

import fcntl
import hashlib
import hmac
import logging
import os
import re
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal, get_args

import msgspec
from msgspec import Meta, Struct

from connectors.durability.disk import flush
from streams.config import ApiSettings, Config, ConfigError
from streams.text import decode_text

log = logging.getLogger("connectors.api.credentials")  # Operators filter by this name.

Role = Literal["retailer", "billing", "operator", "read-only"]
ROLES: tuple[Role, ...] = get_args(Role)
OFFICE: tuple[Role, ...] = ("operator", "read-only")
VERSION = 1
SHORTEST_TOKEN = 20
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}")
_CODE = re.compile(r"[0-9]{4}")


class User(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    name: str
    role: Role
    code: str | None = None  # The REE code under which a retailer or billing sends.
    sha256: Annotated[str, Meta(pattern=r"^[0-9a-f]{64}\Z")]  # It changes on rotation, so a session can be tied to it.

    def __repr__(self) -> str:
        return f"User({self.name!r}, {self.role!r})"


class _File(Struct):
    version: int
    users: msgspec.Raw = msgspec.Raw(b"[]")


class Credentials:
    """The users of the file and of the configuration. A change to the file counts at once."""

    def __init__(self, config: Config) -> None:
        settings = config.api or ApiSettings()
        self._config, self._path = config, settings.credentials_file
        self._lock = threading.Lock()
        self._configured = []
        for name, given in settings.users.items():
            if len(token := given.token.reveal().strip()) < SHORTEST_TOKEN:
                raise ConfigError(f"the token of api.users.{name} is shorter than {SHORTEST_TOKEN} characters")
            self._configured.append(make_user(config, name, given.role, given.code, token))
        self._stamp = self._file_stamp()
        self._users = self._load()

    def users(self) -> list[User]:
        with self._lock:
            if (stamp := self._file_stamp()) != self._stamp:
                self._stamp = stamp
                try:
                    self._users = self._load()
                except ConfigError as error:
                    # The edit may have been meant to remove someone.
                    log.error("%s; its users are refused until it is mended", error)
                    self._users = self._configured
            return self._users

    def find(self, name: str) -> User | None:
        return next((user for user in self.users() if user.name == name), None)

    def check(self, token: str, name: str | None = None) -> User | None:
        """The token's user, who must have `name` if one is given. It takes as long whoever that is."""
        digest, found = _digest(token), None
        for user in self.users():
            if hmac.compare_digest(user.sha256, digest):
                found = user
        return found if found and name in (None, found.name) else None

    def _load(self) -> list[User]:
        stored = read_users(self._path) if self._path else []
        for user in stored:
            _check(self._config, user.name, user.role, user.code)
        users = stored + self._configured
        for field, what in (("name", "name"), ("sha256", "token")):
            seen: dict[str, User] = {}
            for user in users:
                if (other := seen.setdefault(getattr(user, field), user)) is not user:
                    raise ConfigError(f"the users {other.name} and {user.name} have the same {what}")
        return users

    def _file_stamp(self) -> tuple[int, int, int] | None:
        try:
            found = self._path.stat() if self._path else None
        except OSError:
            return None
        return (found.st_ino, found.st_ctime_ns, found.st_size) if found else None


def new_token() -> str:
    return "cups_" + secrets.token_hex(24)


def make_user(config: Config, name: str, role: Role, code: str | None, token: str) -> User:
    """Unless told otherwise, a retailer's name is its code, and billing sends under the distributor's first."""
    code = code or {"retailer": name, "billing": config.distributor[0]}.get(role)
    _check(config, name, role, code)
    return User(name=name, role=role, code=code, sha256=_digest(token))


def read_users(path: Path) -> list[User]:
    try:
        file = msgspec.json.decode(decode_text(path.read_bytes()), type=_File)
        if file.version > VERSION:
            raise ValueError(f"it has version {file.version}, and this release reads up to {VERSION}")
        return msgspec.json.decode(file.users, type=list[User])
    except OSError as error:
        raise ConfigError(f"cannot read the credentials in {path}: {error.strerror}") from None
    except (ValueError, msgspec.MsgspecError) as error:
        raise ConfigError(f"cannot read the credentials in {path}: {error}") from None


def file_content(users: list[User]) -> bytes:
    return msgspec.json.format(msgspec.json.encode({"version": VERSION, "users": users})) + b"\n"


@contextmanager
def editing(path: Path) -> Iterator[list[User]]:
    """The file's users, to change in place. It is replaced whole, and two editors take turns."""
    path = path.resolve()
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        before = path.stat() if path.exists() else None
        users = read_users(path) if before else []
        yield users
        draft = path.with_name(f".{path.name}.new")
        draft.unlink(missing_ok=True)
        write_private(draft, file_content(users))
        if before:  # The service may run as another user than the one who edits.
            draft.chmod(before.st_mode & 0o777)
            if os.geteuid() == 0:
                os.chown(draft, before.st_uid, before.st_gid)
        draft.replace(path)
        os.fsync(folder)
    finally:
        os.close(folder)


def write_private(path: Path, content: bytes) -> None:
    """A new file that only its owner can read. Raises `FileExistsError` rather than overwrite."""
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        file.write(content)
    flush(path)


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="backslashreplace")).hexdigest()


def _check(config: Config, name: str, role: Role, code: str | None) -> None:
    if not _NAME.fullmatch(name):
        raise ConfigError(f"{name!r} cannot be a user's name: use up to 64 ASCII letters, digits and . _ @ -")
    if role in OFFICE and code is not None:
        raise ConfigError(f"{name} is in the back office, and so has no REE code")
    if role == "retailer" and not _CODE.fullmatch(code or ""):
        raise ConfigError(f"the retailer {name} needs its REE code, of four digits")
    if role == "retailer" and code in config.distributor:
        raise ConfigError(f"{code} is the distributor's code, so {name} cannot be a retailer with it")
    if role == "billing" and code not in config.distributor:
        raise ConfigError(f"{name} is billing, so its code must be the distributor's: {', '.join(config.distributor)}")
