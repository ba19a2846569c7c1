<?xml version="1.0" encoding="UTF-8"?>
<MensajeCambiodeComercializadorConCambios xmlns="http://localhost/elegibilidad">
  <Cabecera>
    <CodigoREEEmpresaEmisora>0703</CodigoREEEmpresaEmisora>
    <CodigoREEEmpresaDestino>0999</CodigoREEEmpresaDestino>
    <CodigoDelProceso>C2</CodigoDelProceso>
    <CodigoDePaso>01</CodigoDePaso>
    <CodigoDeSolicitud>202600000110</CodigoDeSolicitud>
    <SecuencialDeSolicitud>01</SecuencialDeSolicitud>
    <FechaSolicitud>2026-03-30T10:30:00</FechaSolicitud>
    <CUPS>ES0999000000000010VW</CUPS>
  </Cabecera>
  <CambiodeComercializadorConCambios>
    <DatosSolicitud>
      <TipoModificacion>N</TipoModificacion>
      <IndActivacion>A</IndActivacion>
      <ContratacionIncondicionalPS>S</ContratacionIncondicionalPS>
      <ContratacionIncondicionalBS>S</ContratacionIncondicionalBS>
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
        <Identificador>00000010X</Identificador>
        <TipoPersona>F</TipoPersona>
      </IdCliente>
      <Nombre>
        <NombreDePila>Titular</NombreDePila>
        <PrimerApellido>Ejemplo</PrimerApellido>
      </Nombre>
      <IndicadorTipoDireccion>S</IndicadorTipoDireccion>
    </Cliente>
  </CambiodeComercializadorConCambios>
</MensajeCambiodeComercializadorConCambios>
