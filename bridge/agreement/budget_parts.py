"""What each known cause should add to the theory's wake. Nothing here sees the agents' run.

The causes are the links of a chain from the theory to the agents, so none is counted twice:

    steady and linear -> in the box -> on the lattice -> in steps -> with softened forces
                                    -> nonlinear -> nonlinear with the agents' dispersion

That agents feel the obstacle only at their own sites adds terms of order exp(-(pi resolution)^2),
which are left out.
"""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import TypeAlias

import numpy as np

import continuum
from bridge.agreement.budget_lattice import lattice_dispersion, lattice_wake
from bridge.agreement.theory import nonlinear_prediction
from bridge.aliases import FloatArray
from bridge.planning.plan import Plan

Predictions: TypeAlias = dict[str, FloatArray | str]
"""For each cause, its density contrast on the plan's axes, or why it is not computed."""

_TIMES_IN_AVERAGE = 12
_DISORDERED = "the flock is disordered, so a lattice's phonons do not describe it"
_TOO_LONG = "in so large a box, or for so long a run, the nonlinear solver would outlast the agents"
# The nonlinear solutions' work is the box's area times the way that waves travel, in radii.
_BRIEF_WORK = 5e5  # about half a minute on one core
_AGENT_STEPS_PER_WORK = 100


def predict_parts(plan: Plan, theory: FloatArray) -> Predictions:
    """The parts for the plan's agents, as they are read: once, or averaged after the duration."""

    def in_box(time: float) -> FloatArray:
        return continuum.forming_wake(
            plan.scenario.flock,
            plan.scenario.obstacle,
            *plan.axes,
            time=time,
            box=plan.box,
            ramp=plan.ramp,
            smoothing=plan.bandwidth,
        )["density_contrast"].values

    formed = as_read = in_box(plan.duration)
    if averaging_time := plan.ensemble and plan.ensemble.averaging_steps * plan.dt:
        lags = averaging_time * (np.arange(_TIMES_IN_AVERAGE) + 0.5) / _TIMES_IN_AVERAGE
        as_read = np.mean([in_box(plan.duration + lag) for lag in lags], axis=0)
    is_linear = plan.scenario.validation.theory == "linear"
    steepening = _steepening(plan, formed) if is_linear else theory - formed
    return {
        # The nonlinear theory has the steepening in it already, and the box too.
        "nonlinearity": steepening if is_linear else np.zeros_like(theory),
        **_lattice_parts(plan, formed),
        "interplay": _interplay(plan, steepening),
        "box": as_read - (theory if is_linear else formed),
    }


def _steepening(plan: Plan, linear: FloatArray) -> FloatArray | str:
    if plan.dimensions != 2:
        return "the nonlinear solver is two-dimensional"
    if _outlasts_agents(plan):
        return _TOO_LONG
    try:
        return np.asarray(nonlinear_prediction(plan)["density_contrast"] - linear)
    except ValueError as error:  # a shock, or too large a box
        return str(error)


def _outlasts_agents(plan: Plan) -> bool:
    """The solver's cost does not fall with the resolution, so it can dwarf a coarse run's."""
    speed = plan.flow_speed + plan.scenario.flock.sound_speed
    lengths = (*plan.box, speed * plan.duration)
    work = math.prod(length / plan.scenario.obstacle.radius for length in lengths)
    return work > max(_BRIEF_WORK, plan.agents * plan.steps / _AGENT_STEPS_PER_WORK)


def _interplay(plan: Plan, steepening: FloatArray | str) -> FloatArray | str:
    """How the steepening changes in a fluid whose sound disperses as the agents' does."""
    if plan.scenario.agents.disordered:
        return _DISORDERED
    if isinstance(steepening, str):
        return "it needs the nonlinear solution"
    if _outlasts_agents(plan):
        return _TOO_LONG
    dispersion = partial(lattice_dispersion, plan)
    try:
        full, linear = (
            nonlinear_prediction(plan, dispersion, linearised=linearised)["density_contrast"].values
            for linearised in (False, True)
        )
    except ValueError as error:
        return f"with the agents' dispersion, {error}"
    return np.asarray(full - linear - steepening)


def _lattice_parts(plan: Plan, fluid: FloatArray) -> Predictions:
    if plan.scenario.agents.disordered:
        return dict.fromkeys(("kernel", "time_step", "softening"), _DISORDERED)
    stepped, step_error = _stepped_wake(plan)
    return {
        "kernel": stepped - step_error - fluid,
        "time_step": step_error,
        "softening": lattice_wake(plan) - stepped,
    }


def time_step_part(plan: Plan) -> FloatArray:
    """What the finite step adds to the contrast. For a disordered flock it is a lattice's."""
    return _stepped_wake(plan)[1]


@lru_cache(maxsize=1)
def _stepped_wake(plan: Plan) -> tuple[FloatArray, FloatArray]:
    """The lattice's wake with no softening, and the step's part in it."""
    sharp = replace(plan, attraction_softening=0.0, alignment_softening=0.0)
    stepped = lattice_wake(sharp)
    # The step's error is of second order, so halving the step removes three quarters of it.
    return stepped, (stepped - lattice_wake(replace(sharp, steps=2 * sharp.steps))) * 4 / 3
