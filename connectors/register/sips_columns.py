"""The columns of the SIPS supply-point file. Two are misspelt in SIPS itself."""

from __future__ import annotations

from connectors.register.table import column_key

RETAILER = "codigoComercializadorVigente"
POWERS = tuple(f"potenciasContratadasEnWP{period}" for period in range(1, 7))
# A field of an address, and its column less the ending, which is PS or Titular.
ADDRESS_TEXTS = (
    ("street", "via"),
    ("number", "numFinca"),
    ("duplicate", "duplicadorFinca"),
    ("stair", "escalera"),
    ("floor", "piso"),
    ("door", "puerta"),
    ("clarifier", "aclaradorFinca"),
)
ADDRESS = (
    ("province", "codigoProvincia"),
    ("municipality", "codigoMunicipio"),
    ("town", "Poblacion"),
    ("postcode", "codigoPostal"),
    ("street_type", "tipoVia"),
    *ADDRESS_TEXTS,
    ("clarifier_type", "tipoAclaradorFinca"),
)
_FIRST_DATES = (
    "fechaAltaSuministro",
    "fechaUltimoCambioComercializador",
    "fechaLimiteDerechosReconocidos",
    "fechaUltimaLectura",
)
# The certificate's columns, less the ending: BIE in low voltage, APM in high.
CERTIFICATE = (("code", "codigo"), ("issued_on", "fechaEmision"), ("expires_on", "fechaCaducidad"))
CERTIFICATES = tuple(column + kind for kind in ("BIE", "APM") for _, column in CERTIFICATE)
LAST_CHANGE = "fechaUltimoMovimientoContrato"
DATES = (*_FIRST_DATES, LAST_CHANGE, *(column for column in CERTIFICATES if column.startswith("fecha")))
PROTECTED = "datosProtegidos"  # Ours: SIPS has no column for it.
SWITCH_IN_FLIGHT, SELF_CONSUMPTION = "cambioComercializadorEnCurso", "acogimientoAutoconsumo"
# No decision turns on these. They are kept as text with the point, its contract or its holder, and go when that does.
OF_THE_POINT = (
    *("nombreEmpresaDistribuidora", "XPS", "YPS", "HusoPS", "BandaPS", "PaisPS"),
    *("desProvinciaPS", "desMunicipioPS", "desPoblacionPS", "codigoClasificacionPS", "codigoPropiedadICP"),
    "fechaUltimoCambioAgregadorIndependiente",
    "cambioAgregadorIndependienteEnCurso",
    "codigoAgregadorIndependienteVigente",
    *("relacionTransformacionIntensidad", "potenciaCGPW", "codigoDHEquipoDeMedida", "codigoAccesibilidadContador"),
    *("codigoTensionMedida", "codigoClaseExpediente", "codigoMotivoExpediente", "codigoTipoSuministro"),
)
OF_THE_CONTRACT = ("codigoSegmentoCargoEnVigor", "tipoPerfilConsumo")
OF_THE_HOLDER = ("PaisTitular", "desProvinciaTitular", "desMunicipioTitular", "desPoblacionTitular")
POWER_CONTROL = ("tipoControDelPotencia", "codigoModoControlPotencia")
# What a row with no contract may still show of the last one.
LAST_TERMS = (
    *("codigoTarifaATREnVigor", *POWERS, *POWER_CONTROL, *OF_THE_CONTRACT),
    *("cnae", "codigoTipoContrato", "codigoPeriodicidadFacturacion"),
    *("esViviendaHabitual", "aplicacionBonoSocial", "suministroEsencial", SWITCH_IN_FLIGHT),
)
# Only the layout used until 2026 has these.
EARLIER_LAYOUT = ("municipioPS", "codigoComercializadora", "codigoTelegestion")
REQUIRED = ("cups", "codigoProvinciaPS", "codigoMunicipioPS", "codigoPostalPS", "codigoTensionV")
# A row that stops short of one of these may have been cut, and would lose a contract or a protection.
VITAL = (*REQUIRED, RETAILER, "suspensionSuminstroImpago", "idTitular", "suministroEsencial")
COLUMNS = (
    "codigoEmpresaDistribuidora",
    "cups",
    "referenciaCatastralPS",
    *(f"{column}PS" for _, column in ADDRESS),
    *_FIRST_DATES,
    "codigoTarifaATREnVigor",
    "codigoTensionV",
    "potenciaMaximaBIEW",
    "potenciaMaximaAPMW",
    "tipoControDelPotencia",
    "valorDerechosExtensionW",
    "valorDerechosAccesoW",
    "codigoPropiedadEquipoMedida",
    *POWERS,
    SWITCH_IN_FLIGHT,
    RETAILER,
    "suspensionSuminstroImpago",
    "tipoPersona",
    "tipoIdTitular",
    "idTitular",
    "nombreTitular",
    "apellido1Titular",
    "apellido2Titular",
    *(f"{column}Titular" for _, column in ADDRESS),
    "esViviendaHabitual",
    "codigoLecturaRemota",
    "codigoFasesEquipoMedida",
    SELF_CONSUMPTION,
    "aplicacionBonoSocial",
    "suministroEsencial",
    "cnae",
    "codigoTipoContrato",
    "codigoPeriodicidadFacturacion",
    "codigoModoControlPotencia",
    "codigoPSContratable",
    "motivoEstadoNoContratable",
    # An export's columns keep their places, so new ones go last.
    LAST_CHANGE,
    *CERTIFICATES,
    *OF_THE_POINT,
    *OF_THE_CONTRACT,
    *OF_THE_HOLDER,
    PROTECTED,
)
BY_KEY = {column_key(name): name for name in COLUMNS} | {
    "tipocontroldelpotencia": "tipoControDelPotencia",
    "suspensionsuministroimpago": "suspensionSuminstroImpago",
}
