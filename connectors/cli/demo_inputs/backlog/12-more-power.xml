<?xml version="1.0" encoding="UTF-8"?>
<MensajeModificacionDeATR xmlns="http://localhost/elegibilidad">
  <Cabecera>
    <CodigoREEEmpresaEmisora>0701</CodigoREEEmpresaEmisora>
    <CodigoREEEmpresaDestino>0999</CodigoREEEmpresaDestino>
    <CodigoDelProceso>M1</CodigoDelProceso>
    <CodigoDePaso>01</CodigoDePaso>
    <CodigoDeSolicitud>202600000112</CodigoDeSolicitud>
    <SecuencialDeSolicitud>01</SecuencialDeSolicitud>
    <FechaSolicitud>2026-03-13T09:20:00</FechaSolicitud>
    <CUPS>ES0999000000000012VG</CUPS>
  </Cabecera>
  <ModificacionDeATR>
    <DatosSolicitud>
      <TipoModificacion>N</TipoModificacion>
      <IndActivacion>A</IndActivacion>
    </DatosSolicitud>
    <Contrato>
      <TipoContratoATR>01</TipoContratoATR>
      <CondicionesContractuales>
        <TarifaATR>018</TarifaATR>
        <PotenciasContratadas>
          <Potencia Periodo="1">5750</Potencia>
          <Potencia Periodo="2">5750</Potencia>
        </PotenciasContratadas>
      </CondicionesContractuales>
      <Contacto>
        <PersonaDeContacto>Titular de ejemplo</PersonaDeContacto>
        <Telefono>
          <PrefijoPais>34</PrefijoPais>
          <Numero>600000000</Numero>
        </Telefono>
      </Contacto>
    </Contrato>
    <Cliente>
      <IdCliente>
        <TipoIdentificador>NI</TipoIdentificador>
        <Identificador>00000012N</Identificador>
        <TipoPersona>F</TipoPersona>
      </IdCliente>
      <Nombre>
        <NombreDePila>Titular</NombreDePila>
        <PrimerApellido>Ejemplo</PrimerApellido>
      </Nombre>
      <IndicadorTipoDireccion>S</IndicadorTipoDireccion>
    </Cliente>
  </ModificacionDeATR>
</MensajeModificacionDeATR>
