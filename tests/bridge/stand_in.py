"""A stand-in for the agents' run, for tests of what comes before and after it."""

import continuum

SMALL = {"agents.resolution": 4, "window.x": (-0.3, 1.4), "window.y": (-1.0, 1.0)}


def scaled_theory(factor):
    """A ``measure_wake`` whose error is exactly ``factor - 1``."""

    def measure_wake(scenario, calibration, progress=None):
        for step in range(1, calibration.steps + 1):
            if progress:
                progress(step)
        return factor * continuum.steady_wake(
            scenario.flock, scenario.obstacle, *calibration.axes, smoothing=calibration.bandwidth
        )

    return measure_wake


def replace_agents(monkeypatch, measure_wake):
    monkeypatch.setattr("bridge.validation.run.measure_wake", measure_wake)
