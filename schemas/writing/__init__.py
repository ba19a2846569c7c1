"""Turns what the rules want said into a document of any format version."""

from __future__ import annotations

from datetime import datetime

from schemas import steps
from schemas.messages import Content, Header, Rejection
from schemas.values import Document
from schemas.versions import BY_NAME
from schemas.writing import contracting, look_up, services
from schemas.writing.text import Sheet

_WRITERS = contracting.WRITERS | services.WRITERS | look_up.WRITERS


def to_document(
    version: str, header: Header, content: Content, local_time: datetime, technology: str | None = None
) -> Document:
    roots = steps.roots(header.process, header.step)
    root = roots[-1] if isinstance(content, Rejection) else roots[0]
    body = _WRITERS[root](content, Sheet(BY_NAME[version], local_time, technology))
    body["CabeceraReclamacion" if header.process == "R1" else "Cabecera"] = {
        "CodigoREEEmpresaEmisora": header.sender,
        "CodigoREEEmpresaDestino": header.recipient,
        "CodigoDelProceso": header.process,
        "CodigoDePaso": header.step,
        "CodigoDeSolicitud": header.code,
        "SecuencialDeSolicitud": header.sequence,
        "FechaSolicitud": local_time.replace(microsecond=0, tzinfo=None).isoformat(),
        "CUPS": header.cups,
    }
    return Document(version, root, body)
