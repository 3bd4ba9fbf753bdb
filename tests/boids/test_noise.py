import numpy as np
from scipy import stats

import boids


def kicks(count, steps=1):
    """What noise adds to each velocity in each step, scaled to a unit variance."""
    rest = np.zeros((count, 2))
    simulation, history = boids.Simulation(rest, rest, noise=2, dt=0.25), [rest]
    for _ in range(steps):
        simulation.run(1)
        history.append(simulation.velocities)
    return np.diff(history, axis=0)


def test_kicks_are_gaussian_far_into_the_tails():
    values = kicks(500_000, 4).ravel()
    edges = np.array([-np.inf, *np.linspace(-4.4, 4.4, 177), np.inf])
    counts, expected = np.histogram(values, edges)[0], np.diff(stats.norm.cdf(edges)) * len(values)
    assert stats.chisquare(counts, expected).pvalue > 1e-3
    assert stats.chisquare(np.histogram(1.005 * values, edges)[0], expected).pvalue < 1e-3


def test_kicks_are_independent_between_steps_agents_and_axes():
    values = kicks(100_000, 2)
    series = values.reshape(2, -1, 4).swapaxes(1, 2).reshape(8, -1)
    for power in (1, 2):
        correlations = np.corrcoef(series**power) - np.eye(8)
        assert np.abs(correlations).max() < 4 / np.sqrt(series.shape[1])  # standard errors


def test_an_agents_kicks_do_not_depend_on_who_else_is_there():
    np.testing.assert_array_equal(kicks(10, 3), kicks(5000, 3)[:, :10])
