"""The commands that work on single messages and on the XSDs."""

from __future__ import annotations

import json
from pathlib import Path
from typing import BinaryIO

import click

from schemas import xsd as official
from schemas.documents import MAX_BYTES, Document, FormatError, Formats
from schemas.values import refusal
from schemas.versions import DEFAULT, VERSIONS
from streams.text import decode_text

_MAX_JSON_BYTES = 4 * MAX_BYTES

_xsd_dir_option = click.option(
    "--xsd-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help=f"The folder for the XSDs, in {official.SUBFOLDERS}. Default: $CUPSTREAM_XSD_DIR, else the user's cache.",
)
_prefer_option = click.option(
    "--prefer",
    type=click.Choice(VERSIONS),
    default=DEFAULT,
    show_default=True,
    help="The format version to try first. Many messages are valid in several.",
)


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@_xsd_dir_option
@_prefer_option
def validate(files: tuple[str, ...], xsd_dir: Path | None, prefer: str) -> None:
    """Check XML messages against the official XSDs.

    Names the file, line, element and cause of each fault, and exits with 1 if there is any.
    """
    formats = Formats(xsd_dir, prefer=prefer)
    results = [_validate_one(formats, name) for name in files]
    if not all(results):
        raise SystemExit(1)


def _validate_one(formats: Formats, name: str) -> bool:
    shown = click.format_filename(name)
    try:
        with click.open_file(name, "rb") as file:
            document = formats.read(file.read(MAX_BYTES + 1))
    except OSError as error:
        click.echo(f"{shown}: cannot be read: {error.strerror}")
    except FormatError as error:
        click.echo(_report(shown, error))
    else:
        click.echo(f"{shown}: valid: {_describe(document)}")
        return True
    return False


@click.command()
@click.argument("file", type=click.File("rb"))
@_xsd_dir_option
@_prefer_option
def convert(file: BinaryIO, xsd_dir: Path | None, prefer: str) -> None:
    """Print an XML message as JSON, or that JSON as XML.

    The content decides which way. FILE may be - for standard input.
    """
    data = file.read(_MAX_JSON_BYTES + 1)
    formats = Formats(xsd_dir, prefer=prefer)
    try:
        if _is_json(data):
            output = formats.write(formats.from_json(_json_text(data)))
        else:
            output = formats.to_json(formats.read(data)).encode() + b"\n"
    except FormatError as error:
        click.echo(_report(click.format_filename(getattr(file, "name", "-")), error), err=True)
        raise SystemExit(1) from None
    click.echo(output, nl=False)


@click.group()
def xsd() -> None:
    """Manage the CNMC's XSDs."""


@xsd.command()
@_xsd_dir_option
def fetch(xsd_dir: Path | None) -> None:
    """Download the XSDs ahead of time, and print their folder."""
    click.echo(official.fetch(xsd_dir))


def _is_json(data: bytes) -> bool:
    return data.decode(json.detect_encoding(data), "ignore").lstrip().startswith(("{", "["))


def _json_text(data: bytes) -> str:
    if len(data) > _MAX_JSON_BYTES:
        raise refusal("too_large", f"the JSON is over the limit of {_MAX_JSON_BYTES} bytes")
    try:
        return decode_text(data)
    except UnicodeDecodeError:
        raise refusal("malformed", "the JSON is not UTF-8, UTF-16 or Windows-1252 text") from None


def _describe(document: Document) -> str:
    header = document.body.get("Cabecera") or document.body.get("CabeceraReclamacion") or {}
    step = f"{header['CodigoDelProceso']} {header['CodigoDePaso']}, " if "CodigoDelProceso" in header else ""
    return f"{step}{document.root}, format {document.version}"


def _report(name: str, error: FormatError) -> str:
    lines = "\n".join(f"{name}: {error.reason}: {fault}" for fault in error.faults)
    return lines.encode(errors="backslashreplace").decode()  # A JSON key may hold half a surrogate pair.
