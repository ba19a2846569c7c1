from tests.connectors.conftest import either_site, new_site, site

__all__ = ["either_site", "new_site", "site"]
