"""What a run does and writes. It is kept in the checkpoint, so a resumed run derives nothing."""

import math
from dataclasses import dataclass

from bridge.scenario import Scenario

_DEFAULT_FRAMES = 100
_FEWEST_DEFAULT_FRAMES = 10
_DEFAULT_TRAJECTORY_BYTES = 250e6
_BYTES_PER_AGENT_AND_FRAME = 24
_DEFAULT_CHECKPOINTS = 10


@dataclass(frozen=True, kw_only=True)
class Plan:
    agents: int
    mass: float
    spacing: float
    support: float
    pressure_strength: float
    attraction_softening: float
    alignment_softening: float
    dt: float
    steps: int
    predator_names: list[str]
    predator_radii: list[float]
    view_centre: list[float]
    """The point of a periodic box on which a movie is centred."""
    steps_per_frame: int
    steps_per_row: int
    steps_per_checkpoint: int

    def is_due(self, step: int, every: int) -> bool:
        return step % every == 0 or step == self.steps


def fitted_to_frames(scenario: Scenario, duration: float, steps: int) -> int:
    """A few more steps, if that puts frames on exact multiples of their interval."""
    if scenario.agents.dt or not scenario.output.frame_interval:
        return steps
    frames = duration / scenario.output.frame_interval
    if not frames <= 10 * steps or not math.isclose(frames, round(frames)):
        return steps
    return round(frames) * math.ceil(steps / round(frames))


def output_steps(scenario: Scenario, agents: int, dt: float, steps: int) -> tuple[int, int, int]:
    """The steps between frames, between rows of observables, and between checkpoints."""

    def between(interval: float | None, default: int) -> int:
        return max(1, round(min(interval / dt, steps))) if interval else default

    affordable = _DEFAULT_TRAJECTORY_BYTES / (_BYTES_PER_AGENT_AND_FRAME * agents)
    frames = min(_DEFAULT_FRAMES, max(affordable, _FEWEST_DEFAULT_FRAMES))
    given = scenario.output
    per_frame = between(given.frame_interval, math.ceil(steps / frames))
    return (
        per_frame,
        between(given.observable_interval, per_frame),
        between(given.checkpoint_interval, math.ceil(steps / _DEFAULT_CHECKPOINTS)),
    )
