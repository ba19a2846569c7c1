"""Random traffic, checked after every step. `pytest tests/simulation --simulation-runs 5000` searches for longer."""

from random import Random
from unittest.mock import patch

from hypothesis import HealthCheck, given, note, settings
from hypothesis import strategies as st

from streams.processing import points
from tests.cluster import Cluster
from tests.simulation.bars import lift_all
from tests.simulation.books import send_final_invoices
from tests.simulation.mistakes import close_tasks
from tests.simulation.world import MOVES, POINTS, World

QUICK_RUNS = 60


def simulate(seed, moves):
    world = World(Random(seed))
    try:
        for move, move_seed in moves:
            MOVES[move](world, Random(move_seed))
        world.seen.books.check_export()
        wind_down(world)
        check_replays(world, Random(seed))
    except AssertionError as error:
        error.add_note("\n".join([f"review={world.config.review}", *world.story]))
        raise
    return world


def wind_down(world):
    """If people do what is asked of them, every case ends."""
    for cups in POINTS:
        world.office("supply_point", **world.marked(cups, None))
    close_tasks(world)
    lift_all(world)
    for _ in range(12):
        for case in world.seen.in_flight():
            named = {"cups": case.cups, "retailer": case.retailer, "request_code": case.request_code}
            if case.status == "held":
                world.office("approve", **named)
            elif case.process == "R1":
                world.office("claim_closed", result="02", **named)
            elif case.process == "E2" and case.status == "waiting":
                world.office("close_case", reason="99", **named)
        for order in world.seen.open_orders():
            world.office("work_done", cups=order.cups, order=order.order)
        world.pass_days(35)
        if not (world.seen.in_flight() or world.seen.open_orders()):
            break
    assert (world.seen.in_flight(), world.seen.open_orders()) == ([], [])
    send_final_invoices(world)
    assert not any(world.seen.books.unbilled.values())
    raised = {(alert.cups, alert.case, alert.deadline): alert.level for alert in world.seen.alerts if alert.deadline}
    assert set(raised.values()) <= {"resolved"}
    world.pass_days(430)  # Past all that a point remembers.


def check_replays(world, random):
    """Neither the partitions, their pace, restarts nor the ticks in between change a byte."""
    for partitions in (1, 4):
        cluster = Cluster(world.config, partitions)
        for number, (key, value, is_tick) in enumerate(world.journal, 1):
            if not is_tick or number == len(world.journal) or random.random() < 0.05:
                cluster.append(key, value)
        with patch.object(points, "_HEAVY_BYTES", random.choice([1500, points._HEAVY_BYTES])):
            cluster.settle(random)
        assert cluster.by_key() == world.cluster.by_key()


def test_the_invariants_hold(request):
    runs = request.config.getoption("--simulation-runs")
    move = st.tuples(st.integers(0, len(MOVES) - 1), st.integers(0, 2**32))

    @settings(
        max_examples=runs or QUICK_RUNS,
        derandomize=runs is None,  # So that CI is seeded; a longer search takes --hypothesis-seed.
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(st.integers(0, 2**32), st.lists(move, min_size=40, max_size=120))
    def run(seed, moves):
        note(f"{len(simulate(seed, moves).seen.replies)} replies")

    run()


def test_it_reaches_every_process():
    """A simulation that only ever got rejections would prove nothing."""
    unseen = {f"{process} 05" for process in ("C1", "C2", "M1", "M2", "A3", "B1", "B2", "T1", "E1", "E2", "R1")}
    unseen |= {"W1 02", "P0 02", "D1 10", "M1 03", "T1 10", "B1 04", "!A2", "!B2", "!B4", "!C3", "!28"}
    unseen |= {"03", "04", "05", "08", "13", "19", "verification", "look-up", "terms", "21 days"}
    retractions = cuts = 0
    for seed in range(200):
        random = Random(seed)
        seen = simulate(seed, [(random.randrange(len(MOVES)), random.getrandbits(32)) for _ in range(90)]).seen
        unseen -= {f"!{each.rejection}" if each.rejection else f"{each.process} {each.step}" for each in seen.replies}
        unseen -= seen.books.concepts | seen.books.checked
        cuts, retractions = cuts + seen.bars.cuts, retractions + seen.mistakes.retractions
        if seed >= 40 and not unseen:
            break
    assert not unseen and retractions > 20 and cuts > 5
