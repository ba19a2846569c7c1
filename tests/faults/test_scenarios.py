"""Each scenario holds, and with any one guard left out, one of them fails."""

from contextlib import closing

import pytest

from streams.kafka.overrides import GUARDS
from tests.faults import scenarios
from tests.faults.conftest import need_kafka
from tests.faults.network import network
from tests.faults.site import Broken, Site

pytestmark = pytest.mark.kafka

# A guard, the scenario that needs it, and what goes wrong without it.
CATCHES = {
    "ReadCommitted": (scenarios.frozen_in_a_transaction, r"replies: [1-9]\d* lost"),
    "NeverSkipAhead": (scenarios.retention_passes_the_worker, "went on past records"),
    "RecoverToBarrier": (scenarios.commit_not_yet_visible, r"[1-9]\d* repeated"),
    "SeekBeforeResume": (scenarios.restart_with_a_backlog, "exited with status 1"),
    "NoSeekToGroupOffsets": (scenarios.group_offsets_reset, r"replies: [1-9]\d* lost|Faust delivered from"),
    "AbandonAfterRevoke": (scenarios.revoked_in_recovery, "ended the recovery of partition . early"),
    "KeepLiveQueues": (scenarios.busy_when_it_resumes, "Faust delivered from"),
    "WipeStaleCopy": (scenarios.copy_older_than_the_deletions, r"timers fired: 0 lost and [1-9]\d* repeated"),
}
OTHERS = [scenarios.answer_to_a_commit_lost, scenarios.transaction_outlasts_its_timeout, scenarios.recovery_stalls]
OTHERS += [scenarios.spare_worker_takes_over, scenarios.coordinator_gives_an_odd_error]
OTHERS += [scenarios.member_misses_a_rebalance]


@pytest.fixture(scope="module")
def reach(tmp_path_factory):
    """One broker, which is quicker: no scenario loses one."""
    need_kafka()
    with network(tmp_path_factory.mktemp("kafka"), size=1) as started:
        yield started


def play(scenario, folder, reach, **options):
    partitions = 3 if scenario is scenarios.revoked_in_recovery else 1
    with closing(Site(folder, reach, partitions=partitions, standbys=0, counting=True, **options)) as site:
        scenario(scenarios.Stage(site))


@pytest.mark.parametrize("scenario", [each for each, _ in CATCHES.values()] + OTHERS)
def test_it_holds(scenario, reach, tmp_path):
    play(scenario, tmp_path, reach)


@pytest.mark.parametrize("guard", [guard.__name__ for guard in GUARDS])
def test_it_fails_without(guard, reach, tmp_path):
    scenario, harm = CATCHES[guard]
    with pytest.raises(Broken, match=harm):
        for attempt in range(3):  # A slow machine may not reach the harm within a scenario's pause.
            play(scenario, tmp_path / str(attempt), reach, without=guard)


def test_an_idle_transactional_id_expires(tmp_path):
    need_kafka()
    forgetful = {
        "transactional.id.expiration.ms": scenarios.EXPIRY_SECONDS * 1000,
        "transaction.remove.expired.transaction.cleanup.interval.ms": 250,
    }
    with network(tmp_path / "kafka", forgetful, size=1) as reach:
        play(scenarios.idle_transactional_ids, tmp_path / "site", reach)
