"""The program that the workers of a sweep of validations run. Each task is one case."""

import math
from dataclasses import asdict

from bridge.aliases import stage_of
from bridge.jobs.sweep.outcome import ANGLE_ERRORS, MEMORY_MARGIN, WEDGE_COLUMNS, Outcome, libraries
from bridge.jobs.validate.validation import ValidationResult, run_validation
from bridge.planning.plan import Plan
from bridge.scenario import Scenario
from bridge.workers.batch import Batch
from bridge.workers.pool import Reply, Task
from bridge.workers.serving import Turn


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
    scenario = Scenario._from_toml(task["scenario"])

    def reserve(plan: Plan) -> None:
        flocks = 2 if plan.ensemble and plan.ensemble.twins else 1
        turn.reserve(MEMORY_MARGIN * flocks * plan.bytes)

    result = run_validation(
        scenario, False, Batch(workers=1), stage_of(lambda *_: turn.compiled()), reserve
    )
    return asdict(summarize(result))
