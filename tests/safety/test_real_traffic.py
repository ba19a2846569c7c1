"""Retailers' habits that only show from inbox to outbox. Those within one message are in tests/schemas."""

import codecs
import re

from tests.connectors.inputs import NEW, OLD, as_json, cups, zipped
from tests.safety.traffic import message, point


def answers(site, *files, sender=NEW):
    """Each file is dropped, in turn, under the same name."""
    known, intake = len(site.read("replies")), site.intake()
    for content in files:
        site.drop("in.xml", content, sender)
        site.take_in(intake)
    site.runtime.settle()
    return [reply for reply in site.read("replies")[known:] if reply.recipient == sender]


def test_a_file_sent_again_has_no_second_effect_however_it_is_saved(site):
    site.submit("office", as_json(point(1)))
    clean = message(NEW, "C1", "01", 1, comment="Cañaveral, 5 €")
    text = clean.decode()
    prefixed = re.sub("<(/?)(?=[A-Z])", r"<\1n:", text).replace("xmlns=", "xmlns:n=")
    copies = [
        clean,
        codecs.BOM_UTF8 + text.replace("UTF-8", "ISO-8859-1").encode(),
        text.partition("?>")[2].encode("cp1252"),
        prefixed.encode("utf-16"),
        text.replace("T09:00:00", "T09:00:00.125+01:00").encode(),
        zipped({"C1.0": clean, "contrato.pdf": b"%PDF-1.7", "C1.1": clean}),
    ]
    assert [(reply.step, reply.rejection) for reply in answers(site, clean, *copies)] == [("02", None)]
    assert [(letter.file, letter.content) for letter in site.letters()] == [("in.xml/contrato.pdf", b"%PDF-1.7")]


def test_each_spelling_of_a_cups_is_one_point_and_a_code_is_text(site):
    site.submit("office", as_json(point(1)))
    asked = [
        (cups() + end, code) for end, code in [("0F", "420000000000"), ("1P", "000000000042"), ("00", "000420000000")]
    ]
    replies = answers(site, *(message(NEW, "C1", "01", 1, code, spelt=spelt) for spelt, code in asked))
    assert [(reply.cups, reply.request_code) for reply in replies] == asked
    assert [reply.rejection is None for reply in replies] == [True, False, False]  # The first is under way.
    assert all(f"<CUPS>{reply.cups}<".encode() in reply.xml for reply in replies)


def test_a_bare_ampersand_is_named_with_its_line(site):
    content = message(NEW, "C1", "01", 1).replace(b"Ejemplo", b"Gil & Hijos")
    line = content[: content.index(b"&")].count(b"\n") + 1
    assert answers(site, content) == []
    (letter,) = site.letters()
    assert (letter.reason, f"line {line}" in letter.detail, "&amp;" in letter.detail) == ("malformed", True, True)


def test_a_claim_with_no_cups_is_accepted(site):
    (reply,) = answers(site, message(NEW, "R1", "01", None, "000000000001"))
    assert (reply.process, reply.step, reply.rejection, reply.cups) == ("R1", "02", None, None)


def test_a_reconnection_ahead_of_its_cut_is_refused_and_a_later_try_works(site):
    site.submit("office", as_json(point(1)))
    payment, cut = message(OLD, "B1", "03", 1), message(OLD, "B1", "01", 1, motive="03")
    replies = answers(site, payment, cut, payment.replace(b"T09:00:00", b"T09:05:00"), sender=OLD)
    assert [(reply.step, reply.rejection) for reply in replies] == [("04", "D2"), ("04", None)]
    assert [order.status for order in site.read("orders")] == ["open", "cancelled"]


def test_a_look_up_sent_three_times_is_answered_each_time(site):
    site.submit("office", as_json(point(1)))
    assert [reply.step for reply in answers(site, *[message(NEW, "P0", "01", 1)] * 3)] == ["02"] * 3
