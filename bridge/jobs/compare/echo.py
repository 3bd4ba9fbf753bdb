"""The echo: the part of the wake that has come round a periodic box and into the window again."""

import itertools
import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bridge.agreement.regime import Indicator
from bridge.aliases import FloatArray
from bridge.jobs.compare.averaging import quiet_nodes
from bridge.jobs.compare.recording import Recording
from bridge.jobs.field_grid import FieldGrid
from bridge.planning.domain import plan_domain
from bridge.planning.window import scenario_window
from bridge.scenario import Scenario
from continuum import Obstacle
from continuum.parameters import relative_velocity
from continuum.periodic import PeriodicWake

_MOST_ECHO = 0.2  # of the tolerance
_REACH = 3  # radii, beyond which the obstacle is not felt
_CUTOFF = 5.0  # per radius; shorter waves hold 0.2% of an echo
_MOST_MODES = 1e6  # bounds the time and memory spent here
_MOST_AGES = 12
_REMEDY = "Choose earlier frames with --frames, or use a larger box."


def assess_echo(
    recording: Recording,
    indices: NDArray[np.intp],
    scenario: Scenario,
    grid: FieldGrid,
    contrast: FloatArray,
    steady: FloatArray,
) -> tuple[list[Indicator], str | None]:
    """The echo's size in the error's norm, or else a warning if there may be one of unknown size.

    The ``scenario`` has its obstacle at the origin. ``contrast`` is measured on the ``grid``.
    """
    box = recording.summary.box
    if not (box and any(box.periodic)) or scenario.validation.theory != "linear":
        return [], None  # the nonlinear equations are solved in the box, so they have the echo
    doubt = "The box is periodic, so the wake may have come round it and into the window again. "
    if not (histories := _ages(recording, indices)):
        return [], doubt + "That was not checked, as the tracks do not tell the wake's age."

    obstacle = _smoothed(scenario.obstacle, grid.bandwidth, len(grid.shape))
    oldest = max(ages[-1] for ages in histories)
    needed = _sides_without_echo(recording.rotation, scenario, obstacle, oldest)
    sides = np.where(box.periodic, box.lengths, needed)
    if (sides >= needed).all():
        return [_indicator(0.0, scenario)], None
    # With twice the sides, the nearest images are gone.
    wider, turn = np.where(sides < needed, 2 * sides, sides), np.abs(recording.rotation)
    modes = np.prod(_CUTOFF * wider / (math.pi * obstacle.radius)) / 2
    if box.tilted or not np.allclose(turn.max(axis=1), 1) or modes > _MOST_MODES:
        return [], doubt + f"Sound has had the time for that. {_REMEDY}"

    covered, axes = np.isfinite(contrast), list(grid.axes.values())
    quiet = quiet_nodes(steady[covered])

    def levelled(field: FloatArray) -> FloatArray:
        return np.asarray(field[covered] - field[covered][quiet].mean())

    def mean(wake: PeriodicWake, ages: FloatArray, ramp: float) -> FloatArray:
        return levelled(np.mean([wake.density_contrast(axes, t, ramp=ramp) for t in ages], axis=0))

    # The tracks do not say when the obstacle appeared, or how gently: the best match decides.
    boxed = PeriodicWake(scenario.flock, obstacle, list(turn @ sides), cutoff=_CUTOFF)
    starts = itertools.product(histories, sorted({0.0, _planned_ramp(scenario)}))
    tried = [(mean(boxed, ages, ramp), ages, ramp) for ages, ramp in starts]
    field, ages, ramp = min(tried, key=lambda each: np.square(each[0] - levelled(contrast)).sum())
    roomy = PeriodicWake(scenario.flock, obstacle, list(turn @ wider), cutoff=_CUTOFF)
    size = np.linalg.norm(field - mean(roomy, ages, ramp)) / np.linalg.norm(steady[covered])
    return [_indicator(float(size), scenario)], None


def _indicator(size: float, scenario: Scenario) -> Indicator:
    warning = (
        "The wake has come round the periodic box and into the window again. By linear theory in "
        f"that box, this alone makes an error of about {100 * size:.3g}%, which may be taken for "
        f"noise. {_REMEDY}"
    )
    return Indicator(
        name="Echo",
        meaning="wake that has come round the periodic box / steady wake",
        value=size,
        warning=warning if size > _MOST_ECHO * scenario.validation.tolerance else None,
    )


def _ages(recording: Recording, indices: NDArray[np.intp]) -> list[FloatArray]:
    """The wake's age in some of the frames: if it began in the first, and if at time 0."""
    if recording.tick is None:
        return []
    picked = np.linspace(0, len(indices) - 1, min(len(indices), _MOST_AGES)).round().astype(int)
    times = np.sort(recording.times[indices[picked]])
    first = recording.times[np.isfinite(recording.obstacle).all(axis=1)].min()
    starts = sorted({first, min(first, 0.0)})
    return [(times - start) * recording.tick for start in starts if times[-1] > start]


def _smoothed(obstacle: Obstacle, bandwidth: float, dimensions: int) -> Obstacle:
    """The wider, weaker obstacle whose linear wake is the smoothed wake of this one."""
    radius = math.hypot(obstacle.radius, math.sqrt(2) * bandwidth)
    strength = obstacle.strength * (obstacle.radius / radius) ** dimensions
    return replace(obstacle, radius=radius, strength=strength)


def _sides_without_echo(
    rotation: FloatArray, scenario: Scenario, obstacle: Obstacle, age: float
) -> FloatArray:
    """The box, along the tracks' axes, round which no sound can have reached the window."""
    flow = np.array(relative_velocity(scenario.flock, obstacle, len(rotation))) @ rotation
    corners = np.array(list(itertools.product(*scenario_window(scenario)))) @ rotation
    ahead = np.maximum(scenario.flock.sound_speed + flow, 0) * age - corners.min(axis=0)
    behind = np.maximum(scenario.flock.sound_speed - flow, 0) * age + corners.max(axis=0)
    return np.asarray(np.maximum(ahead, behind) + _REACH * obstacle.radius)


def _planned_ramp(scenario: Scenario) -> float:
    """How long `simulate` takes to switch this obstacle on, or 0 if it could not run it."""
    window, duration = scenario_window(scenario), scenario.agents.duration
    try:
        return plan_domain(scenario.flock, scenario.obstacle, window, duration=duration).ramp
    except ValueError:
        return 0.0
