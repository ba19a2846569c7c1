"""The real rules in a real worker, killed in the middle of its work."""

import json
from collections import Counter, defaultdict
from contextlib import closing
from datetime import datetime, timedelta

from connectors.replay import MessageEntry, OfficeEntry, Player
from tests.connectors.inputs import NEW, OLD, cups, supply_point, switch
from tests.support import wait_until

SWITCHES = 5000
MONDAY = datetime.fromisoformat("2026-03-02T10:00:00+01:00")


def test_a_killed_worker_answers_each_switch_once_and_keeps_its_timers(site):
    numbers, wire = range(1, SWITCHES + 1), site.config.wire()
    with closing(Player(site.runtime)) as player, closing(site.runtime.reader(["replies"])) as watcher:
        for number in numbers:
            player.play(OfficeEntry(MONDAY - timedelta(days=1), json.dumps(supply_point(number))))
        for number in numbers:
            player.play(MessageEntry(MONDAY, NEW, f"{number}.xml", switch(number)))

        worker = site.start_worker("rules")
        seen = wait_until(lambda: watcher.poll(SWITCHES, 1) or worker.poll(), "a first reply", 300)
        worker.kill()
        assert worker.wait() == -9
        before = [wire.decode("replies", record.value) for record in seen]
        assert site.runtime.backlog() > 0, "the kill came too late to prove anything"
        # Each acceptance set a timer for its activation at midnight, which the journal has not reached.
        assert {reply.step for reply in before} <= {"02", "11"}

        site.start_worker("rules")
        player.advance(MONDAY + timedelta(days=1))

    replies = [wire.decode("replies", record.value) for record in site.read("replies")]
    assert len({reply.id for reply in replies}) == len(replies)
    assert Counter(reply.rejection for reply in replies) == {None: 4 * SWITCHES}
    received = defaultdict(list)
    for reply in replies:
        received[reply.cups[:20], reply.recipient].append(reply.step)
    expected = {NEW: ["02", "05"], OLD: ["11", "06"]}
    assert received == {(cups(number), who): steps for number in numbers for who, steps in expected.items()}
    assert site.read("dead-letters") == []
