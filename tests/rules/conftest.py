import pytest

pytest.register_assert_rewrite("tests.rules.driver", "tests.rules.openings")


@pytest.fixture(params=["3.0", "3.1"])
def version(request):
    """Settings that write one format version."""
    return {"format": request.param}
