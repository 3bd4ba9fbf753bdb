"""Refusing a uniform flock that the machine cannot hold, before its agents are counted out."""

import math

from boids.arrays import Vector
from bridge.planning.layout import BYTES_PER_AGENT
from bridge.planning.plan import Plan
from bridge.workers.memory import require_memory

_BYTES_PER_MESH_NODE = 300


def require_room(plan: Plan, box: Vector) -> None:
    def count(step: float) -> float:
        return math.prod(side / step + 1 for side in box) if step else math.inf

    given, agents = plan.scenario.agents, count(plan.spacing)
    nodes = count(min(plan.attraction_softening, plan.alignment_softening) / 2)
    fewer = f"lower agents.resolution, or shrink {'agents.box' if given.box else 'the window'}"
    coarser = "raise agents.softening" if given.softening else fewer
    require_memory(
        {
            f"it has {agents:.3g} agents, so {fewer}": agents * BYTES_PER_AGENT[len(box)],
            f"its mesh is too fine, so {coarser}": nodes * _BYTES_PER_MESH_NODE,
        }
    )
