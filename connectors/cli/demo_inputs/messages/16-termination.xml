<?xml version="1.0" encoding="UTF-8"?>
<MensajeBajaSuspension xmlns="http://localhost/elegibilidad">
  <Cabecera>
    <CodigoREEEmpresaEmisora>0701</CodigoREEEmpresaEmisora>
    <CodigoREEEmpresaDestino>0999</CodigoREEEmpresaDestino>
    <CodigoDelProceso>B1</CodigoDelProceso>
    <CodigoDePaso>01</CodigoDePaso>
    <CodigoDeSolicitud>202600000031</CodigoDeSolicitud>
    <SecuencialDeSolicitud>01</SecuencialDeSolicitud>
    <FechaSolicitud>2026-03-06T09:30:00</FechaSolicitud>
    <CUPS>ES0999000000000016VP</CUPS>
  </Cabecera>
  <BajaSuspension>
    <DatosSolicitud>
      <IndActivacion>F</IndActivacion>
      <FechaPrevistaAccion>2026-03-25</FechaPrevistaAccion>
      <Motivo>01</Motivo>
    </DatosSolicitud>
    <Cliente>
      <IdCliente>
        <TipoIdentificador>NI</TipoIdentificador>
        <Identificador>00000016Q</Identificador>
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
