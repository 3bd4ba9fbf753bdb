"""A run's files, kept in step with its checkpoint.

A checkpoint is written only once the other files are on disk, and notes how far each had got. What
they hold beyond that is dropped on resuming, and computed again.
"""

import csv
import os
import time
import warnings
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import boids
from bridge.aliases import Progress
from bridge.jobs.simulate.schedule import Schedule
from bridge.jobs.simulate.trajectory import EXACT, POSITIONS, append_frame, centred, open_trajectory
from bridge.planning.parts import dealt_traits
from bridge.planning.plan import Plan
from bridge.storage.data_files import as_cell, write_json
from bridge.storage.output_folder import interrupts_deferred, staged

FILES = ("trajectory.gsd", "observables.csv", "checkpoint.npz", "run.json", "catches.csv")
TRAJECTORY, OBSERVABLES, CHECKPOINT, RECORD, CATCHES = FILES

_SECONDS_PER_PIECE = 0.1
_SECONDS_PER_FLUSH = 1.0  # each one waits for the disk
_MOST_SECONDS_PER_CHECKPOINT = 600.0


@dataclass
class Written:
    frames: int = 0
    table_bytes: int = 0
    table_crc32: int = 0


def require_table(path: Path, written: Written) -> None:
    """Raise ValueError unless the table begins with all that the checkpoint counts on."""
    if written.table_bytes and table_checksum(path, written.table_bytes) != written.table_crc32:
        raise ValueError(f"{path} was cut short or edited after it was written")


def table_checksum(path: Path, length: int) -> int | None:
    """The CRC-32 of the first ``length`` bytes, if there are so many."""
    checksum = 0
    with path.open("rb") as table:
        while block := table.read(min(length, 2**20)):
            length, checksum = length - len(block), zlib.crc32(block, checksum)
    return None if length else checksum


@dataclass(eq=False)
class Run:
    """A simulation with the folder that it is recorded in."""

    folder: Path
    simulation: boids.Simulation
    plan: Plan
    schedule: Schedule
    record: dict[str, Any]
    written: Written
    superseded: dict[str, Any] | None = None
    """After the run was made longer, the record that its files may still hold."""

    @property
    def finished(self) -> bool:
        return self.simulation.steps == self.plan.steps

    def finish(self, progress: Progress | None = None) -> None:
        """Run to the end. Ctrl-C or SIGTERM is passed on once a checkpoint is written."""
        if self.finished:
            return
        self._claim_folder()
        with (
            open_trajectory(
                self.folder / TRAJECTORY, self.written.frames, self.record
            ) as self._trajectory,
            (self.folder / OBSERVABLES).open("ab") as self._table,
        ):
            self.superseded, self._warned_of_rounding = None, False
            self._table.truncate(self.written.table_bytes)
            self._flushed_at = self._saved_at = time.monotonic()
            self._piece = 1
            try:
                while not self.finished:
                    with interrupts_deferred():
                        if self.written.frames:  # the first is of the start
                            self._run_a_piece()
                        self._write_what_is_due()
                    if progress:
                        progress(self.simulation.steps, self.plan.steps)
            except (KeyboardInterrupt, SystemExit):
                with interrupts_deferred():
                    self._checkpoint()
                raise

    def _run_a_piece(self) -> None:
        """Up to whatever is due next, unless Ctrl-C and the progress bar would wait too long."""
        done, schedule = self.simulation.steps, self.schedule
        periods = schedule.steps_per_frame, schedule.steps_per_row, schedule.steps_per_checkpoint
        steps = min(self._piece, self.plan.steps - done, *(n - done % n for n in periods))
        began = time.monotonic()
        self.simulation.run(steps)
        affordable = steps * _SECONDS_PER_PIECE / max(time.monotonic() - began, 1e-9)
        self._piece = max(1, int(min(affordable, 2 * self._piece)))

    def _claim_folder(self) -> None:
        """The checkpoint comes before any other file, so whatever a kill leaves can be resumed."""
        for name in (CHECKPOINT, TRAJECTORY):
            for leftover in self.folder.glob(f".{name}*.partial"):
                leftover.unlink()
        if self.superseded or not (self.folder / CHECKPOINT).exists():
            self._save()
        if self.superseded or not (self.folder / RECORD).exists():
            with staged(self.folder) as scratch:
                write_json(scratch / RECORD, self.record)

    def _write_what_is_due(self) -> None:
        def is_due(every: int) -> bool:
            return self.simulation.steps % every == 0 or self.finished

        if is_due(self.schedule.steps_per_frame):
            self._append_frame()
        if is_due(self.schedule.steps_per_row):
            self._append_row()
        now = time.monotonic()
        overdue = now - self._saved_at > _MOST_SECONDS_PER_CHECKPOINT
        if overdue or is_due(self.schedule.steps_per_checkpoint):
            self._checkpoint()
        elif now - self._flushed_at > _SECONDS_PER_FLUSH:
            self._trajectory.flush()
            self._flushed_at = time.monotonic()

    def _write_catches(self) -> None:
        """The checkpoint holds them all, so the file is written whole."""
        plan, catches = self.plan, self.simulation.catches
        axes = list("xyz"[: plan.dimensions])
        catches[axes] = centred(catches[axes].to_numpy() - plan.origin, plan.box)
        if traits := dealt_traits(plan.scenario, plan.agents, plan.dimensions):
            catches["group"] = [
                as_cell(name) for name in traits["group"][catches["id"].to_numpy(int)]
            ]
        with staged(self.folder) as scratch:
            catches.to_csv(scratch / CATCHES, index=False, lineterminator="\n")

    def _checkpoint(self) -> None:
        self._trajectory.flush()
        os.fsync(self._table.fileno())
        if self.plan.scenario._hunts:
            self._write_catches()
        self._save()
        self._flushed_at = self._saved_at = time.monotonic()

    def _save(self) -> None:
        self.simulation.notes = {"run": self.record, "written": asdict(self.written)}
        if self.superseded:
            self.simulation.notes["superseded"] = self.superseded
        self.simulation.save(self.folder / CHECKPOINT)

    def _append_frame(self) -> None:
        rounding = append_frame(self._trajectory, self.simulation, self.plan, self.record)
        self.written.frames += 1
        if rounding and not self._warned_of_rounding:
            self._warned_of_rounding = True
            warnings.warn(
                f"At time {self.simulation.time:g} the flock is so far from the origin that "
                f"particles.position in {TRAJECTORY} is rounded by up to {rounding:.2g}. "
                "read_tracks, the commands and the movie use the exact copy in the chunk "
                f"{EXACT}{POSITIONS}. For other readers, start the flock nearer the origin.",
                stacklevel=2,
            )

    def _append_row(self) -> None:
        row = boids.observe(self.simulation)
        row = row.rename(columns=self.schedule.columns)
        if self.written.table_bytes:  # an earlier release may have begun it, with fewer columns
            with (self.folder / OBSERVABLES).open(encoding="utf-8", newline="") as table:
                row = row[next(csv.reader(table))]
        text = row.to_csv(index=False, header=not self.written.table_bytes, lineterminator="\n")
        self.written.table_bytes += self._table.write(text.encode())
        self.written.table_crc32 = zlib.crc32(text.encode(), self.written.table_crc32)
        self._table.flush()
