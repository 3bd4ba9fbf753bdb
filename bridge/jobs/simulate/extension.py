"""A run made longer. Its step, box and forces stay, and only its end and its records move."""

import json
import math
import warnings
from dataclasses import replace
from typing import Any

from bridge.jobs.simulate.recorder import OBSERVABLES, Run, Written, table_checksum
from bridge.jobs.simulate.schedule import Schedule, schedule_outputs, stored
from bridge.planning.calibration import MOST_STEPS
from bridge.planning.parts import predator_forces
from bridge.planning.planner import plan_simulation
from bridge.scenario import provenance
from bridge.storage.version import product_version

_ROUNDING = 1e-6  # steps
_LONGEST_ROW = 2**20  # bytes


def extended(run: Run, earlier_duration: float | None, held: dict[str, Any]) -> Run:
    """The run up to its scenario's duration. No file changes until the run goes on.

    ``earlier_duration`` is what the scenario used to give, and ``held`` is the trajectory's record.
    """
    scenario, dt = run.plan.scenario, run.simulation.dt
    steps = _steps(run, earlier_duration)
    if steps == run.plan.steps:
        return run
    plan = replace(run.plan, duration=steps * dt, steps=steps)
    schedule = schedule_outputs(plan, run.schedule.steps_per_frame)
    schedule = replace(schedule, view_centre=run.schedule.view_centre)
    record = run.record | stored(plan, schedule)
    record["plan"]["dt"] = dt
    record["scenario"] = provenance(scenario, record["format_version"])["scenario"]
    record = json.loads(json.dumps(record))

    kept = _kept_settings(run, record)
    if kept or "extensions" in record or record["product_version"] != product_version():
        extension = {
            "earlier_duration": earlier_duration,
            "from_step": run.simulation.steps,
            "product_version": product_version(),
        }
        record["extensions"] = [*record.get("extensions", []), extension]
    if physical := [name for name in kept if not name.startswith("steps")]:
        warnings.warn(
            f"The longer run keeps the {', '.join(physical)} that it began with, so it differs "
            f"from a new run of this scenario. It ends at time {plan.duration:.8g}.",
            stacklevel=2,
        )
    written = _on_schedule(run, schedule)
    return Run(run.folder, run.simulation, plan, schedule, record, written, superseded=held)


def _steps(run: Run, earlier_duration: float | None) -> int:
    duration, dt = run.plan.scenario.agents.duration, run.simulation.dt
    assert duration is not None
    earlier = earlier_duration or run.plan.duration
    if duration < earlier - _ROUNDING * dt:
        raise ValueError(
            f"cannot resume: agents.duration is {duration:.10g}, and the run was planned to last "
            f"{earlier:.10g}. It can be made longer but not shorter, which could drop its "
            "results: for a shorter one, give another --out"
        )
    if not duration / dt <= MOST_STEPS:
        raise ValueError(
            f"cannot resume: the run would take {duration / dt:.3g} steps, and the limit is "
            f"{MOST_STEPS:,}: lower agents.duration"
        )
    return max(run.plan.steps, math.ceil(duration / dt - _ROUNDING))


def _kept_settings(run: Run, record: dict[str, Any]) -> list[str]:
    """The derived settings that a new run of the longer scenario would not share."""
    new = plan_simulation(run.plan.scenario)
    planned = json.loads(json.dumps(stored(new, schedule_outputs(new))))
    kept = [name for name, value in planned["plan"].items() if value != record["plan"][name]]
    if planned["box"] != record["box"]:
        kept.append("box")
    predators = predator_forces(new.scenario, new.origin, new.ramp)
    if any(predator not in run.simulation.forces for predator in predators):
        kept.append("ramp")
    return kept


def _on_schedule(run: Run, schedule: Schedule) -> Written:
    """Without a last frame or row that was written only because the run ended there."""
    written, steps = replace(run.written), run.simulation.steps
    if run.finished and steps % schedule.steps_per_frame:
        written.frames -= 1
    if run.finished and steps % schedule.steps_per_row:
        path, start = run.folder / OBSERVABLES, max(written.table_bytes - _LONGEST_ROW, 0)
        with path.open("rb") as table:
            table.seek(start)
            written.table_bytes = (
                start + table.read(written.table_bytes - start - 1).rindex(b"\n") + 1
            )
        written.table_crc32 = table_checksum(path, written.table_bytes) or 0
    return written
