"""Which rows are individuals to keep, and which coordinates are positions."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.tracks.cell_values import identities
from bridge.tracks.columns import Columns, Rows, keep, sort_by
from bridge.tracks.options import MIN_CONFIDENCE, ReadOptions
from bridge.tracks.poses import KEPT_BY_ZERO, doubted, from_part_rows
from bridge.tracks.source import Notes, listed

OTHER_TYPES = "positions of the types that --types does not name"

_SAMPLE = 200_000  # rows
_LOST_MARKS = (0, -1)  # what trackers write for both coordinates of a point that they lost
_LEAP = 4  # times the step that nine in ten stay below
_BODY_HEIGHTS = (0.8, 2.3)  # m


def choose_individuals(rows: Rows, options: ReadOptions, notes: Notes) -> NDArray[Any] | None:
    """Leave only coordinates, clocks and whole ids. If ids are text, they index what it returns."""
    columns = rows.columns
    if "missing" in columns:  # TRex can be told to fill these in
        missing = columns.pop("missing") == 1
        notes.drop("rows marked as missing (--columns missing=none keeps them)", missing.sum())
        keep(columns, ~missing)
    _choose_types(columns, options, notes)
    settled = options.duplicates or options.named_columns.get("id", "") is None
    posed = "part" in columns and len(columns["x"]) and (options.part or not settled)
    if posed and (whole := from_part_rows(columns, options, notes)) is not None:
        columns.clear()
        columns.update(whole)
        keep(columns, np.isfinite(columns["x"]))  # parts that had no row
    elif options.part not in (None, "each") and not rows.has_parts:
        raise ValueError("it has no body parts: leave out --part")
    columns.pop("part", None)
    confidence = columns.pop("confidence", np.empty(0))
    if options.min_confidence == MIN_CONFIDENCE and (confidence < MIN_CONFIDENCE).all():
        if (confidence > 0).any():  # otherwise it was never filled in
            notes.remark("Every confidence is below 0.1, so --min-confidence was not applied.")
    elif len(confidence):
        keep(columns, ~doubted(confidence, True, options, notes))
    if "id" not in columns or isinstance(columns["id"], np.ndarray):
        return None
    ids, present = identities(columns["id"].categories)
    tracked = present[columns["id"].codes]
    notes.drop("rows that belong to no track (--columns id=none keeps them)", (~tracked).sum())
    keep(columns, tracked)
    names, ids = np.unique(ids, return_inverse=True) if ids.dtype == object else (None, ids)
    columns["id"] = ids[columns["id"].codes]
    return names


def _choose_types(columns: Columns, options: ReadOptions, notes: Notes) -> None:
    if "type" not in columns:
        if options.types is not None:
            raise ValueError("it has no types: leave out --types, or give --columns type=NAME")
        return
    codes, distinct = pd.factorize(columns.pop("type"))
    names = [str(name).strip() for name in distinct]
    note_types(set(names) - {""}, options, notes)
    if options.types is not None:
        kept = np.isin([*names, ""], options.kept_types)[codes]
        notes.drop(OTHER_TYPES, (~kept).sum())
        keep(columns, kept)


def require_ids(identified: bool, options: ReadOptions) -> None:
    for option, given in (("--resample", options.resample), ("--max-speed", options.max_speed)):
        if given and not identified:
            raise ValueError(
                f"its positions have no ids by which to follow them: leave out {option}"
            )


def note_types(present: Collection[str], options: ReadOptions, notes: Notes) -> None:
    """``present`` are all the types of a file."""
    names = listed(sorted(present))
    absent = [name for name in options.kept_types if name not in present]
    if absent and len(absent) == len(options.kept_types):
        raise ValueError(f"--types names {listed(absent)}, but its types are {names or 'unnamed'}")
    if absent:
        notes.remark(f"Nobody is of type {listed(absent)}. Its types are {names}.")
    elif options.types is None and len(present) > 1:
        notes.remark(f"It has several types ({names}), and all were read: --types keeps some.")


def choose_axes(rows: Rows, options: ReadOptions, notes: Notes) -> list[str]:
    columns = rows.columns
    heights = columns.get("z", np.empty(0))
    finite = np.isfinite(heights)
    if options.dimensions == 3 and not finite.any():
        raise ValueError("it has no z: leave out --dimensions 3")
    solid = options.dimensions == 3
    if options.dimensions is None and finite.any():
        low, high = (
            heights.min(where=finite, initial=np.inf),
            heights.max(where=finite, initial=-np.inf),
        )
        reason = "z was taken as body height" if rows.z_is_height else None
        if low < high and not reason and not rows.longitude:
            reason = _why_flat(rows, low, high, notes)
        if reason:
            notes.remark(f"{reason} and left out; --dimensions 3 (dimensions=3) keeps it.")
        solid = low < high and not reason  # 2-D trackers fill z with one value, or leave it empty
    if not solid:
        columns.pop("z", None)
    return ["x", "y", "z"][: 2 + solid]


def _why_flat(rows: Rows, low: float, high: float, notes: Notes) -> str | None:
    """A z that varies is still no third dimension if the individuals form a single layer."""
    columns, span = rows.columns, high - low
    extent = max(np.ptp(columns["x"]), np.ptp(columns["y"]))
    upright = low > 0 and high < 2.5 * low and span < extent / 2
    thin = span < extent / 20
    if not (upright or thin or rows.frame_rate):
        return None
    spacing = _spacing(columns)
    layer = span < 3 * spacing
    bobbing = False
    if "id" in columns:
        some = pd.DataFrame({role: columns[role][:_SAMPLE] for role in ("id", "x", "y", "z")})
        each = some.groupby("id", observed=True)
        ranges = each.max() - each.min()
        if ranges["z"].max() == 0 and each.size().max() > 1:
            moving = ranges[["x", "y"]].to_numpy().any()
            if (moving and layer and (upright or thin)) or (rows.frame_rate and rows.headings):
                return "Each individual keeps one z, so it was taken as body height"
        bobbing = ranges["z"].median() < 0.15 * low
    if span < extent / 100 and span < spacing / 5 < np.inf:
        return f"z spans only {span:.3g} of {extent:.3g}, so it was taken as the floor's level"
    human = any(_BODY_HEIGHTS[0] < low / unit < high / unit < _BODY_HEIGHTS[1] for unit in (1, 100))
    if human and layer and bobbing:
        notes.remark("z may be only the height of each head: --dimensions 2 leaves it out.")
    return None


def _spacing(columns: Columns) -> float:
    """The usual distance in x and y to the nearest neighbour, or infinity if there is none."""
    from scipy.spatial import KDTree

    clock = columns["frame" if "frame" in columns else "time"]
    distances = []
    for moment in np.unique(clock[:: len(clock) // 5 + 1]):
        rows = np.flatnonzero(clock == moment)[:_SAMPLE]
        if len(rows) > 1:
            points = np.column_stack([columns["x"][rows], columns["y"][rows]])
            tree = KDTree(points, balanced_tree=False, compact_nodes=False)
            distances.append(np.median(tree.query(points[:1000], [2])[0]))
    return float(np.median(distances)) if distances else np.inf


def drop_lost_points(columns: Columns, notes: Notes) -> None:
    """Drop the points at (0, 0) if a track leaps there and back, and not if it walks there."""
    for mark in _LOST_MARKS:
        marked = (columns["x"] == mark) & (columns["y"] == mark)
        if marked.any() and len(lost := _leapt_to(columns, marked)):
            notes.drop(
                f"lost points at ({mark}, {mark}), {KEPT_BY_ZERO}",
                len(lost),
            )
            marked[:] = True
            marked[lost] = False
            keep(columns, marked)


def _leapt_to(columns: Columns, marked: NDArray[np.bool_]) -> NDArray[np.intp]:
    ids = columns["id"]
    keys = {"id": ids.copy(), "frame": columns["frame"].copy(), "row": np.arange(len(ids))}
    sort_by(keys, "id", "frame")
    order: NDArray[np.intp] = keys["row"]

    def speeds(one: Any, two: Any) -> Any:
        x, y, frames = (columns[role][two] - columns[role][one] for role in ("x", "y", "frame"))
        return np.hypot(x, y) / np.maximum(np.abs(frames), 1)

    some = np.arange(0, len(ids) - 1, len(ids) // _SAMPLE + 1)
    one, two = order[some], order[some + 1]
    steps = speeds(one, two)[(ids[one] == ids[two]) & ~marked[one] & ~marked[two]]
    if not (steps > 0).any():
        return order[:0]
    leap = _LEAP * np.quantile(steps[steps > 0], 0.9)

    places = np.flatnonzero(marked[order])
    rows = order[places]
    stay = np.cumsum(np.append(True, (np.diff(places) > 1) | (np.diff(ids[rows]) != 0))) - 1
    gentlest = np.full(stay[-1] + 1, np.nan)
    for side in (-1, 1):
        beside = order[(places + side).clip(0, len(ids) - 1)]
        own = (ids[beside] == ids[rows]) & ~marked[beside]
        np.fmin.at(gentlest, stay[own], speeds(rows[own], beside[own]))
    # If the tracker marks its losses so, the other stays are losses too.
    return np.asarray(rows if (gentlest > leap).any() else rows[:0])
