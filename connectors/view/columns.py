"""How values are kept in the view, alike in SQLite and in PostgreSQL."""

from __future__ import annotations

import zlib
from datetime import UTC, datetime, timedelta

from sqlalchemy import BigInteger, Dialect, Integer, LargeBinary, Text, TypeDecorator

NEVER = 2**62  # The due time of what has none, so that it sorts last.
Whole = BigInteger().with_variant(Integer(), "sqlite")  # Only this spelling makes a key SQLite's own row id.

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_INSTANT = timedelta(microseconds=1)
# A record is too short to compress by itself, so zlib is primed with what records usually say.
# This is format: with one byte changed, no stored record can be read.
_PRIMER = (
    b'<?xml version="1.0" encoding="UTF-8"?> xmlns="http://localhost/elegibilidad"><Cabecera><CodigoREEEmpresaEmisora>'
    b"</CodigoREEEmpresaEmisora><CodigoREEEmpresaDestino></CodigoREEEmpresaDestino><CodigoDelProceso>"
    b"</CodigoDelProceso><CodigoDePaso>01</CodigoDePaso><CodigoDeSolicitud></CodigoDeSolicitud><SecuencialDeSolicitud>"
    b"01</SecuencialDeSolicitud><Fecha></Fecha><CUPS></CUPS></Cabecera>"
    b'{"type":"supply_point","cups":"ES0","address":{"province":"","municipality":"","postcode":"","street_type":"CL",'
    b'"street":"","number":"","floor":"","door":""},"voltage":"02","max_power_w":,"remote_managed":true,"reading_day":'
    b',"protected":false,"meter":{"dials":6,"read_on":"20","readings":{"AE":{"91":"","92":"","93":""}},"serial":""},'
    b'"contract":{"code":"","retailer":"","holder":{"id_type":"NI","id":"","person":"F","company":"","first_name":"",'
    b'"surname":"","second_surname":"","phone":"6","email":""},"type":"01","tariff":"018","powers_w":[00,00],'
    b'"cnae":"9820","starts_on":"20'
    b'{"kind":"order","order":{"action":"","state":"issued","issued_at":"","site_visit":false,"non_payment":false,'
    b'"contact_name":null,"contact_phone":null,"voltage":null,"note":""'
    b'{"kind":"case","state":{"id":"","motive":null,"status":"activated","status":"accepted","in_flight":false,'
    b'"planned_on":null,"reason":null,"deadlines":[{"name":"","due_at":"","level":"running"}]'
    b'{"kind":"office","what":"supply_point","actor":"{"kind":"received","source":"","received_at":"20'
    b'{"kind":"sent","case":"","answers":"","rejection":"","comment":"{"kind":"invoice","id":"","at":"20Z","key":"ES0",'
    b'"cups":"ES0","retailer":"0","process":"F1","step":"01","request_code":"'
)


def micros(moment: datetime) -> int:
    return (moment - _EPOCH) // _INSTANT


def moment(value: int) -> datetime:
    return _EPOCH + value * _INSTANT


class Name(TypeDecorator[str]):
    """Text to look up by. PostgreSQL refuses a NUL, and a long value in an index, and one record must not stop it."""

    impl = Text().with_variant(Text(collation="C"), "postgresql")
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and value[:512].replace("\0", "\ufffd")


class Packed(TypeDecorator[bytes]):
    """Compressed bytes. Release 0.1.0 kept JSON as it was, which never starts as zlib's output does."""

    impl = LargeBinary
    cache_ok = True

    def process_bind_param(self, value: bytes | None, dialect: Dialect) -> bytes | None:
        if value is None:
            return None
        packer = zlib.compressobj(zdict=_PRIMER)
        return packer.compress(value) + packer.flush()

    def process_result_value(self, value: bytes | None, dialect: Dialect) -> bytes | None:
        return zlib.decompressobj(zdict=_PRIMER).decompress(value) if value and value[:1] == b"x" else value
