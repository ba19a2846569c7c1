"""How many bodies are opened at once, which is what bounds the server's memory."""

from __future__ import annotations

from typing import BinaryIO

from anyio import CapacityLimiter

from connectors.intake.archives import ZIP_SIGNATURES

_SMALL_BYTES = 256 * 1024


def is_large(file: BinaryIO) -> bool:
    large = file.read(4) in ZIP_SIGNATURES or file.seek(0, 2) > _SMALL_BYTES
    file.seek(0)
    return large


class Limiters:
    """Each has its own threads, so that a reconnection never queues behind a ZIP, nor a ZIP behind invoices."""

    def __init__(self) -> None:
        self._small, self._large = CapacityLimiter(16), CapacityLimiter(2)
        self._small_bulk, self._large_bulk = CapacityLimiter(4), CapacityLimiter(1)

    def of(self, file: BinaryIO, *, bulk: bool = False) -> CapacityLimiter:
        large = is_large(file)
        if bulk:
            return self._large_bulk if large else self._small_bulk
        return self._large if large else self._small
