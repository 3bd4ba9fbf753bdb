"""A simulation in a folder: started or resumed with every check made first, then run to its end."""

import json
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import boids
from bridge.aliases import Progress
from bridge.report.data_files import provenance, write_json
from bridge.report.folder_lock import locked
from bridge.report.output_folder import check_writable, interrupts_deferred, staged
from bridge.scenario import Scenario
from bridge.simulation.assembly import assemble
from bridge.simulation.plan import Plan
from bridge.simulation.recorder import (
    CHECKPOINT,
    OBSERVABLES,
    TRAJECTORY,
    Written,
    recording,
    require_written,
    save_checkpoint,
)
from bridge.simulation.start_file import start_digest

FORMAT_VERSION = 1
RECORD = "run.json"
FILES = (TRAJECTORY, OBSERVABLES, CHECKPOINT, RECORD)


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    folder: Path
    simulation: boids.Simulation
    plan: Plan
    record: dict[str, Any]
    written: Written

    @property
    def finished(self) -> bool:
        return self.simulation.steps == self.plan.steps

    def finish(self, progress: Progress | None = None) -> None:
        """Run to the end. Ctrl-C or SIGTERM is passed on once a checkpoint is written."""
        if self.finished:
            return
        self._claim_folder()
        simulation = self.simulation
        with recording(self.folder, simulation, self.plan, self.record, self.written) as recorder:
            try:
                while not self.finished:
                    with interrupts_deferred():
                        if self.written.frames:  # the first is of the start
                            simulation.run(1)
                        recorder.write_what_is_due()
                    if progress:
                        progress(simulation.steps, self.plan.steps)
            except (KeyboardInterrupt, SystemExit):
                with interrupts_deferred():
                    recorder.checkpoint()
                raise

    def _claim_folder(self) -> None:
        """The checkpoint comes before any other file, so whatever a kill leaves can be resumed."""
        for name in (CHECKPOINT, TRAJECTORY):
            for leftover in self.folder.glob(f".{name}*.partial"):
                leftover.unlink()
        if not (self.folder / CHECKPOINT).exists():
            save_checkpoint(self.folder, self.simulation, self.record, self.written)
        if not (self.folder / RECORD).exists():
            with staged(self.folder) as scratch:
                write_json(scratch / RECORD, self.record)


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
    simulation, plan = assemble(scenario)
    start = scenario.agents.start_file
    record = {
        **provenance(scenario, FORMAT_VERSION),
        "start_sha256": start_digest(start) if start else None,
        "box": simulation.box,
        "plan": asdict(plan),
    }
    as_read_back = json.loads(json.dumps(record))
    return Run(
        folder=folder, simulation=simulation, plan=plan, record=as_read_back, written=Written()
    )


def _resumed(scenario: Scenario, folder: Path) -> Run:
    try:
        simulation = boids.Simulation.load(folder / CHECKPOINT)
        record = simulation.notes["run"]
        if record["format_version"] > FORMAT_VERSION:
            raise ValueError(f"the run has format {record['format_version']}: upgrade flockwake")
        plan, written = Plan(**record["plan"]), Written(**simulation.notes["written"])
        _require_same(scenario, record)
        require_written(folder, written, record)
    except (KeyError, TypeError):
        raise ValueError(
            f"cannot resume: {folder / CHECKPOINT} was not written by `flockwake simulate`"
        ) from None
    except ValueError as error:
        raise ValueError(f"cannot resume: {error}") from None
    return Run(folder=folder, simulation=simulation, plan=plan, record=record, written=written)


def _require_same(scenario: Scenario, record: dict[str, Any]) -> None:
    earlier = Scenario.from_dict(tomllib.loads(record["scenario"]))
    differences = earlier.differences(scenario)
    if earlier.agents.start_file and (start := scenario.agents.start_file):
        differences.pop("agents.start", None)  # the file may have moved with its scenario
        if start_digest(start) != record["start_sha256"]:
            raise ValueError(f"the arrays of agents.start have changed, in {start}")

    def shown(value: object) -> str:
        return "left out" if value is None else repr(value)

    if differences:
        changes = (f"{k} was {shown(a)} and is {shown(b)}" for k, (a, b) in differences.items())
        raise ValueError(f"the scenario has changed: {'; '.join(changes)}")
