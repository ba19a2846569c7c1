"""Reads the versioned note that a role commits with its position."""

from __future__ import annotations

from typing import TypeVar

import msgspec

from streams.ports import LogError

VERSION = 1


class Checkpoint(msgspec.Struct, kw_only=True):
    version: int = VERSION


C = TypeVar("C", bound=Checkpoint)


def read_checkpoint(data: bytes | None, kind: type[C], role: str) -> C:
    if data is None:
        return kind()
    try:
        version = msgspec.json.decode(data, type=Checkpoint).version
        if version > VERSION:
            raise LogError(
                f"the {role} checkpoint has version {version}, and this release reads up to {VERSION}: "
                "upgrade cupstream"
            )
        return msgspec.json.decode(data, type=kind)
    except msgspec.DecodeError as error:
        raise LogError(f"the {role} checkpoint is damaged: {error}") from error
