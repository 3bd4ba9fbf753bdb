"""The trajectory: a GSD file in HOOMD's schema, written one frame at a time.

GSD syncs a frame's data before its index entries, so a kill leaves a valid file. But that may hold
frames from after the last checkpoint, the last with some entries missing, and GSD cannot drop them.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import boids
from bridge.aliases import FloatArray
from bridge.planning.parts import group_traits
from bridge.planning.plan import Plan
from bridge.storage.encodings import open_gsd_file
from bridge.storage.version import PRODUCT, product_version

TIME = "log/flockwake/time"
PERIODIC = "log/flockwake/periodic"
PREDATORS = "log/flockwake/predator_positions"
IDS, GROUPS, COUNT = "log/particles/flockwake/id", "particles/typeid", "particles/N"
POSITIONS, VELOCITIES = "particles/position", "particles/velocity"
EXACT = "flockwake/exact/"
"""Goes before a chunk's name for its copy in double precision, which only some frames have. It is
outside ``log/``, where readers would fill the gaps from the first frame."""
_RUN = "log/flockwake/run"
_MOST_ROUNDING = 1e-3  # spacings
_SCHEMA_VERSION = [1, 4]  # single precision, which every reader of GSD 2 files knows
_DIAMETER = 0.6  # spacings; only viewers use it


def open_trajectory(path: Path, frames: int, record: Mapping[str, object]) -> Any:
    """The file, ready for appending, with this ``record`` and only its first ``frames`` frames."""
    if not frames:
        return _create(path)
    with open_gsd_file(path, "r") as old:
        if old.nframes > frames or _record(old) != record:
            copy = path.with_name(f".{path.name}.partial")
            try:
                _copy_frames(old, copy, frames, record)
                old.close()
                copy.replace(path)
            finally:
                copy.unlink(missing_ok=True)
    return open_gsd_file(path, "r+")


def require_frames(path: Path, frames: int, records: Sequence[Any]) -> Any:
    """Which of the ``records`` the file has. Raises ValueError if none, or if it lacks frames."""
    if not frames:
        return records[0]
    try:
        with open_gsd_file(path, "r") as file:
            if file.nframes < frames:
                raise ValueError(f"it has {file.nframes} frames, and the checkpoint needs {frames}")
            if (record := _record(file)) not in records:
                raise ValueError("it comes from another run")
            read_vectors(file, frames - 1, VELOCITIES)
    except (OSError, RuntimeError, KeyError, ValueError) as error:
        raise ValueError(f"{path} is missing or damaged: {error}") from None
    return record


def read_vectors(file: Any, frame: int, name: str) -> FloatArray:
    """A chunk, as precisely as the frame holds it."""
    if name != PREDATORS and not file.read_chunk(frame, COUNT)[0]:
        return np.empty((0, 3))
    exact = file.chunk_exists(frame, EXACT + name)
    return np.asarray(file.read_chunk(frame, EXACT + name if exact else name), float)


def append_frame(
    file: Any, simulation: boids.Simulation, plan: Plan, record: Mapping[str, object]
) -> float:
    """``record`` says what made the run, and goes into the first frame.

    Returns how far single precision moves the positions if they needed an exact copy, or else 0.
    """
    positions, predators = simulation.positions, simulation.obstacle_positions
    dimensions = positions.shape[1]
    sides = simulation.box or _enclosing_sides(
        positions if len(positions) else predators, plan.spacing
    )
    places = {POSITIONS: positions} | ({PREDATORS: predators} if len(predators) else {})
    if simulation.box:
        places = {name: centred(points - plan.origin, sides) for name, points in places.items()}
    chunks: dict[str, NDArray[Any]] = {
        "configuration/step": np.array([simulation.steps], np.uint64),
        "configuration/dimensions": np.array([dimensions], np.uint8),
        "configuration/box": np.pad(np.array(sides, np.float32), (0, 6 - dimensions)),
        COUNT: np.array([len(positions)], np.uint32),
        VELOCITIES: _in_three_columns(simulation.velocities),
        TIME: np.array([simulation.time]),
    }
    for name, points in places.items():
        chunks[name] = _in_three_columns(_rounded(points, simulation.box))
    rounding = float(np.spacing(np.float32(np.abs(places[POSITIONS]).max(initial=0)))) / 2
    if coarse := rounding > _MOST_ROUNDING * plan.spacing:
        chunks |= {
            EXACT + name: _in_three_columns(points, float) for name, points in places.items()
        }
    # Readers take what a frame lacks from the first, unless its number of agents is another.
    if simulation.steps == 0 or len(positions) != plan.agents:
        chunks |= _who_is_who(simulation, plan)
    if simulation.steps == 0:
        chunks |= {
            PERIODIC: np.array([simulation.box is not None], np.uint8),
            _RUN: _record_chunk(record),
        }
    for name, data in chunks.items():
        if len(data):
            file.write_chunk(name, data.copy())
    file.end_frame()
    return rounding if coarse else 0.0


def _who_is_who(simulation: boids.Simulation, plan: Plan) -> dict[str, NDArray[Any]]:
    """Groups are HOOMD's types. Ids are left out where they could only be the rows."""
    ids, scenario = simulation.ids, plan.scenario
    names = group_traits(scenario, plan.dimensions)["group"] if scenario.groups else ["agent"]
    letters = np.array([f"{name}\0".encode() for name in names])
    chunks: dict[str, NDArray[Any]] = {
        "particles/types": letters.view(np.int8).reshape(len(names), -1),
        "particles/mass": np.full(len(ids), plan.mass, np.float32),
        "particles/diameter": np.full(len(ids), _DIAMETER * plan.spacing, np.float32),
    }
    if scenario.groups:
        order = np.argsort(names)
        groups = order[np.searchsorted(names, simulation.traits["group"], sorter=order)]
        chunks[GROUPS] = groups.astype(np.uint32)
    return chunks | ({IDS: ids.astype(np.uint32)} if scenario.groups or scenario._hunts else {})


def _record(file: Any) -> Any:
    return json.loads(file.read_chunk(0, _RUN).tobytes())


def _record_chunk(record: Mapping[str, object]) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(record).encode(), np.uint8).copy()


def _create(path: Path) -> Any:
    application = f"{PRODUCT} {product_version()}"
    return open_gsd_file(path, "w", application, "hoomd", _SCHEMA_VERSION)


def _copy_frames(source: Any, path: Path, frames: int, record: Mapping[str, object]) -> None:
    names = source.find_matching_chunk_names("")
    with _create(path) as copy:
        for frame in range(frames):
            for name in names:
                if source.chunk_exists(frame, name):
                    data = _record_chunk(record) if name == _RUN else source.read_chunk(frame, name)
                    copy.write_chunk(name, data)
            copy.end_frame()
            if frame % 1000 == 0:  # the index would otherwise gather in memory
                copy.flush()


def _enclosing_sides(positions: FloatArray, spacing: float) -> tuple[float, ...]:
    """A box about the origin, so wide that no agent is nearer to another's image than to it."""
    extent = np.ptp(positions, axis=0).max() + spacing
    return tuple((2 * (np.abs(positions).max(axis=0) + extent)).tolist())


def centred(points: FloatArray, box: tuple[float, ...]) -> FloatArray:
    """The images in [-L/2, L/2), if there is a box."""
    return np.where(points < np.divide(box, 2), points, points - box) if box else points


def _rounded(points: FloatArray, box: tuple[float, ...] | None) -> NDArray[Any]:
    """In single precision, and still below L/2."""
    rounded = points.astype(np.float32)
    if box is None:
        return rounded
    half = np.array(box, np.float32) / 2
    return np.where(rounded < half, rounded, -half)


def _in_three_columns(vectors: NDArray[Any], kind: type = np.float32) -> NDArray[Any]:
    columns: NDArray[Any] = np.zeros((len(vectors), 3), kind)
    columns[:, : vectors.shape[1]] = vectors
    return columns
