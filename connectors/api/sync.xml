<?xml version="1.0" encoding="UTF-8"?>
<wsdl:definitions name="Sync" targetNamespace="http://localhost/elegibilidad"
    xmlns:wsdl="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/"
    xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:p0="http://localhost/elegibilidad">
  <wsdl:documentation>
    Looks up a supply point. Paso01 holds a MensajeSolicitudInformacionAlRegistroDePS, and return holds a
    MensajeEnvioInformacionPS or a MensajeRechazoP0. The CNMC's XSDs define all three.
  </wsdl:documentation>
  <wsdl:types>
    <xs:schema targetNamespace="http://localhost/elegibilidad">
      <xs:complexType name="OneMessage">
        <xs:sequence><xs:any namespace="##targetNamespace" processContents="lax"/></xs:sequence>
      </xs:complexType>
      <xs:element name="sync">
        <xs:complexType><xs:sequence><xs:element name="Paso01" type="p0:OneMessage"/></xs:sequence></xs:complexType>
      </xs:element>
      <xs:element name="syncResponse">
        <xs:complexType><xs:sequence><xs:element name="return" type="p0:OneMessage"/></xs:sequence></xs:complexType>
      </xs:element>
    </xs:schema>
  </wsdl:types>
  <wsdl:message name="sync"><wsdl:part name="parameters" element="p0:sync"/></wsdl:message>
  <wsdl:message name="syncResponse"><wsdl:part name="parameters" element="p0:syncResponse"/></wsdl:message>
  <wsdl:portType name="Sync">
    <wsdl:operation name="sync">
      <wsdl:input message="p0:sync"/>
      <wsdl:output message="p0:syncResponse"/>
    </wsdl:operation>
  </wsdl:portType>
  <wsdl:binding name="SyncPortBinding" type="p0:Sync">
    <soap:binding style="document" transport="http://schemas.xmlsoap.org/soap/http"/>
    <wsdl:operation name="sync">
      <soap:operation soapAction=""/>
      <wsdl:input><soap:body use="literal"/></wsdl:input>
      <wsdl:output><soap:body use="literal"/></wsdl:output>
    </wsdl:operation>
  </wsdl:binding>
  <wsdl:service name="Sync">
    <wsdl:port name="SyncPort" binding="p0:SyncPortBinding"><soap:address location="ADDRESS"/></wsdl:port>
  </wsdl:service>
</wsdl:definitions>
