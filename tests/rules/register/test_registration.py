"""A point that is imported again."""

import pytest

from tests.rules.driver import ADDRESS, MORE_POWER, A, B, Grid
from tests.rules.openings import TECHNICAL, asked, connecting, consulting, cut, ending, switching


@pytest.mark.parametrize(
    "opening", [switching, cut, lambda: ending("01"), lambda: ending("02"), lambda: asked(A, "M1", TECHNICAL)]
)
def test_the_same_entry_changes_nothing_in_a_case_s_course(opening):
    untouched, imported = opening(), opening()
    assert imported.register() == ""
    expected, news = untouched.run("12-31"), imported.run("12-31")
    assert (news.lines, news.billing, news.alerts) == (expected.lines, expected.billing, expected.alerts)
    assert news.lines or news.alerts


def test_an_activation_carries_what_was_imported_meanwhile():
    g = switching()
    g.register(powers_w=MORE_POWER, essential=True)
    activation = g.dawn("06-18")["B C1 05"]
    assert (activation.powers, activation["IndEsencial"]) == (MORE_POWER, "02")


def test_a_stale_entry_does_not_undo_a_switch():
    g = consulting()
    g.register(address=ADDRESS | {"street": "Fresno"})
    assert g.point()["contract"]["retailer"] == B
    assert g.send(A, "E2 15") == "B E2 02"


def test_a_free_point_imported_again_keeps_its_connection():
    g = connecting()
    assert g.register(contract=None) == ""
    assert g.crew("done", "connect") == "B A3 05"


def test_an_older_reading_does_not_replace_a_newer_one():
    g = asked(A, "W1", {"readings": [900, 900]})
    g.register()
    assert g.on("06-02").send(A, "W1", readings=[950, 950], read_on="06-01") == "A W1 02 !79"


def test_a_new_end_date_replaces_the_old_one():
    g = Grid(type="02", ends_on="2026-06-12")
    g.register(type="02", ends_on="2026-07-14")
    assert g.dawn("07-14") == "+disconnect 07-14"
