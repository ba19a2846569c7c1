"""Run by gestionatr's own Python: reads each file named on standard input, and prints what it saw as JSON lines."""

import functools
import json
import sys

from gestionatr.input import messages
from gestionatr.input.messages import message
from lxml import etree


class SchemasOnce:
    """gestionatr compiles an XSD for every message. Validation stays on."""

    compiled = {}

    def __getattr__(self, name):
        return getattr(etree, name)

    def XMLSchema(self, file):
        if file.name not in self.compiled:
            self.compiled[file.name] = etree.XMLSchema(file=file)
        return self.compiled[file.name]


@functools.cache
def accessors(kind):
    return [name for name in dir(kind) if isinstance(getattr(kind, name), property)]


def touch(value, path, seen):
    if isinstance(value, list | tuple):
        for item in value:
            touch(item, path, seen)
    elif type(value).__module__.startswith("gestionatr"):
        for name in accessors(type(value)):
            try:
                part = getattr(value, name)
            except Exception as error:
                seen["errors"][f"{path}{name}"] = f"{type(error).__name__}: {error}"
            else:
                touch(part, f"{path}{name}.", seen)
    elif isinstance(value, str) and value:
        seen["values"].setdefault(path[:-1], value)


def read(path):
    seen = {"file": path, "errors": {}, "values": {}}
    try:
        with open(path, "rb") as file:
            xml = file.read()
        parsed = getattr(messages, messages.Message(xml).tipus)(xml)
        parsed.parse_xml()
    except Exception as error:
        seen["errors"]["parse_xml"] = f"{type(error).__name__}: {getattr(error, 'value', error)}"
    else:
        touch(parsed, "", seen)
    return seen


if __name__ == "__main__":
    message.etree = SchemasOnce()
    for line in sys.stdin:
        print(json.dumps(read(line.rstrip("\n"))))
