"""The program that a validation's workers run. Each task is one replica."""

import tomllib
from functools import lru_cache

from bridge.jobs.validate.prediction import plan_runs
from bridge.jobs.validate.replica_runs import run_replica
from bridge.planning.layout import BYTES_PER_AGENT
from bridge.planning.plan import Plan
from bridge.scenario import Scenario
from bridge.workers.batch import Advance, as_reply
from bridge.workers.pool import Reply, Task
from bridge.workers.serving import Turn, serve

_MEMORY_MARGIN = 4  # for the twins, and for the meshes, which the agents' own bytes leave out


def take_turn(plan: Plan, turn: Turn) -> Advance:
    """Wait for room for the plan's agents. The result says when their first step is done."""
    turn.reserve(_MEMORY_MARGIN * plan.agents * BYTES_PER_AGENT[plan.dimensions])
    compiled = lru_cache(turn.compiled)

    def advance(_: int) -> None:
        compiled()

    return advance


@lru_cache(maxsize=1)
def _planned(text: str) -> Plan:
    return plan_runs(Scenario.from_dict(tomllib.loads(text)))[-1]


def compute_replica(task: Task, turn: Turn) -> Reply:
    plan, twin = _planned(task["scenario"]), task["twin"] == "True"
    return as_reply(run_replica(plan, int(task["replica"]), twin, take_turn(plan, turn)))


if __name__ == "__main__":
    serve(compute_replica)
