"""From rows in any order to frames in order: the steps that all formats read whole share."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.tracks import plausibility
from bridge.tracks.cleaning import choose_axes, choose_individuals, drop_lost_points, require_ids
from bridge.tracks.columns import Columns, Rows, keep, merge_repeats, sort_by, starts_of
from bridge.tracks.geography import to_metres
from bridge.tracks.leaps import drop_stray_rows
from bridge.tracks.names import id_like
from bridge.tracks.options import ReadOptions
from bridge.tracks.resampling import resample_rows
from bridge.tracks.source import NOT_FINITE, Box, Frame, Notes, TrackSource, listed

_LAST_FRAME = 2**31 - 1  # NetCDF's integers have 32 bits
_MENDED = "Times that did not fit their frame, and were interpolated"


def source_from_rows(
    rows: Rows, options: ReadOptions, notes: Notes, map_origin: tuple[float, float] | None = None
) -> TrackSource:
    """This uses ``rows`` up. Degrees are mapped about ``map_origin``, or else their own middle."""
    columns = rows.columns
    if options.named_columns.get("id", "") is None and not rows.headings:
        columns.pop("id", None)
    if options.time_step:
        raise ValueError("it has frames or times, and no steps: leave out --time-step")
    if not columns.keys() & {"frame", "time"}:
        raise ValueError(
            f"no frame or time is among its columns ({listed(rows.headings)}): "
            "give --columns frame=NAME or --columns time=NAME"
        )
    _require_positions(columns, options, notes)
    names = choose_individuals(rows, options, notes)
    _require_positions(columns, options, notes)
    axes = choose_axes(rows, options, notes)
    numbered, identified = "frame" in columns, "id" in columns or "id" not in options.named_columns
    _drop_unplaced(columns, notes)
    _require_positions(columns, options, notes)
    counted = _number_frames(columns, options)
    _require_positions(columns, options, notes)
    if "id" not in columns:
        _number_rows(columns, identified, rows.headings, options)
    require_ids(identified, options)
    if identified and options.min_confidence and options.box is None:
        drop_lost_points(columns, notes)
    map_origin = to_metres(rows, options, notes, map_origin)
    stored = _keep_velocities(columns, axes)
    _rescale(columns, options.scale)
    box = _given_box(options, len(axes))

    sort_by(columns, "frame", "id")
    if options.resample:
        if options.frame_rate or "time" not in columns or np.isnan(columns["time"]).all():
            _time_by_rate(rows, options)
            columns.setdefault("time", columns["frame"].astype(float))
        if options.max_speed:
            drop_stray_rows(columns, options.max_speed, box, notes)
        resample_rows(columns, options.resample, options.duplicates, box, notes)
        rows.frame_rate = 1 / options.resample if rows.time_unit == "s" else None
    else:
        if options.frame_rate or not _share_times(columns, notes):
            _time_by_rate(rows, options)
        _settle_repeats(columns, names, options.duplicates, notes)
        if options.max_speed:
            drop_stray_rows(columns, options.max_speed, box, notes)

    starts = starts_of(columns["frame"])
    frame_at = _frame_maker(columns, names, axes, starts, box)
    together = numbered or not identified or plausibility.check_clocks(columns, starts, notes)
    if together:
        clock = "frame" if counted or options.resample else "time"
        plausibility.check_empty_frames(columns[clock][starts], clock == "frame", notes)
    if identified:
        pairs = plausibility.sampled_pairs(frame_at, len(starts))
        plausibility.check_ids(pairs, _advice_on_ids(rows), notes)
        plausibility.check_spelling(() if names is None else names, notes)

    def frames() -> Iterator[Frame]:
        return map(frame_at, range(len(starts)))

    order = ["frame", "id", *axes, "time", *(f"v{axis}" for axis in axes)]
    table = {role: columns[role] for role in order if role in columns}
    if names is not None:
        table["id"] = pd.Series(names).array.take(columns["id"])
    return TrackSource(
        format=rows.format,
        dimensions=len(axes),
        frames=frames,
        size=len(starts),
        notes=notes,
        unit=rows.unit,
        time_unit=rows.time_unit,
        frame_rate=rows.frame_rate,
        stores_velocities=stored,
        identified=identified,
        table=pd.DataFrame(table, copy=False),
        map_origin=map_origin,
    )


def _frame_maker(
    columns: Columns, names: NDArray[Any] | None, axes: list[str], starts: Any, box: Box | None
) -> Callable[[int], Frame]:
    numbers, ids = columns["frame"], columns["id"]
    times = columns["time" if "time" in columns else "frame"]
    ends = np.append(starts[1:], len(ids))

    def frame_at(index: int) -> Frame:
        part = slice(starts[index], ends[index])

        def vectors(prefix: str) -> Any:
            return np.column_stack([columns[prefix + axis][part] for axis in axes])

        return Frame(
            number=int(numbers[part.start]),
            time=float(times[part.start]),
            ids=ids[part] if names is None else names[ids[part]],
            positions=vectors(""),
            velocities=vectors("v") if "vx" in columns else None,
            box=box,
            done=index + 1,
        )

    return frame_at


def _advice_on_ids(rows: Rows) -> str:
    choices = f" ({listed(names)})" if len(names := id_like(rows.headings)) > 1 else ""
    return (
        f"Give the right column with --columns id=NAME{choices}, --columns id=none to follow "
        "nobody, or --box if they cross a periodic edge. Otherwise, the tracker has swapped them."
    )


def _require_positions(columns: Columns, options: ReadOptions, notes: Notes) -> None:
    if not len(columns["x"]):
        where = "" if options.frame_range is None else " in the frames of --frame-range"
        raise ValueError(" ".join([f"it has no positions{where}.", *notes.lines()]))


def _drop_unplaced(columns: Columns, notes: Notes) -> None:
    clock = "frame" if "frame" in columns else "time"
    for role, what in (("z", NOT_FINITE), (clock, f"positions with no {clock}")):
        if role in columns:
            finite = np.isfinite(columns[role])
            notes.drop(what, len(finite) - np.count_nonzero(finite))
            keep(columns, finite)


def _number_frames(columns: Columns, options: ReadOptions) -> bool:
    """Give whole frame numbers, and keep those in range. False if they only rank the times."""
    numbers = columns["frame" if "frame" in columns else "time"]
    with np.errstate(invalid="ignore"):
        frames = numbers.astype(np.int64)
    whole = (frames == numbers) & (numbers >= -_LAST_FRAME) & (numbers <= _LAST_FRAME)
    if not (counted := bool(whole.all())):
        if "frame" in columns:
            raise ValueError(
                f"frame {numbers[whole.argmin()]} is not a whole number below 2^31: "
                "if that column holds times, give --columns time=NAME"
            )
        if options.frame_rate:
            raise ValueError("it has times and no frames: leave out --frame-rate")
        del frames
        frames = np.searchsorted(np.sort(pd.unique(numbers)), numbers)
    counted = counted and "frame" in columns
    columns["frame"] = frames
    if options.frame_range is not None:
        first, last = options.frame_bounds
        keep(columns, (frames >= first) & (frames <= last))
    return counted


def _number_rows(
    columns: Columns, identified: bool, headings: tuple[str, ...], options: ReadOptions
) -> None:
    sort_by(columns, "frame")
    starts, count = starts_of(columns["frame"]), len(columns["frame"])
    lone = 2 * len(starts) > count  # one track, if some of its rows may be repeats
    if identified and len(starts) < count and not (lone and options.duplicates):
        perhaps = f" (it may be {listed(id_like(headings))})" if id_like(headings) else ""
        raise ValueError(
            f"no column is known to hold the individual{perhaps}: give --columns id=NAME, "
            "or --columns id=none for positions that are not linked into tracks"
            + ", or --duplicates first if it is one track with repeated rows"
            * lone
        )
    places = np.arange(count) - np.repeat(starts, np.diff(starts, append=count))
    columns["id"] = places * (not identified)


def _keep_velocities(columns: Columns, axes: list[str]) -> bool:
    """They stay if every component is there, and they are not just zeros."""
    components = [f"v{axis}" for axis in axes]
    stored = set(components) <= set(columns) and any(
        (columns[role] > 0).any() or (columns[role] < 0).any() for role in components
    )
    for role in {"vx", "vy", "vz"} - set(components * stored):
        columns.pop(role, None)
    return stored


def _rescale(columns: Columns, scale: float | None) -> None:
    if scale:
        for role in columns.keys() - {"frame", "time", "id"}:
            columns[role] *= scale


def _share_times(columns: Columns, notes: Notes) -> bool:
    """Give each frame one time. False if there are no times to use."""
    if "time" not in columns:
        return False
    starts = starts_of(columns["frame"])
    low, high = (extreme.reduceat(columns["time"], starts) for extreme in (np.fmin, np.fmax))
    if not (np.isfinite([low, high]).all() and (low[1:] > high[:-1]).all()):
        if _mend_times(columns, notes):
            return _share_times(columns, notes)
        notes.remark(
            "The time column was left out: it has gaps, or does not rise with the frame. "
            "If each individual counts its own frames, --resample goes by the times."
        )
        return False
    if uneven := (low < high).any():
        notes.remark(
            "Times differ within a frame, so each frame has the middle one. "
            "--resample interpolates to common times."
        )
    if uneven or np.isnan(columns["time"]).any():
        columns["time"] = np.repeat((low + high) / 2, np.diff(starts, append=len(columns["x"])))
    return True


def _mend_times(columns: Columns, notes: Notes) -> bool:
    """Put a few times that do not fit their frame on the clock of the frames around it."""
    from scipy.interpolate import make_interp_spline

    frames, times = columns["frame"], columns["time"]
    middles: Any = pd.Series(times).groupby(frames).median().dropna()
    sound = middles[~(middles.diff() <= 0) & ~(middles.diff(-1) >= 0)]
    if len(sound) < 3 or not (np.isfinite(sound).all() and sound.is_monotonic_increasing):
        return False
    clock = make_interp_spline(sound.index, sound, k=1)
    odd = ~(np.abs(times - clock(frames)) < np.abs(clock(frames + 0.5) - clock(frames)))
    odd &= ~(np.isnan(times) & np.isin(frames, middles.index))
    if not 0 < odd.sum() <= max(1, len(times) // 100) or _MENDED in notes.counted:
        return False
    notes.count(_MENDED, odd.sum())
    columns["time"] = np.where(odd, clock(frames), times)
    return True


def _time_by_rate(rows: Rows, options: ReadOptions) -> None:
    rows.columns.pop("time", None)
    rows.frame_rate = options.frame_rate or rows.frame_rate
    rows.time_unit = "s" if rows.frame_rate else "frame"
    if rows.frame_rate:
        rows.columns["time"] = rows.columns["frame"] / rows.frame_rate


def _settle_repeats(
    columns: Columns, names: NDArray[Any] | None, rule: str | None, notes: Notes
) -> None:
    frames, ids = columns["frame"], columns["id"]
    repeats = np.append(False, (frames[1:] == frames[:-1]) & (ids[1:] == ids[:-1]))
    if not repeats.any() or rule == "keep":
        return
    if rule is None:
        first = repeats.argmax()
        raise ValueError(
            f"individual {ids[first] if names is None else names[ids[first]]} is repeated in frame "
            f"{frames[first]} (repeats in all: {repeats.sum():,}). If tracks split, give "
            "--duplicates keep; for one position each, --duplicates first or mean; if another "
            "column is the individual, --columns id=NAME"
        )
    notes.drop(f"repeats of a frame and individual, keeping the {rule}", repeats.sum())
    merge_repeats(columns, repeats, rule)


def _given_box(options: ReadOptions, dimensions: int) -> Box | None:
    if options.box is None:
        return None
    if len(options.box) != dimensions:
        raise ValueError(f"it has {dimensions} dimensions, so --box needs as many lengths")
    edges = np.diag(options.box) * (options.scale or 1)
    return Box.of([0] * dimensions, edges, [True] * dimensions, dimensions)
