"""Reads the vocabulary's longer lists, which are text files of `key | English | Spanish` under `[group]` headings."""

from __future__ import annotations

import re
from importlib.resources import files

Pair = tuple[str, str]


def read_rows(name: str) -> dict[str, dict[str, list[str]]]:
    groups: dict[str, dict[str, list[str]]] = {}
    rows: dict[str, list[str]] = {}
    for line in files(__package__).joinpath(name).read_text(encoding="utf-8").splitlines():
        if heading := re.match(r"\[(\w+)\]", line):
            rows = groups.setdefault(heading[1], {})
        elif line and not line.startswith("#"):
            key, *cells = (cell.strip() for cell in line.split(" | "))
            rows[key] = cells
    return groups


def read_pairs(name: str) -> dict[str, dict[str, Pair]]:
    """A row with one text has it in both languages."""
    groups = read_rows(name).items()
    return {group: {key: (cells[0], cells[-1]) for key, cells in rows.items()} for group, rows in groups}
