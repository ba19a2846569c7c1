"""The blocks that name a holder, a contact and an address."""

from __future__ import annotations

from schemas.register import Address, Contact, Contract, Holder
from schemas.writing.text import UNKNOWN, UNKNOWN_PHONE, Body, clip

_SHORTEST_ID = 7


def identity(holder: Holder) -> Body:
    return {
        "TipoIdentificador": holder.id_type,
        "Identificador": (clip(holder.id, 14) or "").zfill(_SHORTEST_ID),
        "TipoPersona": holder.person or ("J" if holder.company else "F"),
    }


def customer(holder: Holder) -> Body:
    if company := clip(holder.company, 80):
        name: Body = {"RazonSocial": company}
    else:
        name = {
            "NombreDePila": clip(holder.first_name, 80) or UNKNOWN,
            "PrimerApellido": clip(holder.surname, 80) or UNKNOWN,
            "SegundoApellido": clip(holder.second_surname, 80),
        }
    return {
        "IdCliente": identity(holder),
        "Nombre": name,
        "Telefono": [_phone(holder)] if holder.phone else None,
        "CorreoElectronico": holder.email
        if holder.email == clip(holder.email, 60)
        else None,  # Cut short, it is wrong.
        "IndicadorTipoDireccion": "F" if holder.address else "S",
    }


def contact(contract: Contract) -> Body:
    person = contract.contact if contract.contact and contract.contact.phone else contract.holder
    return {"PersonaDeContacto": clip(person.name, 80) or UNKNOWN, "Telefono": [_phone(person)]}


def postal_address(address: Address) -> Body:
    if address.po_box and not address.street:
        return _town(address) | {"ApartadoDeCorreos": clip(address.po_box, 5)}
    return street_address(address)


def street_address(address: Address) -> Body:
    return _town(address) | {"Via": _street(address) | {"TipoVia": address.street_type or "OV"}}  # OV is "other".


def supply_address(address: Address) -> Body:
    return _town(address) | _street(address)


def _phone(person: Holder | Contact) -> Body:
    return {"PrefijoPais": person.phone_prefix, "Numero": person.phone or UNKNOWN_PHONE}


def _town(address: Address) -> Body:
    return {
        "Pais": clip(address.country, 25) or UNKNOWN,
        "Provincia": address.province,
        "Municipio": address.municipality,
        "Poblacion": address.town,
        "CodPostal": address.postcode,
    }


def _street(address: Address) -> Body:
    return {
        "TipoVia": address.street_type,
        "Calle": clip(address.street, 30) or UNKNOWN,
        "NumeroFinca": clip(address.number, 5) or "S/N",
        "DuplicadorFinca": clip(address.duplicate, 3),
        "Escalera": clip(address.stair, 3),
        "Piso": clip(address.floor, 3),
        "Puerta": clip(address.door, 3),
        "TipoAclaradorFinca": address.clarifier_type,
        "AclaradorFinca": clip(address.clarifier, 40),
    }
