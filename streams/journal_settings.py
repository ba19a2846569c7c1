"""The rules' settings as the journal holds them, so that every worker and every replay decides by the same ones.

They travel as JSON in a tick's `source`, which every release's schema of the journal already has.
"""

from __future__ import annotations

import msgspec

from schemas import versions
from streams.config import Config
from streams.ports import LogError
from streams.rules.core.settings import Settings


class JournalSettings(Settings, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format: versions.VersionName = versions.DEFAULT


def settings_of(config: Config) -> JournalSettings:
    return JournalSettings(**{name: getattr(config, name) for name in JournalSettings.__struct_fields__})


def write_settings(config: Config) -> str:
    return msgspec.json.encode(settings_of(config)).decode()


def read_settings(text: str) -> JournalSettings:
    try:
        return msgspec.json.decode(text, type=JournalSettings)
    except msgspec.DecodeError as error:
        raise LogError(f"a newer release wrote the settings in the journal ({error}): upgrade cupstream") from None
