<?xml version="1.0" encoding="UTF-8"?>
<MensajeAnulacionSolicitud xmlns="http://localhost/elegibilidad">
  <Cabecera>
    <CodigoREEEmpresaEmisora>0701</CodigoREEEmpresaEmisora>
    <CodigoREEEmpresaDestino>0999</CodigoREEEmpresaDestino>
    <CodigoDelProceso>B1</CodigoDelProceso>
    <CodigoDePaso>03</CodigoDePaso>
    <CodigoDeSolicitud>202600000006</CodigoDeSolicitud>
    <SecuencialDeSolicitud>01</SecuencialDeSolicitud>
    <FechaSolicitud>2026-03-11T09:10:00</FechaSolicitud>
    <CUPS>ES0999000000000004QL</CUPS>
  </Cabecera>
</MensajeAnulacionSolicitud>
