"""A simulation's folder: a run is started or resumed in it, with every check made first."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import boids
from bridge.jobs.simulate.extension import extended
from bridge.jobs.simulate.recorder import (
    CHECKPOINT,
    FILES,
    OBSERVABLES,
    TRAJECTORY,
    Run,
    Written,
    require_table,
)
from bridge.jobs.simulate.schedule import restored, schedule_outputs, stored
from bridge.jobs.simulate.trajectory import require_frames
from bridge.planning.launch import launch
from bridge.planning.layout import start_digest
from bridge.planning.planner import plan_simulation
from bridge.scenario import Scenario, provenance
from bridge.storage.output_folder import check_writable, locked

FORMAT_VERSION = 2  # Version 1 has no groups or catches, and is otherwise the same.


@contextmanager
def opened_run(scenario: Scenario, folder: Path, *, resume: bool = False) -> Iterator[Run]:
    """Hold the folder's lock. Bad input raises ValueError or OSError, and changes no file."""
    check_writable(folder, FILES)
    # A bad scenario should leave no empty folder behind.
    fresh = None if folder.exists() else _started(scenario, folder)
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        found = [name for name in FILES if (folder / name).exists()]
        if not found:
            yield fresh or _started(scenario, folder)
        elif not resume:
            raise ValueError(
                f"{folder} holds an earlier run ({', '.join(found)}). "
                "Give --resume to go on with it, or another --out"
            )
        elif CHECKPOINT not in found:
            raise ValueError(f"cannot resume: {folder} has {found[0]}, but no {CHECKPOINT}")
        else:
            yield _resumed(scenario, folder)


def _started(scenario: Scenario, folder: Path) -> Run:
    plan, start = plan_simulation(scenario), scenario.agents.start_file
    record = {
        **provenance(scenario, FORMAT_VERSION),
        "start_sha256": start_digest(start) if start else None,
        **stored(plan, schedule_outputs(plan)),
    }
    return _run(scenario, folder, launch(plan), json.loads(json.dumps(record)), Written())


def _run(
    scenario: Scenario,
    folder: Path,
    simulation: boids.Simulation,
    record: dict[str, Any],
    written: Written,
) -> Run:
    """A new run takes its plan from its record too, so that it acts just as a resumed one."""
    plan, schedule = restored(scenario, record)
    return Run(folder, simulation, plan, schedule, record, written)


def _resumed(scenario: Scenario, folder: Path) -> Run:
    try:
        simulation = boids.Simulation.load(folder / CHECKPOINT)
        record = simulation.notes["run"]
        if record["format_version"] > FORMAT_VERSION:
            raise ValueError(f"the run has format {record['format_version']}: upgrade flockwake")
        run = _run(scenario, folder, simulation, record, Written(**simulation.notes["written"]))
        earlier = Scenario._from_toml(record["scenario"])
        _require_same(scenario, earlier, record)
        run.superseded = simulation.notes.get("superseded")
        held = require_frames(folder / TRAJECTORY, run.written.frames, [record, run.superseded])
        require_table(folder / OBSERVABLES, run.written)
    except (KeyError, TypeError):
        raise ValueError(
            f"cannot resume: {folder / CHECKPOINT} was not written by `flockwake simulate`"
        ) from None
    except ValueError as error:
        raise ValueError(f"cannot resume: {error}") from None
    if scenario.agents.duration == earlier.agents.duration:
        return run
    return extended(run, earlier.agents.duration, held)


def _require_same(scenario: Scenario, earlier: Scenario, record: dict[str, Any]) -> None:
    """In all but the duration, which may be given where it was left out."""
    differences = earlier.differences(scenario)
    if scenario.agents.duration:
        differences.pop("agents.duration", None)
    if earlier.agents.start_file and (start := scenario.agents.start_file):
        differences.pop("agents.start", None)  # the file may have moved with its scenario
        if start_digest(start) != record["start_sha256"]:
            raise ValueError(f"the arrays of agents.start have changed, in {start}")

    def shown(value: object) -> str:
        return "left out" if value is None else repr(value)

    if differences:
        changes = (f"{k} was {shown(a)} and is {shown(b)}" for k, (a, b) in differences.items())
        raise ValueError(f"the scenario has changed: {'; '.join(changes)}")
