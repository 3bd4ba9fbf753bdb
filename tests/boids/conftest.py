import pytest

from boids import verlet
from boids.engine import pair_loop


@pytest.fixture
def summed_as_large(monkeypatch):
    monkeypatch.setattr(verlet, "MOST_FUSED", 0)


@pytest.fixture(params=["small", "large"])
def summed_either_way(request):
    """Flocks in tests are small, and would otherwise meet no cell list and no mesh."""
    if request.param == "large":
        request.getfixturevalue("summed_as_large")


@pytest.fixture
def with_the_other_pair_loop(monkeypatch, summed_as_large):
    """The one that this processor would not choose."""
    monkeypatch.setattr(pair_loop, "WIDE_REGISTERS", not pair_loop.WIDE_REGISTERS)
