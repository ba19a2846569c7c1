<?xml version="1.0" encoding="UTF-8"?>
<MensajeAnulacionSolicitud xmlns="http://localhost/elegibilidad">
  <Cabecera>
    <CodigoREEEmpresaEmisora>0702</CodigoREEEmpresaEmisora>
    <CodigoREEEmpresaDestino>0999</CodigoREEEmpresaDestino>
    <CodigoDelProceso>C1</CodigoDelProceso>
    <CodigoDePaso>08</CodigoDePaso>
    <CodigoDeSolicitud>202600000003</CodigoDeSolicitud>
    <SecuencialDeSolicitud>01</SecuencialDeSolicitud>
    <FechaSolicitud>2026-03-10T17:00:00</FechaSolicitud>
    <CUPS>ES0999000000000002QV</CUPS>
  </Cabecera>
</MensajeAnulacionSolicitud>
