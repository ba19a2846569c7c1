import pytest

from schemas.documents import Formats


@pytest.fixture(scope="session")
def formats():
    return Formats()
