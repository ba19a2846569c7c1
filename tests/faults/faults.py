"""The faults. Each returns once the site is whole again, or well on its way."""

import shutil
import signal
import time
from datetime import timedelta
from functools import partial

import msgspec
from confluent_kafka.admin import AdminClient
from rocksdict import Options, Rdict

from streams import topics
from streams.kafka import rocks
from streams.kafka.layout import TOMBSTONE_MS, WORKERS
from streams.rules.core.calendar import DAY
from tests.faults import launcher
from tests.faults.site import Broken


def backdate(state):
    """As if the folder had lain unused for longer than the changelog keeps deletions."""
    for path in state.glob("worker-*/partition-*"):
        with Rdict(str(path), Options(raw_mode=True)) as rows:
            if stored := rows.get(rocks._MARK):
                mark = msgspec.json.decode(stored)
                rows[rocks._MARK] = msgspec.json.encode(mark | {"written_at": mark["written_at"] - TOMBSTONE_MS / 1000})


class Faults:
    def __init__(self, site, feed, outbox, probes):
        self.site, self.feed, self.outbox, self.probes = site, feed, outbox, probes
        self.broker_losses = []  # From when to when one broker was missing.
        self.expectations = []  # Each is called with every point's replies when the run is over.

    def by_role(self):
        """By role, and then by name. Faults of different roles may overlap."""
        site = self.site
        gaps = {
            "worker": launcher.WORKER_GAPS if site.network else launcher.EMBEDDED_GAPS,
            "intake": launcher.INTAKE_GAPS,
            "delivery": launcher.DELIVERY_GAPS,
        }
        by_role = {
            role: {f"{role} killed after {gap}": partial(self.kill_in_gap, gap) for gap in gaps[role]}
            | {f"{role} killed at random": partial(self.kill_at_random, role)}
            for role in gaps
        }
        for role in ("intake", "delivery") if site.network else ():
            by_role[role][f"{role} frozen, replaced and woken"] = partial(self.replace_frozen, role)
        if site.network:
            by_role["intake"] |= {
                "converter killed at random": partial(self.kill_at_random, "converter"),
                "converter frozen": self.freeze_converter,
            }
        by_role["delivery"] |= {
            "outbox disk full": self.fill_outbox,
            "files collected in a crash": self.collect_in_crash,
        }
        by_role["worker"]["worker killed between two processors"] = self.split_collective_change
        if site.network:
            by_role["worker"] |= {
                "worker killed in recovery": self.kill_in_recovery,
                "worker leaves and one joins, at 100 ms": self.leave_and_join,
                "worker frozen at random": partial(self.freeze, None),
                "worker frozen in a transaction": partial(self.freeze, "send_changelog"),
                "state folder wiped": self.wipe_state,
                "state folder stale": self.restore_old_state,
                "commit timed out": self.time_commit_out,
            }
        return by_role

    def outages(self):
        """These touch every role, so they come one at a time."""
        outages = {"all down across midnight": self.sleep_through_midnight}
        if self.site.network:
            outages |= {f"one broker {how}": partial(self.lose_broker, how) for how in ("killed", "frozen", "stopped")}
            outages["all brokers killed"] = self.kill_brokers
        return outages

    def kill_in_gap(self, gap, _):
        self._revive(self.site.kill_at(gap))

    def kill_at_random(self, role, dice):
        self.site.pause(dice.uniform(0, 2))
        self._revive(dice.choice(self.site.running(role)))

    def kill_in_recovery(self, dice):
        victim = dice.choice(self.site.running("worker"))
        self.site.stop(victim)
        shutil.rmtree(victim.data)
        self.site.arm(gap := dice.choice(launcher.RECOVERY_GAPS), "kill")
        self.site.start("worker", victim.data)
        caught = self.site.passes(gap)
        self._revive(caught)

    def leave_and_join(self, dice):
        site = self.site
        site.network.relay.round_trip = 0.1
        leaver = dice.choice(site.running("worker"))
        site.stop(leaver)
        shutil.rmtree(leaver.data)
        if dice.random() < 0.5:
            site.wait_for_every_partition()
        else:  # The second rebalance overtakes the first.
            site.pause(dice.uniform(0, 2))
        self._wait_until_running(site.start("worker"))
        site.wait_for_every_partition()
        site.network.relay.round_trip = 0.0

    def freeze(self, gap, dice):
        site = self.site
        if gap:
            site.arm(gap, "freeze")
            victim = site.passes(gap)
        else:
            victim = dice.choice(site.running("worker"))
            victim.signal(signal.SIGSTOP)
        for _ in range(2):  # Once could be a commit that was already on its way.
            site.wait_for_every_partition()
        before = victim.assignments
        victim.signal(signal.SIGCONT)
        self._wait_until_running(victim, before)

    def wipe_state(self, dice):
        victim = dice.choice(self.site.running("worker"))
        victim.kill()
        shutil.rmtree(victim.data)
        self._revive(victim)

    def restore_old_state(self, dice):
        """From a backup, which is either only behind, or too old to trust."""
        site = self.site
        victim, backup = dice.choice(site.running("worker")), site.folder / "backup"
        site.stop(victim)
        shutil.copytree(victim.data, backup)
        site.stop(self._revive(victim))
        shutil.rmtree(victim.data)
        backup.rename(victim.data)
        if dice.random() < 0.5:
            backdate(victim.data)
        self._revive(victim)

    def time_commit_out(self, dice):
        """The broker commits, and its answer comes too late."""
        site, relay = self.site, self.site.network.relay
        site.stop(usual := dice.choice(site.running("worker")))
        hasty = site.start("worker", usual.data, transaction_seconds=5)
        site.arm(gap := f"send_changelog@{hasty.pid}", "hold")
        site.caught(gap)
        relay.mute = True
        site.release(gap)
        site.pause(6)
        relay.mute = False
        for _ in range(2):
            site.wait_for_every_partition()
        site.stop(hasty)
        self._revive(hasty)

    def split_collective_change(self, dice):
        """Members ask two at a time, at the same instant, and a worker dies as their collective answers."""
        site, market = self.site, self.feed.market
        members = self.feed.new_points(range(4))
        wishes = {"modification": "S", "administrative": "R", "cau": members[0].cau}
        requests = [
            market.send(each.retailer, "M1 01", each, market.code(), powers_w=each.powers_w, **wishes)
            for each in members
        ]
        gap = dice.choice(("command_sent", "command_committed")) if site.network else "process"
        site.arm(gap, "kill")
        self.feed.submit(requests[:2])
        victim = site.passes(gap)
        self.feed.submit(requests[2:])
        self._revive(victim)

        def all_changed_at_once(replies):
            changed = [[r.at for r in replies[each.cups] if (r.process, r.step) == ("M1", "05")] for each in members]
            if len(changed[0]) != 1 or changed != changed[:1] * len(members):
                raise Broken(f"the members of {members[0].cau} changed at {changed}")

        self.expectations.append(all_changed_at_once)

    def replace_frozen(self, role, dice):
        site, gaps = self.site, launcher.INTAKE_GAPS if role == "intake" else launcher.DELIVERY_GAPS
        site.arm(gap := dice.choice(gaps), "freeze")
        zombie = site.passes(gap)
        self._wait_until_running(site.start(role))
        site.pause(dice.uniform(0, 1))
        zombie.may_exit = True
        zombie.signal(signal.SIGCONT)
        site.wait(lambda: zombie.status is not None, f"{zombie.name} to find that it was replaced")

    def freeze_converter(self, dice):
        [victim] = self.site.running("converter")
        victim.signal(signal.SIGSTOP)
        self.site.pause(dice.uniform(1, 6))
        victim.signal(signal.SIGCONT)

    def fill_outbox(self, dice):
        [courier] = self.site.running("delivery")
        self.outbox.collect()
        before = courier.log.count("No space left")
        with self.outbox.full():
            self.site.wait(lambda: courier.log.count("No space left") > before, "delivery to find the disk full")
            self.site.pause(dice.uniform(0, 1.5))
            if dice.random() < 0.5:
                self._revive(courier)

    def collect_in_crash(self, _):
        """The files are in the outbox, and that is not yet on record."""
        self.outbox.collect()
        courier = self.site.kill_at("release")
        if not self.outbox.collect():
            raise Broken("delivery released files that are in no outbox")
        self._revive(courier)

    def lose_broker(self, how, dice):
        """Under traffic, and no role may exit. Half of the time, it is the workers' coordinator."""
        site, cluster = self.site, self.site.network.cluster
        cluster.wait_until_whole()
        with self.feed.paused():  # Or a slow machine's backlog would be timed too.
            for _ in range(2):
                self._wait_for_replies()
        victim = dice.choice(cluster.brokers)
        if dice.random() < 0.5:
            admin, group = AdminClient(site.client | {"log_level": 0}), site.prefix + WORKERS
            victim = cluster.brokers[admin.describe_consumer_groups([group])[group].result().coordinator.id - 1]
        began = time.time()
        {"killed": victim.kill, "frozen": partial(victim.signal, signal.SIGSTOP), "stopped": victim.stop}[how]()
        for _ in range(2):
            site.wait_for_every_partition()
        self._wait_for_replies()
        if how == "frozen":
            victim.signal(signal.SIGCONT)
        else:
            victim.start()
        cluster.wait_until_whole()
        self.broker_losses.append((began, time.time()))
        self._wait_for_replies()

    def kill_brokers(self, dice):
        """Just after a worker has left, which the coordinator may not yet have written down."""
        site = self.site
        site.stop(leaver := dice.choice(site.running("worker")))
        site.pause(dice.uniform(0, 1))
        with self.feed.paused():
            site.outage = True
            for process in site.running("intake") + site.running("delivery"):
                process.may_exit = True
            site.network.cluster.kill()
            site.network.cluster.start()
        for _ in range(2):
            site.wait_for_every_partition()
        site.outage = False
        for process in site.running("intake") + site.running("delivery"):
            process.may_exit = False
        self._revive(leaver)

    def sleep_through_midnight(self, _):
        """Two switches are due at 00:00. One is cancelled at 23:59:59, while nothing is running."""
        site, feed, market = self.site, self.feed, self.feed.market
        with feed.paused():
            points = kept, cancelled = feed.new_points((10, 11))
            retailer, code, since = "0799", market.code(), site.runtime.reader([topics.REPLIES], "end")
            self._revive(*site.running("intake"))  # So that it has today's date.
            feed.submit([market.send(retailer, "C1 01", point, code) for point in points])
            answered = set()
            site.wait(
                lambda: answered.update(r.key for r in since.poll(5000)) or {kept.cups, cancelled.cups} <= answered,
                "both switches to be accepted",
            )
            since.close()
            for process in (everything := site.running()):
                process.kill()
            midnight = market.calendar.start_of(market.calendar.day_of(site.now()) + DAY)
            feed.upload(market.send(retailer, "C1 08", cancelled, code))
            site.set_clock(midnight - timedelta(seconds=1))
            site.pause(3)
            for process in [site.restart(each) for each in everything]:
                self._wait_until_running(process)

        def cancellation_came_first(replies):
            told = [[(r.step, r.rejection) for r in replies[p.cups] if r.recipient == retailer] for p in points]
            if told != [[("02", None), ("05", None)], [("02", None), ("09", None)]]:
                raise Broken(f"across midnight, the kept and the cancelled switch got {told}")
            if (activated := max(reply.at for reply in replies[kept.cups])) != midnight:
                raise Broken(f"the switch due at {midnight} was activated at {activated}")

        self.expectations.append(cancellation_came_first)

    def _wait_for_replies(self):
        now = time.time()

        def answered():
            self.outbox.collect()
            return self.probes.all_answered(now)

        self.site.wait(answered, "the replies to all that has been sent", lambda: self.outbox.collected.total())

    def _revive(self, process):
        successor = self.site.restart(process)
        self._wait_until_running(successor)
        return successor

    def _wait_until_running(self, process, assignments=0):
        site = self.site
        if process.role != "worker" or not site.network:
            sign = {"intake": "is watching", "delivery": "is writing"}.get(process.role, "starting")
            site.wait(lambda: sign in process.log, f"{process.name} to start")
        else:
            site.wait(lambda: process.assignments > assignments, f"{process.name} to run its partitions")
