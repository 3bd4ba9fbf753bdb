"""A group's measures in every frame, and its structure in a sample of them."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bridge.aliases import FloatArray, Progress, Stage, stage_of
from bridge.fields.group import MEASURES, Group, measure_group
from bridge.fields.neighbourhoods import NeighbourMap, map_neighbours, surroundings
from bridge.fields.velocity_correlation import Correlation, correlate_velocities
from bridge.jobs.describe.sampling import FrameSample, PathSample, Presence, RollCall, group_of
from bridge.jobs.describe.suitability import Suitability, judge
from bridge.shown_table import TableResult
from bridge.tracks.options import ReadOptions
from bridge.tracks.reading import Tracks, describe_input, open_tracks
from bridge.tracks.source import Frame, TrackSource
from bridge.tracks.velocities import with_velocities

COLUMNS = ("frame", "count", *MEASURES, "signed_rotation")
_LOW, _HIGH = 0.35, 0.65  # of the polarisation and the rotation


@dataclass(frozen=True, kw_only=True, eq=False)
class Description:
    table: pd.DataFrame
    """`COLUMNS` and ``time``, with a row for each frame."""
    presence: Presence | None
    """None if the tracks have no ids."""
    paths: list[FloatArray]
    sample: FrameSample
    """The frames from which the rest is measured."""
    individuals: pd.DataFrame
    neighbours: NeighbourMap | None
    correlation: Correlation | None
    suitability: Suitability
    length_unit: str | None
    time_unit: str | None
    stored_velocities: bool
    warnings: tuple[str, ...]
    record: Mapping[str, object]
    """The input and the options."""

    @property
    def finding(self) -> str:
        """What the group mostly does, by the states of Tunstrom et al. (2013)."""
        known = self.table[self.table["count"] > 1].dropna(subset="polarisation")
        if known.empty:
            return "No two individuals are seen to move together"
        aligned, turning = known["polarisation"], known["rotation"]
        shares = {
            "heads one way": ((aligned > _HIGH) & (turning < _LOW)).mean(),
            "mills": ((turning > _HIGH) & (aligned < _LOW)).mean(),
            "swarms with no common heading": ((aligned < _LOW) & (turning < _LOW)).mean(),
        }
        states = [
            f"{state} in {share:.0%}"
            for state, share in sorted(shares.items(), key=lambda entry: -entry[1])
            if share >= 0.1
        ]
        if not states:
            return "The group is partly ordered, and neither heads one way, mills nor swarms"
        return f"The group {' and '.join(states)} of the frames"


class GroupTable(TableResult):
    """`COLUMNS`, with a row for each frame."""


def describe_tracks(
    tracks: Tracks, *, reading: Mapping[str, Any] | None = None, progress: Progress | None = None
) -> pd.DataFrame:
    """Measure a group in each frame.

    Distances are taken across a periodic box's edges. A measure that cannot be known is NaN, and
    whatever was dropped is counted in a warning.

    Parameters
    ----------
    tracks
        Anything that `read_tracks` reads: a path, a DataFrame or an array.
    reading
        Keywords of `read_tracks`, such as ``{"frame_rate": 25}``.
    progress
        Is called with the work done and the whole.

    Returns
    -------
    pandas.DataFrame
        Its columns are these, in the tracks' units.

        =================  ================================================================
        frame, count       its number, and how many individuals it has
        polarisation       the length of the mean unit velocity: 1 if all head the same way
        rotation           the length of the mean of unit(x - centre) x heading: 1 in a mill
        speed              the mean speed [length/time]
        size               the rms distance from the group's centre [length]
        nearest_neighbour  the mean distance to the nearest other individual [length]
        signed_rotation    the rotation about z, which is positive from +x towards +y
        =================  ================================================================

    Examples
    --------
    >>> pair = np.array([[[x, 1], [x, 4]] for x in range(3)])
    >>> table = bridge.describe_tracks(pair, reading={"frame_rate": 25})
    >>> table["speed"].round(6).tolist()
    [25.0, 25.0, 25.0]
    """
    source = open_tracks(tracks, ReadOptions(**(reading or {})))
    with stage_of(progress)("Measuring the group", source.size, source.size_unit) as shown:
        table = _measure_frames(source, shown).drop(columns="time")
    table.attrs = {"unit": source.unit, "time_unit": source.time_unit}
    if lines := source.notes.lines():
        warnings.warn(" ".join(lines), stacklevel=2)
    return GroupTable(table).shown()


def run_description(tracks: Tracks, reading: ReadOptions, stage: Stage) -> Description:
    """Goes through the tracks once, and holds only a sample of them."""
    source = open_tracks(tracks, reading)
    sample, roll, paths = FrameSample(), RollCall(), PathSample()

    def keep(frame: Frame, group: Group) -> None:
        sample.add(frame, group)
        if source.identified:
            roll.add(frame)
            paths.add(frame, group)

    with stage("Measuring the group", source.size, source.size_unit) as progress:
        table = _measure_frames(source, progress, keep)
    individuals = surroundings(sample.groups)
    apart = individuals["nearest"][individuals["nearest"] > 0]
    return Description(
        table=table,
        presence=roll.presence() if source.identified else None,
        paths=paths.paths(),
        sample=sample,
        individuals=individuals,
        neighbours=map_neighbours(sample.groups),
        correlation=correlate_velocities(sample.groups, apart.median()),
        suitability=judge(sample.groups, table["count"].mean(), table["polarisation"].mean()),
        length_unit=source.unit,
        time_unit=source.time_unit,
        stored_velocities=source.stores_velocities,
        warnings=tuple(source.notes.lines()),
        record=describe_input(tracks, reading, source),
    )


def _measure_frames(
    source: TrackSource, progress: Progress, keep: Callable[[Frame, Group], None] = lambda *_: None
) -> pd.DataFrame:
    rows = []
    for frame in with_velocities(source):
        group = group_of(frame, source.notes)
        sense = group.turning[0, 1] if len(group) else math.nan
        rows.append((frame.number, len(group), *measure_group(group).values(), sense, frame.time))
        keep(frame, group)
        progress(frame.done, source.size)
    table = pd.DataFrame(rows, columns=[*COLUMNS, "time"])
    if not table["count"].any():
        raise ValueError("the tracks hold no finite positions")
    return table
