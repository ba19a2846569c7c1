"""Every event has a working form, and all that the console shows has words in both languages."""

from datetime import UTC, date
from decimal import Decimal
from typing import Annotated

import msgspec
import pytest

from connectors.console.fields import declared, fields_of, walk
from connectors.console.values import Mistake, as_form, read_values
from connectors.vocabulary import GROUPS, Words
from connectors.vocabulary.engine_texts import in_spanish, templates
from connectors.vocabulary.tables import read_rows
from schemas.claim_subtypes import TYPE_OF
from schemas.office import EVENT_TYPES, parse_office_event
from schemas.register import Meter, ReeCode
from tests.console.sentences import engine_sentences

SPANISH = Words("es", UTC)


@pytest.mark.parametrize("name", EVENT_TYPES)
def test_every_field_of_an_event_has_a_label(name):
    lacking = sorted({each.name for each in walk(fields_of(name)) if not each.entry})
    assert not lacking, f"{name}: add `field | English | Spanish` to connectors/vocabulary/labels.txt for {lacking}"


def test_the_labels_name_only_tables_that_exist():
    rows = [*read_rows("labels.txt")["fields"].values(), *read_rows("elements.txt")["elements"].values()]
    assert {len(row) for row in rows} == {2, 3}
    assert {row[2] for row in rows if len(row) == 3} <= {*GROUPS, "W"}


def test_every_subtype_of_claim_has_a_name():
    assert GROUPS["claim_subtype"].keys() == TYPE_OF.keys()


def test_every_sentence_of_the_engine_has_spanish():
    lacking = [f"{text} | …    ({where})" for text, where in engine_sentences().items() if text not in templates()]
    assert not lacking, "add these rows to connectors/vocabulary/engine_texts.txt:\n" + "\n".join(lacking)


def test_every_row_of_spanish_can_be_filled_in():
    for english in templates():
        in_spanish(english.replace("{}", "X"), SPANISH.term)
    assert SPANISH.engine("order 7 to cut was cancelled, but the crew did it") == (
        "la orden 7 de cortar estaba anulada, pero la brigada la ejecutó"
    )
    assert SPANISH.engine("line 3, element CUPS: This element is not expected; line 9: odd words; and 2 more") == (
        "línea 3, elemento CUPS: aquí no va este elemento; línea 9: no es válido; y 2 más"
    )
    assert "odd" not in SPANISH.engine("the case has changed since it was seen: odd words")


def test_coefficients_are_typed_as_rows():
    form = {"cau": "ES0999000000000001QQ0FA000", "coefficients.0.key1": "es 0999000000000001qq"}
    form |= {
        "coefficients.0.value": "0,6",
        "coefficients.1.key1": "ES0999000000000002QV",
        "coefficients.1.value": "0.4",
    }
    event = parse_office_event(
        {"type": "sharing_agreement"} | read_values(fields_of("sharing_agreement"), form, SPANISH)
    )
    assert event.by_point() == {"ES0999000000000001QQ": (Decimal("0.6"),), "ES0999000000000002QV": (Decimal("0.4"),)}


class Novel(msgspec.Struct, kw_only=True):
    retailer: ReeCode
    day: date | None = None
    share: Decimal | None = None
    urgent: bool = False
    watts: tuple[Annotated[int, msgspec.Meta(ge=0)], ...] = ()
    meters: tuple[Meter, ...] = ()
    either: int | str | None = None


def test_a_declaration_that_the_console_has_never_seen_gets_a_form():
    form = {"retailer": "0701", "day": "2026-03-02", "share": "0,333333", "urgent": "true", "watts": "3300; 4400"}
    form |= {"meters.0.serial": "", "meters.1.serial": "N1", "either": '"x"'}
    form |= {"meters.1.readings.0.key1": "AE", "meters.1.readings.0.key2": "91", "meters.1.readings.0.value": "7"}
    values = read_values(declared(Novel), form, SPANISH)
    assert msgspec.convert(values, Novel, strict=False) == Novel(
        retailer="0701",
        day=date(2026, 3, 2),
        share=Decimal("0.333333"),
        urgent=True,
        watts=(3300, 4400),
        meters=(Meter(serial="N1", readings={"AE": {"91": Decimal(7)}}),),
        either="x",
    )
    assert read_values(declared(Novel), as_form(declared(Novel), values), SPANISH) == values


@pytest.mark.parametrize(
    ("typed", "told"),
    [
        ({"retailer": ""}, "Código de la comercializadora: hay que indicarlo"),
        ({"retailer": "71"}, "no tiene la longitud"),
        ({"share": "1.700"}, "sin separador de miles"),
        ({"day": "31/02/2026"}, "no se entiende"),
        ({"meters.0.readings.0.key1": "AE"}, "Lecturas 1 · Periodo"),
        ({"meters.0.owner": "9"}, "elija una opción"),
    ],
)
def test_a_wrong_value_is_named_by_its_label(typed, told):
    with pytest.raises(Mistake, match=told):
        read_values(declared(Novel), {"retailer": "0701"} | typed, SPANISH)
