import pytest

from tests.support.address_space import share_address_space


@pytest.fixture
def backend():
    """Acquisition's faults do not depend on the database."""
    return "embedded"


@pytest.fixture(autouse=True)
def _quick_servers(monkeypatch):
    share_address_space(monkeypatch)
