"""A run's files, kept in step with its checkpoint.

A checkpoint is written only once the other files are on disk, and notes how far each had got. What
they hold beyond that is dropped on resuming, and computed again.
"""

import os
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO

import boids
from bridge.simulation.plan import Plan
from bridge.simulation.trajectory import append_frame, open_trajectory, require_frames

TRAJECTORY = "trajectory.gsd"
OBSERVABLES = "observables.csv"
CHECKPOINT = "checkpoint.npz"

_SECONDS_PER_FLUSH = 1.0  # each one waits for the disk
_MOST_SECONDS_PER_CHECKPOINT = 600.0


@dataclass
class Written:
    frames: int = 0
    table_bytes: int = 0
    table_crc32: int = 0


def save_checkpoint(
    folder: Path, simulation: boids.Simulation, record: Mapping[str, object], written: Written
) -> None:
    simulation.notes = {"run": record, "written": asdict(written)}
    simulation.save(folder / CHECKPOINT)


def require_written(folder: Path, written: Written, record: Mapping[str, object]) -> None:
    """Raise ValueError unless the files begin with all that the checkpoint counts on."""
    require_frames(folder / TRAJECTORY, written.frames, record)
    if not written.table_bytes:
        return
    left, checksum = written.table_bytes, 0
    with (folder / OBSERVABLES).open("rb") as table:
        while block := table.read(min(left, 2**20)):
            left, checksum = left - len(block), zlib.crc32(block, checksum)
    if left or checksum != written.table_crc32:
        raise ValueError(f"{folder / OBSERVABLES} was cut short or edited after it was written")


@dataclass
class Recorder:
    folder: Path
    simulation: boids.Simulation
    plan: Plan
    record: Mapping[str, object]
    written: Written
    trajectory: Any
    table: BinaryIO

    def __post_init__(self) -> None:
        self._flushed_at = self._saved_at = time.monotonic()

    def write_what_is_due(self) -> None:
        plan, step = self.plan, self.simulation.steps
        if plan.is_due(step, plan.steps_per_frame):
            append_frame(self.trajectory, self.simulation, plan, self.record)
            self.written.frames += 1
        if plan.is_due(step, plan.steps_per_row):
            self._append_row()
        now = time.monotonic()
        overdue = now - self._saved_at > _MOST_SECONDS_PER_CHECKPOINT
        if overdue or plan.is_due(step, plan.steps_per_checkpoint):
            self.checkpoint()
        elif now - self._flushed_at > _SECONDS_PER_FLUSH:
            self.trajectory.flush()
            self._flushed_at = time.monotonic()

    def checkpoint(self) -> None:
        self.trajectory.flush()
        os.fsync(self.table.fileno())
        save_checkpoint(self.folder, self.simulation, self.record, self.written)
        self._flushed_at = self._saved_at = time.monotonic()

    def _append_row(self) -> None:
        row = boids.observe(self.simulation)
        names = {f"predator_{n}": name for n, name in enumerate(self.plan.predator_names, start=1)}
        text = row.rename(columns=names).to_csv(
            index=False, header=not self.written.table_bytes, lineterminator="\n"
        )
        self.written.table_bytes += self.table.write(text.encode())
        self.written.table_crc32 = zlib.crc32(text.encode(), self.written.table_crc32)
        self.table.flush()


@contextmanager
def recording(
    folder: Path,
    simulation: boids.Simulation,
    plan: Plan,
    record: Mapping[str, object],
    written: Written,
) -> Iterator[Recorder]:
    """Open the files, and cut them back to ``written``."""
    with (
        open_trajectory(folder / TRAJECTORY, written.frames) as trajectory,
        (folder / OBSERVABLES).open("ab") as table,
    ):
        table.truncate(written.table_bytes)
        yield Recorder(folder, simulation, plan, record, written, trajectory, table)
