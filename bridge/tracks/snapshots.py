"""From a simulator's snapshots to frames: the steps that all streamed formats share."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.aliases import FloatArray
from bridge.tracks.cleaning import OTHER_TYPES, note_types, require_ids
from bridge.tracks.leaps import without_strays
from bridge.tracks.options import ReadOptions
from bridge.tracks.plausibility import check_ids
from bridge.tracks.resampling import resample_stream
from bridge.tracks.source import NOT_FINITE, Box, Frame, Notes, TrackSource


@dataclass(frozen=True, kw_only=True)
class StoredFrame:
    """A frame as it is stored: in any order, with three columns to each vector."""

    step: int | None
    time: float | None
    ids: NDArray[Any] | None
    """None if a particle is known only by its row."""
    positions: FloatArray
    velocities: FloatArray | None
    unwrapped: FloatArray | None = None
    types: Sequence[Any] = ()
    """One or more ways to name each particle's type, as by number and by element. One entry
    stands for all."""
    origin: FloatArray
    edges: FloatArray
    periodic: tuple[bool, ...]
    done: int


Loader = Callable[[], StoredFrame]


@dataclass(frozen=True, kw_only=True)
class FrameStream:
    """A file that is streamed."""

    format: str
    loaders: Callable[[], Generator[Loader, None, None]]
    """Starts a pass. A frame is parsed only if its loader is called, before the next is taken."""
    size: int
    size_unit: str
    dimensions: int | None = None
    """None if it is for z to show."""
    has_z: bool = True
    velocity_components: int = 0
    unit: str | None = None
    identified: bool = True
    rows_may_swap: bool = False


def source_from_snapshots(stream: FrameStream, options: ReadOptions, notes: Notes) -> TrackSource:
    for name in ("columns", "box", "axes"):
        if getattr(options, name) is not None:
            raise ValueError(f"it names its own columns, axes and box: leave out --{name}")
    if options.part not in (None, "each"):
        raise ValueError("it has no body parts: leave out --part")
    if options.dimensions == 3 and not stream.has_z:
        raise ValueError("it has no z: leave out --dimensions 3")
    with closing(_chosen(stream, options, notes)) as chosen:
        first = next((snapshot for _, _, snapshot in chosen if len(snapshot.positions)), None)
    if first is None:
        where = "" if options.frame_range is None else " among those of --frame-range"
        raise ValueError(f"it has no complete frame with atoms in it{where}")
    heights = first.positions[:, 2][np.isfinite(first.positions[:, 2])]
    flat = not len(heights) or heights.min() == heights.max()
    dimensions = options.dimensions or stream.dimensions or (2 if flat else 3)
    if flat and dimensions == 3 and len(heights) > 1 and not options.dimensions:
        notes.remark("Everybody starts at one z. If they stay there, give --dimensions 2.")
    level = heights[:1] if flat and not (options.dimensions or stream.dimensions) else heights[:0]

    def frames() -> Iterator[Frame]:
        return _frames(_chosen(stream, options, notes), dimensions, level, options, notes)

    if stream.rows_may_swap:
        advice = "An id here is only a row: write the file with an id column, or in sorted order."
        check_ids(pairwise(islice(frames(), 4)), advice, notes)
    require_ids(stream.identified, options)
    sifted = without_strays(frames, options.max_speed, notes) if options.max_speed else frames
    unit = "frame" if first.step is None else "step"
    timed = first.time is not None or options.time_step
    return TrackSource(
        format=stream.format,
        dimensions=dimensions,
        frames=resample_stream(sifted, options.resample, notes) if options.resample else sifted,
        size=stream.size,
        size_unit=stream.size_unit,
        notes=notes,
        unit=stream.unit,
        time_unit="s" if options.frame_rate else None if timed else unit,
        frame_rate=options.frame_rate
        and (1 / options.resample if options.resample else options.frame_rate),
        stores_velocities=stream.velocity_components >= dimensions,
        identified=stream.identified,
    )


def _chosen(
    stream: FrameStream, options: ReadOptions, notes: Notes
) -> Generator[tuple[int, bool, StoredFrame], None, None]:
    """The frames in range with the types asked for: each one's number, and if it is renumbered."""
    first, last = options.frame_bounds
    count, others = None, 0
    types: set[str] = set()
    with closing(stream.loaders()) as loaders:
        for number, load in enumerate(loaders):
            if number > last:
                break
            if number < first:
                continue
            snapshot = load()
            earlier, count = count, len(snapshot.positions)
            renumbered = snapshot.ids is None and earlier not in (None, count)
            if renumbered and stream.identified:
                notes.remark(
                    "The number of particles changes, and an id is only a row, so nobody is "
                    "followed across a change and no velocity is taken from positions there. "
                    "--frame-range reads one stretch."
                )
            ids = np.arange(count) if snapshot.ids is None else snapshot.ids
            kept = _of_types(snapshot, options.kept_types, types)
            others += count - len(ids[kept])
            notes.drop_in_all(OTHER_TYPES, others)
            vectors = {
                name: values[kept]
                for name in ("positions", "velocities", "unwrapped")
                if (values := getattr(snapshot, name)) is not None
            }
            yield number, renumbered, replace(snapshot, ids=ids[kept], **vectors)
    if count is not None:
        note_types(types, options, notes)


def _of_types(snapshot: StoredFrame, wanted: list[str], seen: set[str]) -> Any:
    """Which rows to keep. Their types are added to those ``seen``."""
    kept = np.zeros(len(snapshot.positions), bool)
    for way, labels in enumerate(snapshot.types):
        if wanted or way == 0:
            codes, distinct = pd.factorize(labels)
            seen.update(names := [str(name) for name in distinct])
            kept |= np.isin(names, wanted)[codes]
    return kept if wanted else slice(None)


def _finite_by_id(positions: FloatArray, ids: NDArray[Any]) -> Any:
    """The rows to keep, in order. Most frames need no sifting and no sorting, which are slow."""
    if np.isfinite(positions).all():
        return slice(None) if (ids[1:] >= ids[:-1]).all() else np.argsort(ids, kind="stable")
    finite = np.flatnonzero(np.isfinite(positions).all(axis=1))
    return finite[np.argsort(ids[finite], kind="stable")]


def _frames(
    chosen: Iterator[tuple[int, bool, StoredFrame]],
    dimensions: int,
    level: FloatArray,
    options: ReadOptions,
    notes: Notes,
) -> Iterator[Frame]:
    """``level`` holds the z at which everybody must stay, if that is why the tracks are flat."""
    lost, latest, scale = 0, -np.inf, options.scale or 1.0
    for number, renumbered, snapshot in chosen:
        assert snapshot.ids is not None
        step = number if snapshot.step is None else snapshot.step
        if len(level) and (np.abs(snapshot.positions[:, 2] - level) > 0).any():
            raise ValueError(
                f"z is constant at first, but not at step {step}: "
                "give --dimensions 3 or --dimensions 2"
            )
        order = _finite_by_id(snapshot.positions[:, :dimensions], snapshot.ids)
        ids = snapshot.ids[order]
        lost += len(snapshot.ids) - len(ids)
        notes.drop_in_all(NOT_FINITE, lost)
        if len(repeats := ids[1:][ids[1:] == ids[:-1]]) and options.duplicates != "keep":
            raise ValueError(
                f"individual {repeats[0]} is repeated in frame {number}: "
                "--duplicates keep reads it all the same"
            )
        if options.frame_rate:
            time = number / options.frame_rate
        elif options.time_step or snapshot.time is None:
            time = step * (options.time_step or 1.0)
        else:
            time = snapshot.time
        if time <= latest:
            notes.remark("Time stands still or goes back in places, as where runs were joined.")
        latest = time
        velocities, unwrapped = snapshot.velocities, snapshot.unwrapped
        box = None
        if any(snapshot.periodic[:dimensions]):
            origin, edges = scale * snapshot.origin, scale * snapshot.edges
            box = Box.of(origin, edges, snapshot.periodic, dimensions)
        yield Frame(
            number=number,
            time=time,
            ids=ids,
            positions=scale * snapshot.positions[order, :dimensions],
            velocities=None if velocities is None else scale * velocities[order, :dimensions],
            unwrapped=None if unwrapped is None else scale * unwrapped[order, :dimensions],
            renumbered=renumbered,
            box=box,
            done=snapshot.done,
        )
