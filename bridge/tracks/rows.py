"""From rows in any order to frames in order: the steps that tables and arrays share."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bridge.tracks.options import ReadOptions
from bridge.tracks.source import (
    AXES,
    MAX_POSITIONS,
    NOT_FINITE,
    Box,
    Frame,
    Notes,
    TrackSource,
    require_size,
)

_LAST_FRAME = 2**31 - 1  # NetCDF's integers have 32 bits


def source_from_rows(
    rows: pd.DataFrame,
    options: ReadOptions,
    notes: Notes,
    *,
    format: str,
    unit: str | None = None,
    time_unit: str | None = None,
    frame_rate: float | None = None,
) -> TrackSource:
    """``rows`` has x, y, and frame or time; it may have id, z and velocities."""
    require_size("positions", len(rows), MAX_POSITIONS)
    if options.time_step:
        raise ValueError("--time-step is for dumps and GSD files: give --frame-rate")
    axes = _axes(rows, options.dimensions)
    rows = _finite(rows, axes, notes)
    components = [f"v{axis}" for axis in axes]
    stored = set(components) <= set(rows) and bool(np.nan_to_num(rows[components]).any())
    numbered = "frame" in rows
    rows, frame_rate, time_unit = _timed(rows, options.frame_rate, frame_rate, time_unit, notes)
    identified = "id" in rows or "id" not in options.named_columns
    if "id" not in rows:
        rows = rows.assign(id=rows.groupby("frame").cumcount())
        if identified and rows["id"].any():
            raise ValueError(
                "no column is known to hold the individual: give --columns id=NAME, "
                "or --columns id=none for positions that are not linked into tracks"
            )
    kept = ["frame", "id", *axes, *(["time"] * ("time" in rows)), *(components * stored)]
    table = _without_repeats(rows[kept].sort_values(["frame", "id"]), options.duplicates, notes)
    table = table.reset_index(drop=True)
    if identified and not numbered:
        _check_simultaneous(table, notes)
    box = _given_box(options, len(axes))
    starts = np.flatnonzero(np.diff(table["frame"], prepend=-np.inf, append=np.inf))

    def frames() -> Iterator[Frame]:
        numbers, ids, positions = (table[key].to_numpy() for key in ("frame", "id", axes))
        times = table["time"].to_numpy() if "time" in table else numbers
        velocities = table[components].to_numpy() if stored else None
        for done, part in enumerate(map(slice, starts, starts[1:]), 1):
            yield Frame(
                number=int(numbers[part.start]),
                time=float(times[part.start]),
                ids=ids[part],
                positions=positions[part],
                velocities=None if velocities is None else velocities[part],
                box=box,
                done=done,
            )

    return TrackSource(
        format=format,
        dimensions=len(axes),
        frames=frames,
        size=len(starts) - 1,
        notes=notes,
        unit=unit,
        time_unit=time_unit,
        frame_rate=frame_rate,
        stores_velocities=stored,
        identified=identified,
        table=table,
    )


def _axes(rows: pd.DataFrame, dimensions: int | None) -> list[str]:
    if dimensions == 3 and "z" not in rows:
        raise ValueError("it has no z, which --dimensions 3 needs")
    if dimensions is None:  # 2-D trackers fill z with one value, or leave it empty
        heights = rows["z"][np.isfinite(rows["z"])] if "z" in rows else pd.Series()
        dimensions = 3 if len(heights) and heights.min() < heights.max() else 2
    return list(AXES[:dimensions])


def _finite(rows: pd.DataFrame, axes: list[str], notes: Notes) -> pd.DataFrame:
    placed = np.isfinite(rows[axes].to_numpy()).all(axis=1)
    clock = "frame" if "frame" in rows else "time"
    timed = np.isfinite(rows[clock].to_numpy())
    notes.drop(NOT_FINITE, (~placed).sum())
    notes.drop(f"positions with no {clock}", (placed & ~timed).sum())
    if not (kept := placed & timed).any():
        raise ValueError(" ".join(["it has no positions.", *notes.lines()]))
    return rows if kept.all() else rows[kept]


def _timed(
    rows: pd.DataFrame, given: float | None, stated: float | None, unit: str | None, notes: Notes
) -> tuple[pd.DataFrame, float | None, str | None]:
    """The rows with whole frame numbers and one time for each frame, the rate and time's unit."""
    numbers = rows["frame" if "frame" in rows else "time"].to_numpy()
    whole = (numbers == np.rint(numbers)) & (np.abs(numbers) <= _LAST_FRAME)
    if not whole.all():
        if "frame" in rows:
            raise ValueError(
                f"frame {numbers[whole.argmin()]} is not a whole number below 2^31: "
                "if that column holds times, give --columns time=NAME"
            )
        if given:
            raise ValueError("it has times and no frames, so --frame-rate does not apply")
        numbers = np.unique(numbers, return_inverse=True)[1]
    rows = rows.assign(frame=numbers.astype(np.int64))
    if "time" in rows and not given:
        spans = rows["time"].groupby(rows["frame"]).agg(["min", "max"])
        edges = spans.to_numpy().ravel()
        if np.isfinite(edges).all() and (np.diff(edges)[1::2] > 0).all():
            if (spans["min"] < spans["max"]).any():
                notes.remark("Times differ within a frame, so each frame has the middle one.")
            return rows.assign(time=rows["frame"].map(spans.mean(axis=1))), stated, unit
        notes.remark("The time column was left out: it has gaps, or does not rise with the frame.")
    if rate := given or stated:
        return rows.assign(time=rows["frame"] / rate), rate, "s"
    return rows.drop(columns="time", errors="ignore"), None, "frame"


def _without_repeats(rows: pd.DataFrame, rule: str | None, notes: Notes) -> pd.DataFrame:
    frames, ids = rows["frame"].to_numpy(), rows["id"].to_numpy()
    repeats = np.append(False, (frames[1:] == frames[:-1]) & (ids[1:] == ids[:-1]))
    if not repeats.any() or rule == "keep":
        return rows
    if rule is None:
        first = repeats.argmax()
        raise ValueError(
            f"individual {ids[first]} is repeated in frame {frames[first]} (repeats in all: "
            f"{repeats.sum():,}). If tracks split, give --duplicates keep; for one position each, "
            "--duplicates first or mean; if another column is the individual, --columns id=NAME"
        )
    notes.drop(f"repeats of a frame and individual, keeping the {rule}", repeats.sum())
    if rule == "first":
        return rows[~repeats]
    return rows.groupby(["frame", "id"], as_index=False).mean()


def _check_simultaneous(table: pd.DataFrame, notes: Notes) -> None:
    if table["frame"].rank(method="dense").groupby(table["id"]).diff().gt(1).mean() > 0.4:
        notes.remark(
            "Individuals are mostly seen at different times, and each time is one frame, so "
            "densities will be too low: resample the tracks to common times."
        )


def _given_box(options: ReadOptions, dimensions: int) -> Box | None:
    if options.box is None:
        return None
    if len(options.box) != dimensions:
        raise ValueError(f"it has {dimensions} dimensions, and --box has {len(options.box)}")
    return Box.of([0] * dimensions, np.diag(options.box), [True] * dimensions, dimensions)
