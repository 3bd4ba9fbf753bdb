"""What each known cause should add to the theory's wake. Nothing here sees the agents' run.

The causes are the links of a chain from the theory to the agents, so none is counted twice:

    steady and linear -> in the box -> on the lattice -> in steps -> with softened forces
                                    -> nonlinear -> nonlinear with the agents' dispersion
"""

import math
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

import continuum
from bridge.aliases import FloatArray
from bridge.calibration import Calibration
from bridge.scenario import Scenario
from bridge.validation.budget_lattice import lattice_dispersion, lattice_wake
from bridge.validation.theory import nonlinear_prediction
from continuum.parameters import relative_velocity

Predictions: TypeAlias = dict[str, FloatArray | str]
"""For each cause, its density contrast on the calibration's axes, or why it is not computed."""

_TIMES_IN_AVERAGE = 12
_FAINT = 1e-5  # an obstacle this much weaker makes a linear wake
_DISORDERED = "the flock is disordered, so a lattice's phonons do not describe it"
_TOO_LONG = "in so large a box, or for so long a run, the nonlinear solver would outlast the agents"
# The nonlinear solutions' work is the box's area times the way that waves travel, in radii.
_BRIEF_WORK = 5e5  # about half a minute on one core
_AGENT_STEPS_PER_WORK = 100


def predict_parts(
    scenario: Scenario, calibration: Calibration, theory: FloatArray, averaging_time: float = 0.0
) -> Predictions:
    """The parts for agents that are averaged over ``averaging_time`` after the duration."""

    def in_box(time: float) -> FloatArray:
        return continuum.forming_wake(
            scenario.flock,
            scenario.obstacle,
            *calibration.axes,
            time=time,
            box=calibration.box,
            ramp=calibration.ramp,
            smoothing=calibration.bandwidth,
        )["density_contrast"].values

    formed = as_read = in_box(calibration.duration)
    if averaging_time:
        lags = averaging_time * (np.arange(_TIMES_IN_AVERAGE) + 0.5) / _TIMES_IN_AVERAGE
        as_read = np.mean([in_box(calibration.duration + lag) for lag in lags], axis=0)
    is_linear = scenario.validation.theory == "linear"
    steepening = _steepening(scenario, calibration, formed) if is_linear else theory - formed
    return {
        # The nonlinear theory has the steepening in it already, and the box too.
        "nonlinearity": steepening if is_linear else np.zeros_like(theory),
        **_lattice_parts(scenario, calibration, formed),
        "interplay": _interplay(scenario, calibration, steepening),
        "box": as_read - (theory if is_linear else formed),
    }


def _steepening(
    scenario: Scenario, calibration: Calibration, linear: FloatArray
) -> FloatArray | str:
    if calibration.dimensions != 2:
        return "the nonlinear solver is two-dimensional"
    if _outlasts_agents(scenario, calibration):
        return _TOO_LONG
    try:
        return nonlinear_prediction(scenario, calibration)["density_contrast"].values - linear
    except ValueError as error:  # a shock, or too large a box
        return str(error)


def _outlasts_agents(scenario: Scenario, calibration: Calibration) -> bool:
    """The solver's cost does not fall with the resolution, so it can dwarf a coarse run's."""
    flock, obstacle = scenario.flock, scenario.obstacle
    speed = math.hypot(*relative_velocity(flock, obstacle, 2)) + flock.sound_speed
    lengths = (*calibration.box, speed * calibration.duration)
    work = math.prod(length / obstacle.radius for length in lengths)
    return work > max(_BRIEF_WORK, calibration.agents * calibration.steps / _AGENT_STEPS_PER_WORK)


def _interplay(
    scenario: Scenario, calibration: Calibration, steepening: FloatArray | str
) -> FloatArray | str:
    """How the steepening changes in a fluid whose sound disperses as the agents' does."""
    if scenario.agents.disordered:
        return _DISORDERED
    if isinstance(steepening, str):
        return "it needs the nonlinear solution"
    if _outlasts_agents(scenario, calibration):
        return _TOO_LONG
    dispersion = partial(lattice_dispersion, scenario, calibration)
    faint = scenario.updated({"obstacle.strength": _FAINT * scenario.obstacle.strength})
    try:
        full, linear = (
            nonlinear_prediction(case, calibration, dispersion)["density_contrast"].values
            for case in (scenario, faint)
        )
    except ValueError as error:
        return f"with the agents' dispersion, {error}"
    return full - linear / _FAINT - steepening


def _lattice_parts(scenario: Scenario, calibration: Calibration, fluid: FloatArray) -> Predictions:
    if scenario.agents.disordered:
        return dict.fromkeys(("kernel", "time_step", "softening"), _DISORDERED)
    sharp = replace(calibration, attraction_softening=0.0, alignment_softening=0.0)
    stepped = lattice_wake(scenario, sharp)
    # The step's error is of second order, so halving the step removes three quarters of it.
    step_error = (stepped - lattice_wake(scenario, replace(sharp, steps=2 * sharp.steps))) * 4 / 3
    return {
        "kernel": stepped - step_error - fluid,
        "time_step": step_error,
        "softening": lattice_wake(scenario, calibration) - stepped,
    }
