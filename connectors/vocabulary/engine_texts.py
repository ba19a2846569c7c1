"""Spanish for the engine's own sentences: anomalies, notes on orders, and why input was not processed.

The engine stores them in English, as programs and earlier releases have them. So each is translated when shown, by
the row of engine_texts.txt whose English it fits. A test finds the sentences in the source that have no row.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache

from connectors.vocabulary.tables import read_rows

_SLOT = re.compile(r"\{([0-9])(?::(\w+))?\}")
_NEXT_FAULT = re.compile(r"; (?=line [0-9]|element \w+:|and [0-9]+ more)")
_LONGEST = 1000  # Matching takes time out of proportion to the length.


def in_spanish(text: str, term: Callable[[str, str], str]) -> str | None:
    """None unless all of it can be said in Spanish."""
    if len(faults := _NEXT_FAULT.split(text)) > 1:
        said = [in_spanish(each, term) for each in faults]
        return "; ".join(filter(None, said)) if all(said) else None
    for pattern, spanish in _rows() if len(text) <= _LONGEST else ():
        if found := pattern.fullmatch(text):
            values = {slot[0]: _filled(found[int(slot[1]) + 1], slot[2], term) for slot in _SLOT.finditer(spanish)}
            if None not in values.values():
                return _SLOT.sub(lambda slot: values[slot[0]] or "", spanish)  # noqa: B023
    return None


def templates() -> dict[str, str]:
    return {english: spanish for english, (spanish,) in read_rows("engine_texts.txt")["texts"].items()}


def _filled(value: str, how: str | None, term: Callable[[str, str], str]) -> str | None:
    if how == "text":
        return in_spanish(value, term)
    if how == "cause":
        return in_spanish(value, term) or "no es válido"
    if "; " in value:  # It has swallowed the next sentence.
        return None
    if how == "day":
        return "/".join(reversed(value.split("-")))
    return term(how, value) if how else value


@cache
def _rows() -> list[tuple[re.Pattern[str], str]]:
    """The row that spells out most comes first."""
    rows = sorted(templates().items(), key=lambda row: -len(row[0].replace("{}", "")))
    return [(re.compile("(.*?)".join(map(re.escape, row.split("{}"))), re.DOTALL), spanish) for row, spanish in rows]
