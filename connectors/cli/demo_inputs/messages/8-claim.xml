<?xml version="1.0" encoding="UTF-8"?>
<MensajeReclamacionPeticion xmlns="http://localhost/elegibilidad">
  <CabeceraReclamacion>
    <CodigoREEEmpresaEmisora>0701</CodigoREEEmpresaEmisora>
    <CodigoREEEmpresaDestino>0999</CodigoREEEmpresaDestino>
    <CodigoDelProceso>R1</CodigoDelProceso>
    <CodigoDePaso>01</CodigoDePaso>
    <CodigoDeSolicitud>202600000010</CodigoDeSolicitud>
    <SecuencialDeSolicitud>01</SecuencialDeSolicitud>
    <FechaSolicitud>2026-03-04T10:00:00</FechaSolicitud>
    <CUPS>ES0999000000000008VT</CUPS>
  </CabeceraReclamacion>
  <SolicitudReclamacion>
    <DatosSolicitud>
      <Tipo>02</Tipo>
      <Subtipo>009</Subtipo>
    </DatosSolicitud>
    <VariablesDetalleReclamacion>
      <VariableDetalleReclamacion>
        <NumFacturaATR>F26-000214</NumFacturaATR>
      </VariableDetalleReclamacion>
    </VariablesDetalleReclamacion>
    <Cliente>
      <IdCliente>
        <TipoIdentificador>NI</TipoIdentificador>
        <Identificador>00000008P</Identificador>
      </IdCliente>
      <Nombre>
        <NombreDePila>Titular</NombreDePila>
        <PrimerApellido>Ejemplo 8</PrimerApellido>
      </Nombre>
      <IndicadorTipoDireccion>S</IndicadorTipoDireccion>
    </Cliente>
    <TipoReclamante>06</TipoReclamante>
    <Comentarios>El cliente no está de acuerdo con la lectura facturada.</Comentarios>
  </SolicitudReclamacion>
</MensajeReclamacionPeticion>
