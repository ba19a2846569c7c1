"""Tells Excel's three kinds of plain CSV apart, by the letters of Spain's languages.

A general detector misreads the MS-DOS and Macintosh ones when names are in capitals, as a register's often are, and
would store a wrong name without a word.
"""

from __future__ import annotations

import codecs
import re

_CODE_PAGES = ("cp1252", "cp850", "mac_roman")  # Excel's plain CSV, its MS-DOS one and its Macintosh one.
_AT_HOME_IN_SPAIN = re.compile("[áéíóúñüçàèòïÁÉÍÓÚÑÜÇÀÈÒÏºª·€’“”]| – ")


def decode_row(line: bytes) -> str:
    """UTF-8, or else the code page in which the line has most of those letters."""
    data = line.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        readings = (data.decode(name, errors="replace") for name in _CODE_PAGES)
        return max(readings, key=lambda text: len(_AT_HOME_IN_SPAIN.findall(text)))
