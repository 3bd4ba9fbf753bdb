"""Where to look for the wake, and at which points. This follows from linear theory alone."""

import math
from typing import TypeAlias

import numpy as np

from bridge.aliases import FloatArray
from bridge.scenario import Scenario
from continuum import Flock, Obstacle
from continuum.parameters import relative_velocity

Window: TypeAlias = tuple[tuple[float, float], ...]

# In obstacle radii, by dimensions. In 2-D the paper's ridges reach (18, +-9), and the margins make
# that (-4, 22) by (-15, 15). In 3-D they make (-3, 6) by (-5, 5).
_RIDGE_LENGTH = {2: math.hypot(18, 9), 3: math.hypot(3, 1.5)}
_MARGINS = {2: (4, 6), 3: (3, 3.5)}
_AREA = {2: 26 * 30, 3: 9 * 10}
_SAMPLES_PER_RADIUS = {2: 10, 3: 5}
_MOST_SAMPLES = 1_000_000


def scenario_window(scenario: Scenario) -> Window:
    given, obstacle = scenario.window, scenario.obstacle
    if given.z is None and any(obstacle.velocity[2:]):
        raise ValueError(
            "obstacle.velocity has a z component, but the scenario is 2-D: "
            "give window.z to make it 3-D"
        )
    x, y = default_window(scenario.flock, obstacle, 3 if given.z else 2)
    section = (given.x or x, given.y or y)
    return (*section, given.z) if given.z else section


def default_window(flock: Flock, obstacle: Obstacle, dimensions: int = 2) -> Window:
    """Ranges of x and y, in the obstacle's frame, that hold the obstacle and its wake.

    The window points where the wake does. Its area is always about 780 radii squared, or 90 where
    it is the section of a 3-D window.
    """
    area, margins = _AREA[dimensions], np.array(_MARGINS[dimensions], dtype=float)
    tips = _wake_tips(flock, obstacle, dimensions)
    lower, upper = tips.min(axis=0), tips.max(axis=0)
    for shrink in np.linspace(1, 0, 101):
        sides = shrink * (upper - lower) + 2 * margins
        if sides.prod() < area + 1e-6:
            break
    padding = (math.sqrt((sides[0] - sides[1]) ** 2 + 4 * area) - sides.sum()) / 4
    margins += padding

    def edge(radii: float) -> float:
        # Half radii and twelve digits read well in a report.
        return float(f"{round(2 * radii) / 2 * obstacle.radius:.12g}")

    (left, bottom), (right, top) = shrink * lower - margins, shrink * upper + margins
    return (edge(left), edge(right)), (edge(bottom), edge(top))


def _wake_tips(flock: Flock, obstacle: Obstacle, dimensions: int) -> FloatArray:
    """Points that outline the wake as seen along z, the obstacle among them."""
    flow = np.array(relative_velocity(flock, obstacle, dimensions)[:2]) / flock.sound_speed
    relaxation = flock.relaxation_time * flock.sound_speed / obstacle.radius
    mach = math.hypot(*flow)
    tips = [np.zeros((1, 2))]

    def add(rays: FloatArray) -> None:
        tips.append(rays * _RIDGE_LENGTH[dimensions] / np.linalg.norm(rays, axis=1).max())

    if relaxation < 10 and mach > 0:
        # Waves slower than the relaxation only run sideways: the paper's wedge.
        add(flow + np.array([[0, 1], [0, -1]]))
    if relaxation > 1 and mach > 1:
        # Faster ones are plain sound: a Mach cone about the flow.
        angles = math.atan2(flow[1], flow[0]) + math.asin(1 / mach) * np.array([-1, 0, 1])
        add(np.stack([np.cos(angles), np.sin(angles)], axis=1))
    return np.concatenate(tips)


def sample_axes(window: Window, radius: float) -> tuple[FloatArray, ...]:
    intervals = [(high - low) / radius * _SAMPLES_PER_RADIUS[len(window)] for low, high in window]
    thinning = max(1.0, math.prod(intervals) / _MOST_SAMPLES) ** (1 / len(window))
    return tuple(
        np.linspace(low, high, max(round(count / thinning), 8) + 1)
        for (low, high), count in zip(window, intervals, strict=True)
    )
