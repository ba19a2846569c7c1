"""What the distributor passes on to the consumer, and what a crew is told of the people at a point."""

from tests.rules.driver import HOLDER, PHONE, STRANGER, A, B, Grid, short
from tests.rules.openings import TECHNICAL, TRANSFER, asked, switching


def told(news):
    return [f"{each.kind} {short(each.on)}" for each in news.of("consumer-notices")]


def contact(name, *numbers):
    return {"PersonaDeContacto": name, "Telefono": [{"PrefijoPais": "34", "Numero": each} for each in numbers]}


def test_the_consumer_hears_of_a_switch_when_the_retailers_do():
    g = Grid()
    news = g.send(B, "C1", when="06-18", xml={"Cliente/Telefono": contact("", "611111111")["Telefono"]})
    (notice,) = news.of("consumer-notices")
    assert (told(news), notice.at) == (["switch_accepted 06-18"], news["A C1 11"].reply.at)
    assert (notice.incoming_retailer, notice.outgoing_retailer, notice.holder_id) == (B, A, HOLDER)
    assert ([each.phones for each in notice.contacts], notice.address) == ([[PHONE], ["611111111"]], "Olmo 7, 28012")
    assert told(g.run("06-18")) == ["switch_activated 06-18"]


def test_every_end_of_an_accepted_switch_is_told():
    assert told(switching().cancel(B, "C1")) == ["switch_cancelled 06-18"]
    assert told(switching().send(B, "E1", undoes="C1")) == ["switch_cancelled 06-18"]
    (notice,) = switching().office("contract_closed", motive="04").of("consumer-notices")
    assert (notice.kind, notice.reason) == ("switch_cancelled", "02")


def test_nothing_is_told_of_a_switch_that_was_never_accepted():
    g = Grid(settings={"review": ["C1"]})
    g.send(A, "C1")
    g.send(B, "C1")
    g.cancel(B, "C1")
    g.send(A, "M1", **TRANSFER)
    assert told(g.history) == []


def test_a_newcomers_switch_is_told_to_the_newcomer_alone():
    (notice,) = Grid().send(B, "C2", **TRANSFER).of("consumer-notices")
    assert notice.holder_id == STRANGER
    assert PHONE not in str(notice)


def test_an_order_carries_the_retailers_comments_and_every_contact():
    xml = {"Comentarios": " Llamar por la tarde. ", "Contrato/Contacto": contact("Portería", "911111111", "622222222")}
    g = asked(A, "M1", TECHNICAL | {"xml": xml})
    (order,) = g.history.orders
    assert (order.comments, order.contact_name, order.contact_phone) == (
        "Llamar por la tarde.",
        "Portería",
        "911111111",
    )
    assert (order.contacts[0].phones, order.contacts[-1].role) == (["911111111", "622222222"], "holder")
    g.crew("incident", "modify", "09")
    neighbours = {"Contacto": [contact("Vecina", "633333333"), contact("Hijo", "644444444")]}
    (order,) = g.send(A, "M1 13", fixed=False, xml=neighbours).orders
    assert [each.name for each in order.contacts[:3]] == ["Vecina", "Hijo", "Portería"]
