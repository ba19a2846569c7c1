"""Asks gestionatr, in its own process, to time a piece of work."""

from __future__ import annotations

import json
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from bench.journal import BASE
from schemas.values import Document
from scripts.peer import ensure_peer


class Peer:
    def __init__(self) -> None:
        command = [str(ensure_peer()), "-I", str(Path(__file__).with_name("peer_tasks.py"))]
        self._child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._child.kill()
        self._child.communicate()

    def time(
        self,
        seconds: float,
        *,
        cached: bool,
        process: str = "",
        xml: bytes = b"",
        values: bool = False,
        replies: Sequence[Document] = (),
    ) -> float:
        """CPU seconds to parse and validate `xml`, read its `values`, and build a C1 02 and 11 like `replies`."""
        assert self._child.stdin and self._child.stdout
        formats = BASE.formats()
        bodies = [json.loads(formats.to_json(reply))["body"] for reply in replies]
        order = {"seconds": seconds, "cached": cached, "process": process, "xml": xml.decode("latin-1")}
        print(json.dumps(order | {"values": values, "replies": bodies}), file=self._child.stdin, flush=True)
        if not (line := self._child.stdout.readline()):
            raise RuntimeError("gestionatr failed; its error is above")
        answer = json.loads(line)
        if [formats.read(text.encode()) for text in answer["built"]] != list(replies):
            raise RuntimeError("gestionatr's replies do not hold the same values as ours")
        return float(answer["seconds"])
