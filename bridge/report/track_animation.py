"""Tracks as an animation."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from _flockwake_progress import notebook_progress
from boids import checks
from boids.animating import MOST_FRAMES, USUAL_FRAMES
from boids.display.animation import Animation, animation_of
from boids.display.snapshot import Snapshot, drawn_rows
from bridge.tracks.options import ReadOptions
from bridge.tracks.reading import Tracks, open_tracks
from bridge.tracks.source import Frame
from bridge.tracks.velocities import with_velocities


def animate_tracks(
    tracks: Tracks, *, every: int | None = None, reading: Mapping[str, Any] | None = None
) -> Animation:
    """An animation of a path, DataFrame or array, which plays in a notebook.

    It has one in ``every`` frames: by default so that there are at most 100, and never over 1,000.
    ``save("group.gif")`` writes it. ``reading`` holds keywords of `read_tracks`.
    """
    stride = 1 if every is None else checks.counting("every", every)
    source = open_tracks(tracks, ReadOptions(**(reading or {})))
    snapshots: list[Snapshot] = []
    with notebook_progress("Reading the tracks", source.size_unit) as progress:
        for index, frame in enumerate(f for f in with_velocities(source) if len(f.ids)):
            if index % stride == 0:
                snapshots.append(_snapshot(frame))
            if every is None and len(snapshots) > 2 * USUAL_FRAMES:
                snapshots, stride = snapshots[::2], 2 * stride
            if len(snapshots) > MOST_FRAMES:
                raise ValueError(f"an animation may have {MOST_FRAMES:,} frames: raise every")
            progress(frame.done, source.size)
    if not snapshots:
        raise ValueError("the tracks hold no finite positions")
    if lines := source.notes.lines():
        warnings.warn(" ".join(lines), stacklevel=2)
    return animation_of(snapshots)


def _snapshot(frame: Frame) -> Snapshot:
    assert frame.velocities is not None
    rows, box = drawn_rows(frame.positions), frame.box
    corners = None
    if box and all(box.periodic[:2]) and not box.tilted:
        corners = box.origin + np.outer((0.0, 1.0), box.lengths)
    return Snapshot(
        title=f"frame {frame.number:,}",
        positions=box.wrapped(frame.positions[rows]) if box else frame.positions[rows],
        velocities=frame.velocities[rows],
        box=corners,
    )
