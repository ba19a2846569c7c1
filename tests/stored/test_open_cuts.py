"""Orders that release 0.1.0 issued, and that the law forbids, are cancelled by the upgrade itself.

That release wrote the store, on 9 March 2026, with `story`'s settings and one open order a point. Points 1 to 4 have
the social bonus, and a B1 of motive 03, one of motive 04, a refused T1 and a B2. Point 5 is point 1 without the bonus.
Point 6 is marked dangerous, and has an A3.
"""

from contextlib import closing
from pathlib import Path

from connectors.replay import Player
from connectors.replay.output import read_topic
from tests.stored.story import at
from tests.stored.test_fixtures import unpacked

STORE = Path(__file__).with_name("open-cuts-0.1.0.db.gz")


def orders(runtime):
    return {int(each.cups[6:18]): f"{each.action} {each.status}" for each in read_topic(runtime, "orders")}


def test_the_first_tick_cancels_them_with_no_input_about_their_points(tmp_path):
    with unpacked(STORE, tmp_path) as runtime, closing(Player(runtime)) as player:
        before, replied = orders(runtime), len(list(read_topic(runtime, "replies")))
        assert [each.split()[1] for each in before.values()] == ["open"] * 6

        player.advance(at(9, 11))  # An hour on, when no timer is due.

        assert orders(runtime) == {
            1: "cut cancelled",
            2: "disconnect cancelled",
            3: "disconnect cancelled",
            4: "disconnect cancelled",
            5: "cut open",
            6: "connect cancelled",
        }
        replies = list(read_topic(runtime, "replies"))[replied:]
        assert sorted(f"{int(r.cups[6:18])} {r.process} {r.step} {r.rejection}" for r in replies) == [
            "1 B1 07 83",
            "2 B1 07 83",
            "3 B1 07 83",
            "6 A3 04 A3",
        ]
        assert list(read_topic(runtime, "dead-letters")) == []
