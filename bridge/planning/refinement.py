"""Runs that differ only in their scale, so that their fields can be extrapolated to none.

Spacing, pressure range, softening and time step shrink together, in one box and at one bandwidth.
"""

import math
from dataclasses import replace

import numpy as np

from bridge.planning.calibration import require_room, with_pressure, with_steps
from bridge.planning.plan import BANDWIDTH, Plan

FINENESS = (2, 3, 4)  # whole numbers, so that every lattice fills the box and every step the time

# What a lattice does unlike a fluid depends on the pressure's range in spacings, so no refinement
# removes it. At the usual 3.35 in 2-D, its sound changes with density 3% less than the fluid's.
# Only the nonlinear theory can tell. At this range that is under 0.1%, and the shear is halved.
_WIDE_SUPPORT = 5.8
# In pressure ranges. A softening near the obstacle's radius has no error of second order.
_WIDEST_SOFTENING = 1.0
_MOST_SLANT = 10.0  # of (sound speed / flow)^2, which is endless for a predator that rides along


def refinements(plain: Plan) -> list[Plan]:
    """From coarse to fine. The last has the pressure range and step of the ``plain`` run."""
    given = plain.scenario.agents
    wide = plain.scenario.validation.theory == "nonlinear" and plain.dimensions == 2
    spacing = plain.support / _WIDE_SUPPORT if wide and not given.support else plain.spacing
    softenings = [
        given.softening or min(softening, _WIDEST_SOFTENING * plain.support)
        for softening in (plain.attraction_softening, plain.alignment_softening)
    ]
    coarsest = spacing * FINENESS[-1] / FINENESS[0]
    bandwidth = plain.scenario.validation.bandwidth or BANDWIDTH * coarsest
    box = replace(plain, spacing=spacing * FINENESS[-1]).filling(plain.box).box

    def scaled(fineness: int) -> Plan:
        scale = FINENESS[-1] / fineness
        settings = {"support": plain.support * scale, "dt": None}
        plan = replace(
            plain.changed({"agents": settings}),
            bandwidth=bandwidth,
            spacing=spacing * scale,
            mass=plain.scenario.flock.density * (spacing * scale) ** plain.dimensions,
            attraction_softening=softenings[0] * scale,
            alignment_softening=softenings[1] * scale,
        )
        require_room(plan, box)
        plan = with_pressure(plan.filling(box), on_lattice=True)
        return with_steps(plan, plain.scenario.flock.sound_speed)

    plans = {fineness: scaled(fineness) for fineness in FINENESS}
    # Strong alignment can shorten the steps, as its rate does not fall with the scale.
    steps = max(math.ceil(plan.steps / n) for n, plan in [*plans.items(), (FINENESS[-1], plain)])
    return [replace(plan, scenario=plain.scenario, steps=steps * n) for n, plan in plans.items()]


def lasting_speed_error(plan: Plan, contrast: float) -> float:
    """The relative error in the speed of a ridge that stays however fine the lattice is.

    The lattice resists the shear in a slanting ridge, and its sum over neighbours changes where
    the density does, by up to ``contrast``.
    """
    lattice, reach = plan.lattice, plan.support / plan.spacing
    sound, long_wave = lattice.squared_sound_speed(reach), 1e-3
    matrix = lattice.dynamical_matrices(long_wave * np.eye(plan.dimensions)[:1], reach)[0]
    shear = abs(matrix[1, 1]) / long_wave**2 / sound
    speed = plan.scenario.flock.sound_speed
    slant = speed**2 / max(plan.flow_speed**2, speed**2 / _MOST_SLANT)
    strained = (lattice.squared_sound_speed(reach * (1 + contrast) ** sign) for sign in (1, -1))
    return float(shear * slant + max(abs(each / sound - 1) for each in strained)) / 2
