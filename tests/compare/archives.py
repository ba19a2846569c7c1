"""Archives for the tests: what the engine received and sent, as files, to be spoilt at will."""

import json
import re
from datetime import datetime, timedelta
from itertools import count

from connectors.compare import OldSystem, compare
from schemas.documents import Formats
from streams import topics
from tests.rules.driver import MADRID, Grid, entry

_runs = count()


def lines(path):
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]


def text_of(xml, element):
    found = re.search(rf"<{element}(?: [^>]*)?>([^<]*)<", xml)
    return found and found[1]


def with_text(xml, element, text):
    changed, found = re.subn(rf"(<{element}(?: [^>]*)?>)[^<]*", rf"\g<1>{text}", xml, count=1)
    assert found
    return changed


def name_of(xml):
    return f"{text_of(xml, 'CodigoDelProceso')} {text_of(xml, 'CodigoDePaso')}"


def moved(xml, element="FechaSolicitud", **span):
    text = text_of(xml, element)
    return with_text(xml, element, (datetime.fromisoformat(text) + timedelta(**span)).isoformat()[: len(text)])


class Result:
    def __init__(self, tally, out):
        self.tally, self.out = tally, out
        self.rows, self.unread = lines(out / "differences.jsonl"), lines(out / "unread.jsonl")
        self.inferred = [row["type"] for row in lines(out / "inferred.jsonl") if not row["refused"]]
        self.report = (out / "report.html").read_text(encoding="utf-8")

    @property
    def found(self):
        """A difference that follows from another is in brackets."""
        texts = (f"{r['process']} {r['step']} {r['field']} {r['theirs']} {r['ours']}" for r in self.rows)
        return [f"({text})" if row["follows"] else text for text, row in zip(texts, self.rows, strict=True)]


def run(folder, messages, register, config, *, until=None, **options):
    """Each message goes into a file whose name says nothing."""
    folder = folder / f"run-{next(_runs)}"
    (folder / "archive").mkdir(parents=True)
    for number, message in enumerate(messages):
        (folder / "archive" / f"{number}.dat").write_bytes(message.encode() if isinstance(message, str) else message)
    (folder / "register.jsonl").write_text("".join(f"{json.dumps(row)}\n" for row in register))
    old = OldSystem([folder / "archive"], [folder / "register.jsonl"], until=until)
    return Result(compare(old, config, folder / "out", **options), folder / "out")


class OldGrid(Grid):
    """An old system, which keeps its archive. A minute passes before each input."""

    def __init__(self, **options):
        self.received, self.rows = [], []
        super().__init__(**options)

    def register(self, number=1, **changes):
        self.rows.append(entry(number, **changes))
        return super().register(number, **changes)

    def xml(self, sender, what, **details):
        self.now += timedelta(minutes=1)
        return super().xml(sender, what, sent_at=self.now.astimezone(MADRID), **details)

    def receive(self, sender, content):
        self.received.append(content.decode())
        return super().receive(sender, content)

    def office(self, event, /, **fields):
        self.now += timedelta(minutes=1)
        return super().office(event, **fields)

    @property
    def sent(self):
        return [reply.xml.decode() for reply in self.history.of(topics.REPLIES)]

    def compare(self, folder, *, received=None, sent=None, register=None, config=None, **options):
        """`received` and `sent` each change a message, or drop it by returning None."""
        messages = [*map(received or str, self.received), *map(sent or str, self.sent)]
        return run(folder, filter(None, messages), register or self.rows, config or self.config, **options)


def as_rejection(xml, *reasons):
    formats = Formats()
    document = formats.read(xml.encode())
    rows = [{"Secuencial": n, "CodigoMotivo": each, "Comentarios": "No."} for n, each in enumerate(reasons, 1)]
    body = {"Rechazos": {"FechaRechazo": text_of(xml, "FechaSolicitud")[:10], "Rechazo": rows}}
    return formats.write(
        type(document)("3.1", "MensajeRechazo", {"Cabecera": document.body["Cabecera"]} | body)
    ).decode()
