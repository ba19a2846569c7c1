"""Opens what a sender handed over: one message, or a ZIP of them. Nothing is ever extracted to disk."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import BinaryIO

from msgspec.structs import replace

from connectors.intake.admission import Admission, Admitted, Arrival, Unread, refuse
from schemas.records import DeadLetter
from streams.config import Limits

ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_DIRECTORY_BYTES_A_MEMBER = 400  # Ample for a name and its extra fields.
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OverflowError)
_BEFORE_THE_XML = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"  # Byte order marks, and UTF-16's other halves.

Keep = Callable[[], str]  # Saves the whole file, when a dead letter cannot hold it, and says where.


class _Refused(Exception):
    """Its arguments are a dead letter's reason and detail."""


def unpack(
    admission: Admission, arrival: Arrival, file: BinaryIO, keep: Keep, skip: int = 0
) -> Iterator[Admitted | DeadLetter]:
    """One verdict for each message, in a fixed order, less the first `skip`."""
    with closing(contents(admission, arrival, file, keep, skip)) as found:
        for each in found:
            yield admission.message(*each) if isinstance(each, Unread) else each


def contents(
    admission: Admission, arrival: Arrival, file: BinaryIO, keep: Keep, skip: int = 0
) -> Generator[Unread | DeadLetter, None, None]:
    """The same, with no XML read yet."""
    limit = admission.limits.message_bytes
    is_zip = file.read(4) in ZIP_SIGNATURES
    size = file.seek(0, 2)
    file.seek(0)
    try:
        if is_zip:
            yield from _members(admission, arrival, file, keep, skip)
        elif size > limit:
            raise _Refused("too_large", f"the message is over the limit of {limit} bytes")
        elif not skip:
            yield _if_xml(arrival, file.read(size))
    except _Refused as refusal:
        if skip == 1:  # This very refusal is committed already.
            return
        reason, detail = refusal.args
        file.seek(0)
        if size <= limit:
            yield refuse(arrival, reason, detail, "other", file.read(size))
        else:
            yield refuse(arrival, reason, f"{detail}; the file is kept as {keep()}", "other", b"")


def sizes(file: BinaryIO, limits: Limits) -> list[int]:
    """Of the messages in a retailer's file, without reading any. Empty for a ZIP that will be refused whole."""
    try:
        if file.read(4) not in ZIP_SIGNATURES:
            return [file.seek(0, 2)]
        with _open(file, limits.zip_members) as archive:
            found = [member.file_size for member in _files(archive)]
        return found if len(found) <= limits.zip_members and sum(found) <= limits.zip_expanded_bytes else []
    except _Refused:
        return []
    finally:
        file.seek(0)


def significant(start: bytes) -> bytes:
    """The start of a file from its first character that counts."""
    return start.lstrip(_BEFORE_THE_XML)


def _if_xml(arrival: Arrival, content: bytes) -> Unread | DeadLetter:
    if content.startswith(ZIP_SIGNATURES):
        return refuse(arrival, "malformed", "a ZIP inside a ZIP is opened only if you retry it", "other", content)
    if significant(content[:1024])[:1] not in (b"<", b""):
        what = "a PDF, not XML" if content.startswith(b"%PDF") else "not XML"
        return refuse(arrival, "malformed", f"this is {what}", "other", content)
    return Unread(arrival, content)


def _members(
    admission: Admission, arrival: Arrival, file: BinaryIO, keep: Keep, skip: int
) -> Iterator[Unread | DeadLetter]:
    limits = admission.limits
    most, most_bytes = limits.zip_members, limits.zip_expanded_bytes
    if arrival.sender in admission.distributor:
        most, most_bytes = limits.bulk_zip_members, limits.bulk_zip_expanded_bytes
    with _open(file, most) as archive:
        members = _files(archive)
        if not members:
            raise _Refused("malformed", "the ZIP is empty")
        if len(members) > most:
            raise _too_many(most)
        if sum(member.file_size for member in members) > most_bytes:
            raise _Refused("too_large", f"the ZIP expands to more than the limit of {most_bytes} bytes")
        for number, member in enumerate(members[skip:], skip + 1):
            part = replace(arrival, id=f"{arrival.id}.{number}", source=f"{arrival.source}/{member.filename[:255]}")
            try:
                content = _read(archive, member, limits.message_bytes)
            except _Refused as refusal:
                reason, detail = refusal.args
                yield refuse(part, reason, f"{detail}; the ZIP is kept as {keep()}", "other", b"")
            else:
                yield _if_xml(part, content)


def _files(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    return [member for member in archive.infolist() if not member.filename.endswith("/") or member.file_size]


def _open(file: BinaryIO, most: int) -> zipfile.ZipFile:
    try:
        # zipfile loads the whole directory on opening, and has no public way to ask its size first.
        end = zipfile._EndRecData(file)  # type: ignore[attr-defined]
        count, size = end[4:6] if end else (0, 0)
        if size > 65536 + most * _DIRECTORY_BYTES_A_MEMBER:
            raise _too_many(most)
        archive = zipfile.ZipFile(file)
        if (len(archive.infolist()) - count) % 65536:  # Old tools let the count wrap.
            raise zipfile.BadZipFile(f"it should have {count} members")
        return archive
    except (*_ZIP_ERRORS, OSError) as error:
        raise _Refused("malformed", f"the ZIP is damaged or cut short: {error}") from None


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo, limit: int) -> bytes:
    if member.file_size > limit:
        raise _Refused("too_large", f"the member is over the limit of {limit} bytes")
    if member.flag_bits & 1:
        raise _Refused("malformed", "the member is encrypted")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # The others expand without bound.
        raise _Refused("malformed", "the member's compression is not supported; use Deflate")
    try:
        with archive.open(member) as content:
            return content.read(member.file_size + 1)
    except (*_ZIP_ERRORS, OSError) as error:
        raise _Refused("malformed", f"the member is damaged: {error}") from None


def _too_many(most: int) -> _Refused:
    return _Refused("too_large", f"the ZIP has more than the limit of {most} members")
