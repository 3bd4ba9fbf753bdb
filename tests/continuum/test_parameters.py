from dataclasses import FrozenInstanceError, fields
from math import inf, nan

import numpy as np
import pytest

from continuum import Flock, Obstacle

SCALARS = [(Flock, field.name) for field in fields(Flock)]
SCALARS += [(Obstacle, "strength"), (Obstacle, "radius")]


@pytest.mark.parametrize(("kind", "name"), SCALARS)
def test_a_bad_number_is_refused_by_name(kind, name):
    for value in (-1, nan, -inf, True, np.True_, "1", None, 1j, [1], 10**400):
        with pytest.raises(ValueError, match=f"^{name} "):
            kind(**{name: value})


@pytest.mark.parametrize(("kind", "name"), SCALARS)
@pytest.mark.parametrize(
    ("value", "allowed"),
    [(0, {"relaxation_time", "attraction", "alignment", "strength"}), (inf, {"relaxation_time"})],
)
def test_which_limits_are_allowed(kind, name, value, allowed):
    if name in allowed:
        assert getattr(kind(**{name: value}), name) == value
    else:
        with pytest.raises(ValueError, match=f"^{name} "):
            kind(**{name: value})


@pytest.mark.parametrize("velocity", [1, "12", (1,), (1, 2, 3, 4), (0, nan), (inf, 0), (True, 0)])
def test_a_bad_velocity_is_refused(velocity):
    with pytest.raises(ValueError, match=r"^velocity "):
        Obstacle(velocity=velocity)


def test_parameters_are_immutable_values():
    obstacles = {Obstacle(velocity=given) for given in ([1, -2], np.array([1, -2]), (1.0, -2.0))}
    assert len(obstacles) == 1
    with pytest.raises(FrozenInstanceError):
        Flock().speed = 1
