import pytest


@pytest.fixture
def backend(cheap_hashes):
    """Nothing here depends on which database it is."""
    return "embedded"
