"""A stand-in for the agents' run, for tests of what comes before and after it."""

import continuum
from bridge import Scenario
from bridge.agreement.comparison import Comparison, side_by_side

SMALL = {"agents.resolution": 4, "window.x": (-0.3, 1.4), "window.y": (-1.0, 1.0)}


def scaled_theory(factor):
    """A ``measure_wake`` whose error is exactly ``factor - 1``."""

    def measure_wake(plan, advance):
        for _ in range(plan.steps):
            advance(1)
        return factor * continuum.steady_wake(
            plan.scenario.flock, plan.scenario.obstacle, *plan.axes, smoothing=plan.bandwidth
        )

    return measure_wake


def replace_agents(monkeypatch, measure_wake):
    monkeypatch.setattr("bridge.jobs.validate.validation.measure_wake", measure_wake)


def compare(measured, theory, tolerance):
    scenario = Scenario().updated({"validation.tolerance": tolerance})
    return Comparison(scenario=scenario, fields=side_by_side(measured, theory, bandwidth=1))
