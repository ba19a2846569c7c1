"""Table 82's subtypes of claim: the type that each belongs to, and the elements that it cannot do without."""

from __future__ import annotations

_SUBTYPES_BY_TYPE = {
    "01": "001 002 038 070",
    "02": "003 004 005 006 007 008 009 010 011 012 036 037 040 046 047 049 057 067 069 073 075",
    "03": "013 014 015 034 035 045 048 058 059 060 061 062 063 064 065 066 071 072 074 076 077 078 079 080 081 082 083",
    "04": "018 019",
    "05": "020 021 022 023 039",
    "06": "024 025 026 041 042 043 044",
    "07": "027 028 029 030 031 032",
}
TYPE_OF = {subtype: kind for kind, subtypes in _SUBTYPES_BY_TYPE.items() for subtype in subtypes.split()}


def _all_but(subtypes: str) -> str:
    return " ".join(TYPE_OF.keys() - subtypes.split())


_NEEDED_BY = {
    "CUPS": _all_but("018 019 024 025 026 029 030 031 041 057 070 082"),
    "Cliente": (
        "001 002 003 004 005 006 007 008 009 010 011 012 013 014 018 019 036 038 040 042 057 073 075 076 079 082 083"
    ),
    "Comentarios": _all_but("014 015 034 035 058 059 060 061 062 063 064 065 066 071 072 074 077 078 079 080 081 083"),
    "Contacto": "001 014 024 025 041 042 043 044 067 076 083",
    "Telefono": "001 003 004 005 014 018 019 025 041 042 043 044 067 073 076 083",  # Anyone's.
    "NumExpedienteAcometida": "018 019 030 031 076",
    "NumExpedienteFraude": "057 082",
    "FechaIncidente": "001 004",
    "NumFacturaATR": "007 008 009 010 011 012 036 040 047 069 075",
    "TipoConceptoFacturado": "008",
    "FechaLectura": "036",
    "CAU": "077",
    "LecturasAportadas": "036",
    "DisconformidadAutoconsumo": "075",
    "CodigoIncidencia": "003",
    "CodigoSolicitud": "013 015 032 034 035 048 058 059 060 061 062 063 064 065 066 071 072 074 077 078 080 081",
    "ParametroContratacion": "034 066",
    "TipoDeAtencionIncorrecta": "001",
    "MotivoConsulta": "076",
    "IBAN": "014 083",
    "CodigoSolicitudReclamacion": "023 029 070 074",
    "FechaDesde": "020 021 022 024 025 039 046 049",
    "FechaHasta": "020 021 022 024 025 039 046 049",
    "ImporteReclamado": "004 021",
    "UbicacionIncidencia": "024 026 041",
}
NEEDS = {subtype: tuple(name for name, by in _NEEDED_BY.items() if subtype in by.split()) for subtype in TYPE_OF}
