"""Sessions, of which only the end is stored, in the log. So any replica can serve any request.

The cookie holds the user's token, sealed with a key made from that token's stored hash. So a stolen cookie does not
give the token away, the credentials file is not enough to make a cookie, and rotating a token ends its sessions.
"""

from __future__ import annotations

import base64
import hmac
import math
import secrets
import threading
import time
from collections import OrderedDict
from typing import NamedTuple

from cryptography.fernet import Fernet, InvalidToken

from connectors.web.credentials import OFFICE, Credentials, User

LIFE_SECONDS = 12 * 3600
TRIES = 5
PAUSE_SECONDS = 60
_REMEMBERED = 10_000


class Session(NamedTuple):
    user: User
    secret: str  # Every form carries it, and another site cannot read it.

    @property
    def name(self) -> str:
        """Under which its end is recorded."""
        return self.vouch("session")

    def vouch(self, text: str) -> str:
        return hmac.new(self.secret.encode(), text.encode(errors="replace"), "sha256").hexdigest()[:20]


def seal(user: User, token: str) -> str:
    sealed = _cipher(user).encrypt(f"{secrets.token_hex(16)} {token}".encode())
    return f"{user.name.encode().hex()}.{sealed.decode().rstrip('=')}"


def unseal(credentials: Credentials, cookie: str) -> Session | None:
    name, _, sealed = cookie.partition(".")
    try:
        user = credentials.find(bytes.fromhex(name).decode())
        if user is None or user.role not in OFFICE:
            return None
        text = _cipher(user).decrypt(sealed + "=" * (-len(sealed) % 4), ttl=LIFE_SECONDS).decode()
    except (InvalidToken, ValueError):
        return None
    secret, _, token = text.partition(" ")
    return Session(user, secret) if credentials.check(token, user.name) else None


def same(given: str, expected: str) -> bool:
    return bool(expected) and hmac.compare_digest(given.encode(errors="replace"), expected.encode(errors="replace"))


def _cipher(user: User) -> Fernet:
    return Fernet(base64.urlsafe_b64encode(hmac.digest(user.sha256.encode(), b"console session", "sha256")))


class Attempts:
    """Slows down guessing. It counts by address and name together, so that a stranger cannot lock a user out."""

    def __init__(self) -> None:
        self._seen: OrderedDict[tuple[str, str], tuple[int, float]] = OrderedDict()
        self._lock = threading.Lock()

    def begin(self, who: tuple[str, str]) -> int:
        """Counts a try before it is checked. Returns 0, or the seconds to wait if there have been too many."""
        with self._lock:
            now = time.monotonic()
            count, until = self._seen.get(who, (0, now))
            if count >= TRIES and until > now:
                return math.ceil(until - now)
            self._seen[who] = (count + 1 if until > now else 1, now + PAUSE_SECONDS)
            self._seen.move_to_end(who)
            if len(self._seen) > _REMEMBERED:
                self._seen.popitem(last=False)
            return 0

    def succeeded(self, who: tuple[str, str]) -> None:
        with self._lock:
            self._seen.pop(who, None)
