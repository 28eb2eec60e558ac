import pytest


@pytest.fixture
def backend():
    """Acquisition's faults do not depend on the database."""
    return "embedded"
