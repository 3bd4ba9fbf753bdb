import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0, k0

from continuum import Flock, Obstacle, damping_rate, is_stable, squared_sound_speed
from tests.continuum.oracles import equations_of_motion


def kernel_transform(screening, k):
    """The 2-D Fourier transform of 2 K0(screening r), by quadrature to about 1e-8."""
    return quad(lambda r: 4 * np.pi * r * k0(screening * r) * j0(k * r), 0, 30, limit=400)[0]


@pytest.mark.parametrize("k", [0.3, 4.0])
def test_rates_follow_from_the_real_space_kernels(k):
    flock = Flock(attraction=20, attraction_screening=1.5, alignment_screening=2)
    damping = flock.alignment * (kernel_transform(2, 0) - kernel_transform(2, k))
    softening = flock.density * flock.attraction * kernel_transform(1.5, k)
    assert damping_rate(flock, k) == pytest.approx(damping, rel=1e-6)
    assert squared_sound_speed(flock, k) == pytest.approx(15**2 - softening, rel=1e-6)


@pytest.mark.parametrize("attraction", [0.22, 0.23])
def test_a_flock_is_stable_when_no_long_wave_grows(attraction):
    flock = Flock(attraction=attraction, relaxation_time=0.01)
    matrix, _ = equations_of_motion(flock, Obstacle(), np.array([[0, 1e-3]]))
    assert is_stable(flock) == (np.linalg.eigvals(matrix).real.max() < 0) == (attraction == 0.22)
