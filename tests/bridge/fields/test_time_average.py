import numpy as np

from bridge import coarse_grain
from bridge.fields.time_average import MeanFields


def test_the_binned_mean_is_the_mean_of_the_gaussian_sums():
    rng, box = np.random.default_rng(0), (20, 13)
    positions = rng.uniform(0, box, (400_000, 2))
    positions[:, 0] = (positions[:, 0] + 0.5 * np.sin(positions @ [0.2 * np.pi, 0])) % 20
    loads, average = np.cos(positions[:, 1] * 4 * np.pi / 13), MeanFields(box, bandwidth=1)
    for part in np.array_split(np.arange(len(loads)), 4):
        average.add((positions[part] + [33, -4]).T, loads[part], np.array([33.0, -4]))
    x, y = np.linspace(-5, 22, 28), np.linspace(-3, 3, 7)
    exact = coarse_grain(
        positions, x, y, bandwidth=1, box=box, mass=1 / 4, velocities=np.c_[loads, loads]
    )
    expected = np.array([exact.density, exact.density * exact.velocity[..., 0]])
    # Binning moves each agent by 0.1 bandwidths, which adds that share of the shot noise, 0.7%.
    assert abs(average.smoothed(x, y) - expected).max() < 0.002 * expected.max()
