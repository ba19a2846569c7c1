import pytest

from scripts.broker import Broker, missing_tools
from scripts.postgres import Postgres, programs
from tests.support import REPOSITORY, need

# `make test-long` runs what is marked `long`, and `make test` the rest. The mark goes to every test under these paths,
# on the broker or with one of these fixtures, unless it is marked `quick`. A fixture that starts or installs
# someone else's program belongs here.
LONG_PATHS = ("bench", "faults", "helm", "peer", "simulation", "test_conformance.py")
LONG_FIXTURES = {"postgres", "browser", "fresh_environment", "registry"}


def pytest_addoption(parser):
    parser.addoption("--simulation-runs", type=int, help="how many random histories the simulation plays")


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """One real Kafka for the whole run, at `broker.address`. Each test keeps to a topic prefix of its own."""
    missing = missing_tools()
    need(not missing, f"the real Kafka needs Java 17 or later and Maven; not on PATH: {', '.join(missing)}")
    with Broker(tmp_path_factory.mktemp("kafka")) as started:
        yield started


@pytest.fixture(scope="session")
def postgres():
    """One real PostgreSQL for the whole run. Each test takes a database of its own with `postgres.database()`."""
    need(programs(), "PostgreSQL's server is not installed")
    with Postgres() as started:
        yield started


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "broker" in item.fixturenames:
            item.add_marker(pytest.mark.kafka)
        if is_long(item) and not item.get_closest_marker("quick"):
            item.add_marker(pytest.mark.long)


def is_long(item):
    return (
        item.get_closest_marker("kafka")
        or LONG_FIXTURES.intersection(item.fixturenames)
        or any(item.path.is_relative_to(REPOSITORY / "tests" / path) for path in LONG_PATHS)
    )
