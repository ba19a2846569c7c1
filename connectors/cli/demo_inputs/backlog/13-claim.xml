<?xml version="1.0" encoding="UTF-8"?>
<MensajeReclamacionPeticion xmlns="http://localhost/elegibilidad">
  <CabeceraReclamacion>
    <CodigoREEEmpresaEmisora>0701</CodigoREEEmpresaEmisora>
    <CodigoREEEmpresaDestino>0999</CodigoREEEmpresaDestino>
    <CodigoDelProceso>R1</CodigoDelProceso>
    <CodigoDePaso>01</CodigoDePaso>
    <CodigoDeSolicitud>202600000113</CodigoDeSolicitud>
    <SecuencialDeSolicitud>01</SecuencialDeSolicitud>
    <FechaSolicitud>2026-03-18T11:45:00</FechaSolicitud>
    <CUPS>ES0999000000000013VM</CUPS>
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
        <Identificador>00000013J</Identificador>
      </IdCliente>
      <Nombre>
        <NombreDePila>Titular</NombreDePila>
        <PrimerApellido>Ejemplo 13</PrimerApellido>
      </Nombre>
      <IndicadorTipoDireccion>S</IndicadorTipoDireccion>
    </Cliente>
    <TipoReclamante>06</TipoReclamante>
    <Comentarios>El cliente no está de acuerdo con la lectura facturada.</Comentarios>
  </SolicitudReclamacion>
</MensajeReclamacionPeticion>
