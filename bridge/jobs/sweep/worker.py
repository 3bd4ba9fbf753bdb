"""The program that the workers of a sweep of validations run. Each task is one case."""

import math
import tomllib
from dataclasses import asdict
from functools import cache

from bridge.aliases import stage_of
from bridge.jobs.sweep.jobs import MEMORY_MARGIN
from bridge.jobs.sweep.outcome import ANGLE_ERRORS, WEDGE_COLUMNS, Outcome, libraries
from bridge.jobs.validate.validation import ValidationResult, run_validation
from bridge.planning.layout import BYTES_PER_AGENT
from bridge.planning.plan import Plan
from bridge.scenario import Scenario
from bridge.workers.batch import Batch
from bridge.workers.pool import Reply, Task
from bridge.workers.serving import Turn, serve


def summarize(result: ValidationResult) -> Outcome:
    numbers = {
        "error": result.error,
        "standard_error": result.standard_error,
        "tolerance": result.tolerance,
        "velocity_error": result.velocity_error,
        "agents": result.calibration.agents,
        "steps": result.calibration.steps,
        "cut_x": result.wedge.x,
    }
    for column, (source, quantity, side) in WEDGE_COLUMNS.items():
        value = getattr(getattr(result.wedge, source), quantity)[side]
        numbers[column] = math.degrees(value) if value and quantity == "angles" else value
    for column, value in zip(ANGLE_ERRORS, result.wedge.angle_errors, strict=True):
        numbers[column] = value and math.degrees(value)
    return Outcome(
        verdict=result.verdict,
        numbers=numbers,
        warnings=" ".join(result.warnings),
        libraries=libraries(),
        lasting=True,
    )


def compute_case(task: Task, turn: Turn) -> Reply:
    scenario = Scenario.from_dict(tomllib.loads(task["scenario"]))
    compiled = cache(turn.compiled)

    def progress(*_: int) -> None:
        compiled()

    def reserve(plan: Plan) -> None:
        flocks = 2 if plan.ensemble and plan.ensemble.twins else 1
        turn.reserve(MEMORY_MARGIN * flocks * plan.agents * BYTES_PER_AGENT[plan.dimensions])

    result = run_validation(scenario, False, Batch(workers=1), stage_of(progress), reserve)
    return asdict(summarize(result))


if __name__ == "__main__":
    serve(compute_case)
