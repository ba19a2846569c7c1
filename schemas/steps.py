"""Every step of the sixteen processes: who sends it, and which root elements it may have."""

from __future__ import annotations

PROCESSES = ("C1", "C2", "M1", "M2", "A3", "B1", "B2", "T1", "E1", "E2", "D1", "R1", "W1", "P0", "F1", "Q1")

RETAILER = "retailer"
REFERENCE = "reference"  # Only a reference retailer (COR).
DISTRIBUTOR = "distributor"
BILLING = "billing"  # The distributor's billing system.

_REJECTION = "MensajeRechazo"

# Processes, step, sender, then the roots: an acceptance before a rejection.
_ROWS: tuple[tuple[str, ...], ...] = (
    ("C1", "01", RETAILER, "MensajeCambiodeComercializadorSinCambios"),
    ("C1", "02", DISTRIBUTOR, "MensajeAceptacionCambiodeComercializadorSinCambios", _REJECTION),
    ("C1", "05", DISTRIBUTOR, "MensajeActivacionCambiodeComercializadorSinCambios"),
    ("C2", "01", RETAILER, "MensajeCambiodeComercializadorConCambios"),
    ("C2", "02", DISTRIBUTOR, "MensajeAceptacionCambiodeComercializadorConCambios", _REJECTION),
    ("C2", "05", DISTRIBUTOR, "MensajeActivacionCambiodeComercializadorConCambios"),
    ("C1 C2", "06", DISTRIBUTOR, "MensajeActivacionComercializadorSaliente"),
    ("C1 C2", "11", DISTRIBUTOR, "MensajeAceptacionCambiodeComercializadorSaliente"),
    ("C1 C2", "12", DISTRIBUTOR, "MensajeRechazoCambiodeComercializadorSaliente"),
    ("C2 M1 A3 E1 E2", "03", DISTRIBUTOR, "MensajeIncidenciasATRDistribuidor"),
    ("C2 M1 A3 E1 E2", "13", RETAILER, "MensajeContestacionIncidencia"),
    ("C1 C2 M1 A3 E1 E2", "04", DISTRIBUTOR, _REJECTION),
    ("C1 C2 E1 E2", "08", RETAILER, "MensajeAnulacionSolicitud"),
    ("C1 C2 E1 E2", "09", DISTRIBUTOR, "MensajeAceptacionAnulacion", _REJECTION),
    ("C1 C2 E1 E2 T1", "10", DISTRIBUTOR, "MensajeAceptacionAnulacion"),
    ("M1", "01", RETAILER, "MensajeModificacionDeATR"),
    ("M1", "02", DISTRIBUTOR, "MensajeAceptacionModificacionDeATR", _REJECTION),
    ("M1", "05", DISTRIBUTOR, "MensajeActivacionModificacionDeATR"),
    ("M1 A3", "06", RETAILER, "MensajeAnulacionSolicitud"),
    ("M1 A3", "07", DISTRIBUTOR, "MensajeAceptacionAnulacion", _REJECTION),
    ("M2", "02", DISTRIBUTOR, _REJECTION),
    ("M2", "05", DISTRIBUTOR, "MensajeActivacionModificacionDeATRUnidir"),
    ("A3", "01", RETAILER, "MensajeAlta"),
    ("A3", "02", DISTRIBUTOR, "MensajeAceptacionAlta", _REJECTION),
    ("A3", "05", DISTRIBUTOR, "MensajeActivacionAlta"),
    ("B1", "01", RETAILER, "MensajeBajaSuspension"),
    ("B1", "02", DISTRIBUTOR, "MensajeAceptacionBajaSuspension", _REJECTION),
    ("B1", "03", RETAILER, "MensajeAnulacionSolicitud"),
    ("B1", "04", DISTRIBUTOR, "MensajeAceptacionAnulacionBaja", _REJECTION),
    ("B1", "05", DISTRIBUTOR, "MensajeActivacionBajaSuspension"),
    ("B1", "06", DISTRIBUTOR, "MensajeIncidenciasATRDistribuidor"),
    ("B1", "07", DISTRIBUTOR, _REJECTION),
    ("B1", "16", RETAILER, "MensajeContestacionIncidencia"),
    ("B2", "05", DISTRIBUTOR, "MensajeActivacionBajaUnidireccional"),
    ("T1", "01", DISTRIBUTOR, "MensajeSolicitudTraspasoCOR"),
    ("T1", "02", REFERENCE, "MensajeAceptacionTraspasoCOR", "MensajeRechazoTraspasoCOR"),
    ("T1", "05", DISTRIBUTOR, "MensajeActivacionTraspasoCOR"),
    ("T1", "06", DISTRIBUTOR, "MensajeActivacionComercializadorSalienteT1"),
    ("E1", "01", RETAILER, "MensajeSolicitudDesistimiento"),
    ("E1", "02", DISTRIBUTOR, "MensajeAceptacionDesistimiento", _REJECTION),
    ("E1", "05", DISTRIBUTOR, "MensajeActivacionDesistimiento"),
    ("E1", "06", DISTRIBUTOR, "MensajeNotificacionActivacionPorDesistimiento"),
    ("E1", "11", DISTRIBUTOR, "MensajeAceptacionDesistimiento"),
    ("E1", "12", DISTRIBUTOR, "MensajeRechazoDesistimiento"),
    ("E2", "01", RETAILER, "MensajeSolicitudReposicion"),
    ("E2", "02", DISTRIBUTOR, "MensajeAceptacionReposicion", _REJECTION),
    ("E2", "05", DISTRIBUTOR, "MensajeActivacionReposicion"),
    ("E2", "06", DISTRIBUTOR, "MensajeNotificacionActivacionPorReposicion"),
    ("E2", "12", DISTRIBUTOR, "MensajeRechazoReposicion"),
    ("E2", "14", DISTRIBUTOR, "MensajeConsultaSolicitudReposicion"),
    ("E2", "15", RETAILER, "MensajeAceptacionReposicionReceptor", "MensajeRechazoReposicionReceptor"),
    ("D1", "01", DISTRIBUTOR, "MensajeNotificacionCambiosATRDesdeDistribuidor"),
    ("D1", "02", RETAILER, "MensajeAceptacionNotificacionCambiosATRDesdeDistribuidor", "MensajeRechazoD1"),
    ("D1", "10", DISTRIBUTOR, "MensajeAnulacionD1"),
    ("R1", "01", RETAILER, "MensajeReclamacionPeticion"),
    ("R1", "02", DISTRIBUTOR, "MensajeAceptacionReclamacion", "MensajeRechazoReclamacion"),
    ("R1", "03", DISTRIBUTOR, "MensajePeticionInformacionAdicionalReclamacion"),
    ("R1", "04", RETAILER, "MensajeEnvioInformacionReclamacion"),
    ("R1", "05", DISTRIBUTOR, "MensajeCierreReclamacion"),
    ("R1", "08", RETAILER, "MensajeAnulacionSolicitudReclamacion"),
    ("R1", "09", DISTRIBUTOR, "MensajeAceptacionAnulacionReclamacion", "MensajeRechazoReclamacion"),
    ("W1", "01", RETAILER, "MensajeSolicitudAportacionLectura"),
    ("W1", "02", DISTRIBUTOR, "AceptacionAportacionLectura", _REJECTION),
    ("P0", "01", RETAILER, "MensajeSolicitudInformacionAlRegistroDePS"),
    ("P0", "02", DISTRIBUTOR, "MensajeEnvioInformacionPS", "MensajeRechazoP0"),
    ("F1", "01", BILLING, "MensajeFacturacion"),
    ("Q1", "01", BILLING, "MensajeSaldoLecturasFacturacion"),
)

_STEPS = {(process, row[1]): (row[2], row[3:]) for row in _ROWS for process in row[0].split()}


def steps_of(process: str) -> tuple[str, ...]:
    return tuple(sorted(step for owner, step in _STEPS if owner == process))


def roots(process: str, step: str) -> tuple[str, ...]:
    """The root elements that a step may have, the acceptance first. None, if there is no such step."""
    row = _STEPS.get((process, step))
    return row[1] if row else ()


def sent_by(process: str, step: str) -> str | None:
    row = _STEPS.get((process, step))
    return row[0] if row else None
