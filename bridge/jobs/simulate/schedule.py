"""What a run writes, and when. It is stored with the plan, so a resumed run derives nothing."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from bridge.planning.plan import Plan
from bridge.scenario import Scenario

_DEFAULT_FRAMES = 100
_FEWEST_DEFAULT_FRAMES = 10
_DEFAULT_TRAJECTORY_BYTES = 250e6
_BYTES_PER_AGENT_AND_FRAME = 24
_DEFAULT_CHECKPOINTS = 10
_STORED = "agents mass spacing support pressure_strength attraction_softening alignment_softening"


@dataclass(frozen=True, kw_only=True)
class Schedule:
    predator_names: list[str]
    predator_radii: list[float]
    view_centre: list[float]
    """The point of a periodic box on which a movie is centred."""
    steps_per_frame: int
    steps_per_row: int
    steps_per_checkpoint: int

    @property
    def columns(self) -> dict[str, str]:
        """The scenario's names for the columns that `boids.observe` numbers."""
        return {f"predator_{n}": name for n, name in enumerate(self.predator_names, start=1)}


def schedule_outputs(plan: Plan, steps_per_frame: int = 0) -> Schedule:
    """``steps_per_frame`` replaces the default, for a run that has frames already."""

    def between(interval: float | None, default: int) -> int:
        return max(1, round(min(interval / plan.dt, plan.steps))) if interval else default

    scenario, given = plan.scenario, plan.scenario.output
    radii = {f"predator_{n}": each.radius for n, each in enumerate(scenario.predators, start=1)}
    radii |= {"obstacle": scenario.obstacle.radius} if scenario.obstacle.strength else {}
    affordable = _DEFAULT_TRAJECTORY_BYTES / (_BYTES_PER_AGENT_AND_FRAME * plan.agents)
    frames = min(_DEFAULT_FRAMES, max(affordable, _FEWEST_DEFAULT_FRAMES))
    per_frame = between(given.frame_interval, steps_per_frame or math.ceil(plan.steps / frames))
    per_checkpoint = math.ceil(plan.steps / _DEFAULT_CHECKPOINTS)
    return Schedule(
        predator_names=list(radii),
        predator_radii=list(radii.values()),
        view_centre=[sum(ends) / 2 for ends in plan.window] or [0.0] * plan.dimensions,
        steps_per_frame=per_frame,
        steps_per_row=between(given.observable_interval, per_frame),
        steps_per_checkpoint=between(given.checkpoint_interval, per_checkpoint),
    )


def stored(plan: Plan, schedule: Schedule) -> dict[str, Any]:
    """The entries of run.json that `restored` reads."""
    settings = {key: getattr(plan, key) for key in (*_STORED.split(), "dt", "steps")}
    return {"box": plan.box or None, "plan": settings | asdict(schedule)}


def restored(scenario: Scenario, record: Mapping[str, Any]) -> tuple[Plan, Schedule]:
    settings = record["plan"]
    plan = Plan(
        scenario=scenario,
        dimensions=len(settings["view_centre"]),
        box=tuple(record["box"] or ()),
        duration=settings["dt"] * settings["steps"],
        **{key: settings[key] for key in (*_STORED.split(), "steps")},
    )
    return plan, Schedule(**{key.name: settings[key.name] for key in fields(Schedule)})
