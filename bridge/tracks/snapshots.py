"""From a simulator's snapshots to frames: the steps that dumps and GSD files share."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridge.aliases import FloatArray
from bridge.tracks.options import ReadOptions
from bridge.tracks.source import NOT_FINITE, Box, Frame, Notes


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """A frame as it is stored: in any order, with three columns to each vector."""

    step: int
    time: float | None
    ids: NDArray[Any]
    positions: FloatArray
    velocities: FloatArray | None
    unwrapped: FloatArray | None
    origin: FloatArray
    edges: FloatArray
    periodic: tuple[bool, ...]
    done: int


def time_unit(first: Snapshot, options: ReadOptions) -> str | None:
    if options.frame_rate:
        return "s"
    return "step" if first.time is None and not options.time_step else None


def frames_from(
    snapshots: Iterable[Snapshot], dimensions: int, options: ReadOptions, notes: Notes
) -> Iterator[Frame]:
    lost, latest = 0, -np.inf
    for number, snapshot in enumerate(snapshots):
        finite = np.flatnonzero(np.isfinite(snapshot.positions[:, :dimensions]).all(axis=1))
        lost += len(snapshot.ids) - len(finite)
        notes.drop(NOT_FINITE, lost)
        order = finite[np.argsort(snapshot.ids[finite], kind="stable")]
        ids = snapshot.ids[order]
        if len(repeats := ids[1:][ids[1:] == ids[:-1]]) and options.duplicates != "keep":
            raise ValueError(
                f"individual {repeats[0]} is repeated in frame {number}: "
                "--duplicates keep reads it all the same"
            )
        if options.frame_rate:
            time = number / options.frame_rate
        elif options.time_step or snapshot.time is None:
            time = snapshot.step * (options.time_step or 1.0)
        else:
            time = snapshot.time
        if time <= latest:
            notes.remark("Time stands still or goes back in places, as where runs were joined.")
        latest = time
        velocities, unwrapped = snapshot.velocities, snapshot.unwrapped
        box = None
        if any(snapshot.periodic[:dimensions]):
            box = Box.of(snapshot.origin, snapshot.edges, snapshot.periodic, dimensions)
        yield Frame(
            number=number,
            time=time,
            ids=ids,
            positions=snapshot.positions[order, :dimensions],
            velocities=None if velocities is None else velocities[order, :dimensions],
            unwrapped=None if unwrapped is None else unwrapped[order, :dimensions],
            box=box,
            done=snapshot.done,
        )
