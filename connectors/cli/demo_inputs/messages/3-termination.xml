<?xml version="1.0" encoding="UTF-8"?>
<MensajeBajaSuspension xmlns="http://localhost/elegibilidad">
  <Cabecera>
    <CodigoREEEmpresaEmisora>0701</CodigoREEEmpresaEmisora>
    <CodigoREEEmpresaDestino>0999</CodigoREEEmpresaDestino>
    <CodigoDelProceso>B1</CodigoDelProceso>
    <CodigoDePaso>01</CodigoDePaso>
    <CodigoDeSolicitud>202600000004</CodigoDeSolicitud>
    <SecuencialDeSolicitud>01</SecuencialDeSolicitud>
    <FechaSolicitud>2026-03-02T11:00:00</FechaSolicitud>
    <CUPS>ES0999000000000003QH</CUPS>
  </Cabecera>
  <BajaSuspension>
    <DatosSolicitud>
      <IndActivacion>F</IndActivacion>
      <FechaPrevistaAccion>2026-03-18</FechaPrevistaAccion>
      <Motivo>01</Motivo>
    </DatosSolicitud>
    <Cliente>
      <IdCliente>
        <TipoIdentificador>NI</TipoIdentificador>
        <Identificador>00000003A</Identificador>
        <TipoPersona>F</TipoPersona>
      </IdCliente>
      <Nombre>
        <NombreDePila>Titular</NombreDePila>
        <PrimerApellido>Ejemplo</PrimerApellido>
      </Nombre>
    </Cliente>
    <Contacto>
      <PersonaDeContacto>Titular de ejemplo</PersonaDeContacto>
      <Telefono>
        <PrefijoPais>34</PrefijoPais>
        <Numero>600000000</Numero>
      </Telefono>
    </Contacto>
  </BajaSuspension>
</MensajeBajaSuspension>
