import pytest

from scripts.broker import missing_tools
from tests.faults.network import network
from tests.support import need


def need_kafka():
    missing = missing_tools()
    need(not missing, f"the real Kafka needs Java 17 or later and Maven; not on PATH: {', '.join(missing)}")


@pytest.fixture(scope="module")
def reach(tmp_path_factory):
    """Three brokers. Not the shared one, whose other tests would feel its restarts."""
    need_kafka()
    with network(tmp_path_factory.mktemp("kafka")) as started:
        yield started
