import pytest
from trigpoint.core.planning import annealing


@pytest.fixture
def brief_search(monkeypatch):
    """For tests of what a plan must keep, rather than of how cheap it is."""
    monkeypatch.setattr(annealing, "TRIALS", 1000)
