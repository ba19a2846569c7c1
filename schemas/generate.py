"""Writes the .avsc files: messages from the XSDs, records from `schemas.records`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import click

from schemas.catalog import AVRO_DIR, MESSAGE_TOPICS, NO_PROCESS, RECORD_TOPICS, RELEASED_DIR, body_field, define_once
from schemas.records import Envelope
from schemas.structs import avro_type
from schemas.versions import BY_NAME, IN_BODY, LATER
from schemas.xsd import SUBFOLDERS, XsdError, locate
from schemas.xsd_types import read_definitions, root_record


def schema_files(xsd_dir: Path) -> dict[str, str]:
    """Each file's text, by its name."""
    versions = {name: read_definitions(xsd_dir, name) for name in BY_NAME}

    def bodies(roots: list[str], *names: str) -> list[Any]:
        return [root_record(versions[name][root]) for name in names for root in roots if root in versions[name]]

    unused = {root for version in versions.values() for root in version}.difference(*MESSAGE_TOPICS.values())
    schemas = {topic: avro_type(cls) for topic, cls in RECORD_TOPICS.items()}
    for topic, roots in (MESSAGE_TOPICS | {NO_PROCESS: sorted(unused)}).items():
        fields = [
            {"name": "envelope", "type": avro_type(Envelope)},
            {"name": "body", "type": bodies(roots, *IN_BODY)},
            *({"name": body_field(name), "type": ["null", *bodies(roots, name)], "default": None} for name in LATER),
        ]
        schemas[topic] = {"type": "record", "name": f"cupstream.{_message_name(topic)}", "fields": fields}
    return {f"{topic}.avsc": _layout(define_once(schema, {}), 0) + "\n" for topic, schema in schemas.items()}


def _message_name(topic: str) -> str:
    return {"invoices": "Invoice", NO_PROCESS: "Other"}.get(topic, topic.removeprefix("in.").upper()) + "Message"


def _layout(node: Any, depth: int) -> str:
    """JSON with one field a line, so that a change reads well as a diff."""
    if isinstance(node, list):
        return "[" + ", ".join(_layout(item, depth) for item in node) + "]"
    if not isinstance(node, dict):
        return json.dumps(node)
    entries = [f'"{key}": {_layout(value, depth)}' for key, value in node.items() if key != "fields"]
    if "fields" in node:
        lines = ",".join(f"\n{'  ' * (depth + 1)}{_layout(field, depth + 1)}" for field in node["fields"])
        entries.append(f'"fields": [{lines}\n{"  " * depth}]')
    return "{" + ", ".join(entries) + "}"


@click.command(help=__doc__)
@click.option("--xsd-dir", type=click.Path(path_type=Path), help=f"The folder that holds {SUBFOLDERS}.")
@click.option("--release", metavar="VERSION", help="Also keep a copy, with which later schemas must stay compatible.")
def main(xsd_dir: Path | None, release: str | None) -> None:
    try:
        files = schema_files(locate(xsd_dir))
    except XsdError as error:
        raise click.ClickException(str(error)) from error
    if release and (RELEASED_DIR / release).exists():
        raise click.ClickException(f"{RELEASED_DIR / release} exists, and a released schema never changes")
    for folder in [AVRO_DIR, RELEASED_DIR / release] if release else [AVRO_DIR]:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            path = folder / name
            if not path.exists() or path.read_text(encoding="utf-8") != text:
                path.write_text(text, encoding="utf-8")
                click.echo(f"wrote {path}")


if __name__ == "__main__":
    main()
