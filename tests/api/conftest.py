from contextlib import ExitStack, closing

import pytest

from tests.api.site import Site


@pytest.fixture(scope="package", params=["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def site(request, tmp_path_factory):
    """Every role in one process, shared by the tests, each of which keeps to points of its own."""
    brokers = request.getfixturevalue("broker").address if request.param == "kafka" else None
    api = "requests_per_second = 10000\nlook_up_seconds = 50"
    with closing(Site(tmp_path_factory.mktemp("site"), brokers, api=api)) as made:
        made.url = made.start().url
        yield made


@pytest.fixture
def new_site(tmp_path):
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(closing(Site(tmp_path, **options)))
