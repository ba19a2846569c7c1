"""The columns of the SIPS supply-point file that the register has a place for. Two are misspelt in SIPS itself."""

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
DATES = (
    "fechaAltaSuministro",
    "fechaUltimoCambioComercializador",
    "fechaLimiteDerechosReconocidos",
    "fechaUltimaLectura",
)
REQUIRED = ("cups", "codigoProvinciaPS", "codigoMunicipioPS", "codigoPostalPS", "codigoTensionV")
# A row that stops short of one of these may have been cut, and would lose a contract or a protection.
VITAL = (*REQUIRED, RETAILER, "suspensionSuminstroImpago", "idTitular", "suministroEsencial")
COLUMNS = (
    "codigoEmpresaDistribuidora",
    "cups",
    "referenciaCatastralPS",
    *(f"{column}PS" for _, column in ADDRESS),
    *DATES,
    "codigoTarifaATREnVigor",
    "codigoTensionV",
    "potenciaMaximaBIEW",
    "potenciaMaximaAPMW",
    "tipoControDelPotencia",
    "valorDerechosExtensionW",
    "valorDerechosAccesoW",
    "codigoPropiedadEquipoMedida",
    *POWERS,
    "cambioComercializadorEnCurso",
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
    "acogimientoAutoconsumo",
    "aplicacionBonoSocial",
    "suministroEsencial",
    "cnae",
    "codigoTipoContrato",
    "codigoPeriodicidadFacturacion",
    "codigoModoControlPotencia",
    "codigoPSContratable",
    "motivoEstadoNoContratable",
)
BY_KEY = {column_key(name): name for name in COLUMNS} | {
    "tipocontroldelpotencia": "tipoControDelPotencia",
    "suspensionsuministroimpago": "suspensionSuminstroImpago",
}
