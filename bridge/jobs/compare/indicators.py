"""Whether tracks move as the scenario says."""

import math

import numpy as np

from bridge.agreement.regime import MOST_SPEED_CHANGE, MOST_TURN, Indicator
from bridge.jobs.compare.averaging import Average
from bridge.jobs.compare.recording import Recording
from bridge.scenario import Scenario
from continuum.parameters import components

_CLEAR = 3  # standard errors


def assess_tracks(recording: Recording, average: Average, scenario: Scenario) -> list[Indicator]:
    covered = float(np.isfinite(average.density).mean())
    found = [
        Indicator(
            name="Resolution",
            meaning="obstacle radius / mean spacing",
            value=scenario.obstacle.radius / recording.separation,
        ),
        Indicator(
            name="Coverage",
            meaning="share of the window that is compared",
            value=covered,
            warning=(
                f"Only {math.floor(100 * covered)}% of the window is compared. The rest, grey in "
                "the maps, is beyond the tracks or one period of their box, or near their edge."
            )
            if covered < 1
            else None,
        ),
    ]
    if not (speed := math.hypot(*average.course)) > 0:
        return found
    turn = math.degrees(math.atan2(math.hypot(*average.course[1:]), average.course[0]))
    chance, ratio = _CLEAR * average.course_error / speed, speed / scenario.flock.speed
    direction = ",".join(f"{part:.4f}" for part in average.course @ recording.rotation / speed)
    return [
        *found,
        Indicator(
            name="Heading",
            meaning="angle of the mean velocity from the given heading, in degrees",
            value=turn,
            warning=(
                f"The flock moves {turn:.3g}° from the heading that was assumed, which turns the "
                f"wake. The tracks suggest --heading={direction}"
            )
            if turn > MOST_TURN + math.degrees(chance)
            else None,
        ),
        Indicator(
            name="Flock speed",
            meaning="size of the mean velocity / flock.speed",
            value=ratio,
            warning=(
                f"The flock moves at {speed:.4g}, but flock.speed is {scenario.flock.speed:g}. "
                "The wedge, and a fitted sound speed, depend on it: check it and the units."
            )
            if abs(ratio - 1) > MOST_SPEED_CHANGE + chance
            else None,
        ),
    ]


def assess_obstacle(
    recording: Recording, indices: np.ndarray, scenario: Scenario
) -> list[Indicator]:
    """Whether the obstacle keeps to the scenario's velocity, in and just before these frames."""
    span = slice(max(indices[0] - 1, 0), indices[-1] + 1)
    places, times = recording.obstacle[span], recording.times[span]
    seen = np.isfinite(places).all(axis=1)
    places, times = places[seen], times[seen]
    if recording.tick is None or times[-1] <= times[0]:
        return []
    velocity = (
        recording.rotation @ (places[-1] - places[0]) / (times[-1] - times[0]) / recording.tick
    )
    assumed = components("obstacle.velocity", scenario.obstacle.velocity, len(velocity))
    gap = math.hypot(*(velocity - assumed)) / scenario.flock.speed
    listed = ", ".join(f"{part:.4g}" for part in velocity)
    return [
        Indicator(
            name="Obstacle drift",
            meaning="its velocity's distance from obstacle.velocity / flock.speed",
            value=round(gap, 9),
            warning=(
                "The obstacle does not move as the theory assumes. Along and across the heading, "
                f"its track gives obstacle.velocity = [{listed}]: put that in the scenario."
            )
            if gap > MOST_SPEED_CHANGE
            else None,
        )
    ]


def clock_warnings(recording: Recording, scenario: Scenario) -> list[str]:
    source, tick, found = recording.source, recording.tick, []
    if tick not in (None, 1):
        found.append(
            f"The tracks only count {source.time_unit}s. From flock.speed, one lasts {tick:.4g}; "
            "--time-step or --frame-rate gives the true time."
        )
    if tick and len(recording.times) > 1 and source.identified and not source.stores_velocities:
        stride = np.median(np.diff(recording.times)) * tick * scenario.flock.speed
        if stride > scenario.obstacle.radius:
            found.append(
                "The flock moves more than the obstacle's radius between frames, so velocities "
                "from positions blur the wake. The density, and the verdict, are not affected."
            )
    return found
