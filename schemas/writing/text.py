"""What every writer shares: the version and day of writing, and how plain values are spelt."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import date, datetime
from typing import Any, NamedTuple

from schemas.messages import Attachment
from schemas.versions import Version

Body = dict[str, Any]

# The XSDs demand some values that a register may lack. These stand in, and cannot be taken for real ones.
UNKNOWN = "DESCONOCIDO"
UNKNOWN_DATE = date(1900, 1, 1)
UNKNOWN_PHONE = "000000"
UNKNOWN_CNAE = "0000"

_OTHER_DOCUMENT = "08"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Sheet(NamedTuple):
    version: Version
    local_time: datetime
    technology: str | None = None  # For a generator whose own is not known.

    @property
    def today(self) -> date:
        return self.local_time.date()


Writers = dict[str, Callable[[Any, Sheet], Body]]


def clip(text: str, length: int) -> str | None:
    """Free text made to fit its element. None if nothing is left."""
    return " ".join(_NOT_IN_XML.sub(" ", text).split())[:length].rstrip() or None


def comment(text: str) -> str:
    return clip(text, 4000) or "Sin comentarios."


def flag(value: bool | None) -> str | None:
    return None if value is None else "S" if value else "N"


def attachments(documents: tuple[Attachment, ...], sheet: Sheet) -> Body | None:
    last = sheet.version.last_document_type
    rows = [
        {"TipoDocAportado": _OTHER_DOCUMENT if each.type > last else each.type, "DireccionUrl": each.url}
        for each in documents
    ]
    return {"RegistroDoc": rows} if rows else None
