import pytest

from scripts.broker import Broker, missing_tools
from tests.support import need


def pytest_addoption(parser):
    parser.addoption("--simulation-runs", type=int, help="how many random histories the simulation plays")


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """One real Kafka for the whole run, at `broker.address`. Each test keeps to a topic prefix of its own."""
    missing = missing_tools()
    need(not missing, f"the real Kafka needs Java 17 or later and Maven; not on PATH: {', '.join(missing)}")
    with Broker(tmp_path_factory.mktemp("kafka")) as started:
        yield started


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "broker" in item.fixturenames:
            item.add_marker(pytest.mark.kafka)
