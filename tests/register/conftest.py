import pytest

from tests.connectors.conftest import either_site, new_site, site
from tests.register.distributor import Distributor

__all__ = ["either_site", "new_site", "site"]


@pytest.fixture
def live(site):
    return Distributor(site)
