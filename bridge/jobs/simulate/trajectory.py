"""The trajectory: a GSD file in HOOMD's schema, written one frame at a time.

GSD syncs a frame's data before its index entries, so a kill leaves a valid file. But that may hold
frames from after the last checkpoint, the last with some entries missing, and GSD cannot drop them.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gsd.fl
import numpy as np
from numpy.typing import NDArray

import boids
from bridge.aliases import FloatArray
from bridge.planning.plan import Plan
from bridge.storage.version import PRODUCT, product_version

TIME = "log/flockwake/time"
PERIODIC = "log/flockwake/periodic"
PREDATORS = "log/flockwake/predator_positions"
_SCHEMA_VERSION = [1, 4]  # single precision, which every reader of GSD 2 files knows
_DIAMETER = 0.6  # spacings; only viewers use it


def open_trajectory(path: Path, frames: int) -> Any:
    """The file, ready for appending, with its first ``frames`` frames and no more."""
    if not frames:
        return _create(path)
    with gsd.fl.open(str(path), "r") as old:
        if old.nframes > frames:
            shorter = path.with_name(f".{path.name}.partial")
            try:
                _copy_frames(old, shorter, frames)
                old.close()
                shorter.replace(path)
            finally:
                shorter.unlink(missing_ok=True)
    return gsd.fl.open(str(path), "r+")


def require_frames(path: Path, frames: int, record: Mapping[str, object]) -> None:
    """Raise ValueError unless the file begins with ``frames`` frames of the recorded run."""
    if not frames:
        return
    try:
        with gsd.fl.open(str(path), "r") as file:
            if file.nframes < frames:
                raise ValueError(f"it has {file.nframes} frames, and the checkpoint needs {frames}")
            if json.loads(file.read_chunk(0, "log/flockwake/run").tobytes()) != record:
                raise ValueError("it comes from another run")
            file.read_chunk(frames - 1, "particles/velocity")
    except (OSError, RuntimeError, KeyError, ValueError) as error:
        raise ValueError(f"{path} is missing or damaged: {error}") from None


def append_frame(
    file: Any, simulation: boids.Simulation, plan: Plan, record: Mapping[str, object]
) -> None:
    """``record`` says what made the run, and goes into the first frame."""
    positions, predators = simulation.positions, simulation.obstacle_positions
    dimensions = positions.shape[1]
    sides = simulation.box or _enclosing_sides(positions, plan.spacing)
    if simulation.box:
        positions, predators = _centred(positions, sides), _centred(predators, sides)
    chunks: dict[str, NDArray[Any]] = {
        "configuration/step": np.array([simulation.steps], np.uint64),
        "configuration/dimensions": np.array([dimensions], np.uint8),
        "configuration/box": np.pad(np.array(sides, np.float32), (0, 6 - dimensions)),
        "particles/N": np.array([plan.agents], np.uint32),
        "particles/position": _in_three_columns(positions),
        "particles/velocity": _in_three_columns(simulation.velocities),
        TIME: np.array([simulation.time]),
    }
    if len(predators):
        chunks[PREDATORS] = _in_three_columns(predators)
    if simulation.steps == 0:  # readers take what a frame lacks from the first
        chunks |= {
            "particles/types": np.frombuffer(b"agent\0", np.int8).reshape(1, -1),
            "particles/mass": np.full(plan.agents, plan.mass, np.float32),
            "particles/diameter": np.full(plan.agents, _DIAMETER * plan.spacing, np.float32),
            PERIODIC: np.array([simulation.box is not None], np.uint8),
            "log/flockwake/run": np.frombuffer(json.dumps(record).encode(), np.uint8),
        }
    for name, data in chunks.items():
        file.write_chunk(name, data.copy())
    file.end_frame()


def _create(path: Path) -> Any:
    application = f"{PRODUCT} {product_version()}"
    return gsd.fl.open(str(path), "w", application, "hoomd", _SCHEMA_VERSION)


def _copy_frames(source: Any, path: Path, frames: int) -> None:
    names = source.find_matching_chunk_names("")
    with _create(path) as copy:
        for frame in range(frames):
            for name in names:
                if source.chunk_exists(frame, name):
                    copy.write_chunk(name, source.read_chunk(frame, name))
            copy.end_frame()
            if frame % 1000 == 0:  # the index would otherwise gather in memory
                copy.flush()


def _enclosing_sides(positions: FloatArray, spacing: float) -> tuple[float, ...]:
    """A box about the origin, so wide that no agent is nearer to another's image than to it."""
    extent = np.ptp(positions, axis=0).max() + spacing
    return tuple((2 * (np.abs(positions).max(axis=0) + extent)).tolist())


def _centred(points: FloatArray, box: tuple[float, ...]) -> NDArray[Any]:
    """The images in [-L/2, L/2), also once they are rounded to single precision."""
    half = np.array(box, np.float32) / 2
    images = np.where(points < np.divide(box, 2), points, points - box).astype(np.float32)
    return np.where(images < half, images, -half)


def _in_three_columns(vectors: NDArray[Any]) -> NDArray[np.float32]:
    columns = np.zeros((len(vectors), 3), np.float32)
    columns[:, : vectors.shape[1]] = vectors
    return columns
