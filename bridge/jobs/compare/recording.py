"""A first pass over tracks: their clock and axes, the obstacle's place, and the frames to use."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from bridge.aliases import FloatArray, Progress
from bridge.jobs.compare.compare_options import CompareOptions
from bridge.planning.domain import plan_domain
from bridge.planning.window import scenario_window
from bridge.scenario import Scenario
from bridge.tracks.options import ReadOptions
from bridge.tracks.reading import open_tracks
from bridge.tracks.source import Frame, TrackSource
from bridge.tracks.summary import TrackSummary, summarise_tracks
from bridge.tracks.velocities import with_velocities
from continuum.parameters import components, finite, vector

_COUNTED = ("step", "frame")
_SAME_CLOCK = 0.2  # a frame is the scenario's unit of time if the flock's speed agrees this well
_MARGIN = 1.5  # on the time to form, which holds for the best way to switch the obstacle on
_TOO_SHORT = 0.6  # of the time to form
_LONG_RECORDING = 16  # frames


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    source: TrackSource
    """The flock alone, without an obstacle that was one of the tracks."""
    summary: TrackSummary
    separation: float
    numbers: FloatArray
    times: FloatArray
    """Of every frame, on the file's clock."""
    tick: float | None
    """The scenario's time in one unit of that clock, if it can be told."""
    rotation: FloatArray
    """Its rows are the scenario's axes in the tracks' coordinates, the heading first."""
    obstacle: FloatArray
    """In every frame, in the tracks' coordinates. NaN where its own track does not reach."""


def scan_recording(
    source: TrackSource,
    scenario: Scenario,
    options: CompareOptions,
    reading: ReadOptions,
    progress: Progress,
) -> Recording:
    dimensions = source.dimensions
    rotation = heading_axes(options.heading, dimensions)
    start = scenario.obstacle.position if options.obstacle is None else options.obstacle
    if options.obstacle is not None and len(start) != dimensions:
        raise ValueError(f"--obstacle needs {dimensions} numbers for these tracks")
    start = components("the obstacle's position", vector("--obstacle", start), dimensions)
    velocity = components("obstacle.velocity", scenario.obstacle.velocity, dimensions) @ rotation
    track = None
    if options.obstacle_track is not None:
        clock = ReadOptions(
            frame_rate=reading.frame_rate,
            time_step=reading.time_step,
            decimal=reading.decimal,
            dimensions=dimensions,
            scale=reading.scale,
            min_confidence=reading.min_confidence,
        )
        track = open_tracks(options.obstacle_track, clock, source.map_origin)

    instants: list[tuple[float, float]] = []
    seen: dict[float, FloatArray] = {}

    def flock(noting: bool = False) -> Iterator[Frame]:
        for frame in source.frames():
            if noting:
                instants.append((frame.number, frame.time))
            if options.obstacle_id is None:
                yield frame
                continue
            own = _is_named(frame, options.obstacle_id)
            if own.any():
                seen[frame.time] = frame.positions[own][0]
            yield _only(frame, ~own)

    summary = summarise_tracks(replace(source, frames=lambda: flock(noting=True)), progress)
    if summary.separation is None:
        raise ValueError("no frame holds more than one position, so there is no flock to compare")
    numbers, times = np.array(instants, float).T
    alone = replace(source, frames=flock)
    tick = _tick(alone, scenario.flock.speed)
    if track:
        timed = track.time_unit != "frame" and source.time_unit != "frame"
        if reading.resample and not timed:  # the frames have new numbers, and the old as times
            if track.time_unit != source.time_unit:
                raise ValueError("with --resample, give both tracks times: see --frame-rate")
            timed = True
        if timed and (track.time_unit == "step") != (source.time_unit == "step"):
            raise ValueError(
                "only one of the tracks and the obstacle's counts steps: give --time-step"
            )
        obstacle = _followed(_lone_track(track, timed), times if timed else numbers, summary)
    elif options.obstacle_id is not None:
        if not seen or not source.identified:
            raise ValueError(f"--obstacle-id: the tracks have no individual {options.obstacle_id}")
        obstacle = _followed(seen, times, summary)
    elif velocity.any() and (source.time_unit == "step" or tick not in (None, 1)):
        raise ValueError(
            f"the obstacle moves, but the tracks' time is in {source.time_unit}s: "
            "give --time-step or --frame-rate, or the obstacle's own track"
        )
    else:
        obstacle = np.add(start, np.outer(times, velocity))
    return Recording(
        source=alone,
        summary=summary,
        separation=_mean_spacing(summary, summary.separation),
        numbers=numbers,
        times=times,
        tick=tick,
        rotation=rotation,
        obstacle=obstacle,
    )


def heading_axes(heading: float | Sequence[float], dimensions: int) -> FloatArray:
    """From degrees anticlockwise from +x, or a vector. In 3-D the new y axis stays level."""
    if isinstance(heading, Sequence | np.ndarray):
        along = np.array(components("--heading", vector("--heading", heading), dimensions))
    else:
        angle = math.radians(finite("--heading", heading))
        along = np.array([math.cos(angle), math.sin(angle), 0][:dimensions])
    if not along.any():
        raise ValueError("--heading must not be a vector of length zero")
    along /= math.hypot(*along)
    across = np.array([-along[1], along[0], 0][:dimensions])
    across = across / math.hypot(*across) if across.any() else np.eye(dimensions)[1]
    return np.array([along, across, *([np.cross(along, across)] if dimensions == 3 else [])])


def _is_named(frame: Frame, name: str | int) -> np.ndarray:
    if frame.ids.dtype.kind not in "iuf":
        return np.asarray(frame.ids.astype(str) == str(name))
    try:
        return np.asarray(frame.ids == float(name))
    except ValueError:
        return np.zeros(len(frame.ids), bool)


def _only(frame: Frame, kept: np.ndarray) -> Frame:
    return replace(
        frame,
        ids=frame.ids[kept],
        positions=frame.positions[kept],
        velocities=None if frame.velocities is None else frame.velocities[kept],
        unwrapped=None if frame.unwrapped is None else frame.unwrapped[kept],
    )


def _lone_track(track: TrackSource, timed: bool) -> dict[float, FloatArray]:
    seen = {}
    for frame in track.frames():
        if len(frame.ids) > 1:
            raise ValueError(
                "--obstacle-track holds several individuals: if the obstacle is one of the "
                "tracks, name it with --obstacle-id"
            )
        if len(frame.ids):
            seen[frame.time if timed else frame.number] = frame.positions[0]
    if not seen:
        raise ValueError("--obstacle-track holds no finite position")
    return seen


def _followed(
    seen: dict[float, FloatArray], wanted: FloatArray, summary: TrackSummary
) -> FloatArray:
    """Straight between sightings, by the shortest way round a periodic box. One means at rest."""
    known = sorted(seen)
    path = np.array([seen[time] for time in known]).T
    if box := summary.box:
        for axis in np.flatnonzero(box.periodic):
            path[axis] = np.unwrap(path[axis], period=box.lengths[axis])
    slack = 1e-6 * (known[-1] - known[0]) if len(known) > 1 else math.inf
    reached = (wanted >= known[0] - slack) & (wanted <= known[-1] + slack)
    places = np.column_stack([np.interp(wanted, known, part) for part in path])
    return np.where(reached[:, None], places, np.nan)


def _tick(source: TrackSource, speed: float) -> float | None:
    """Where the file only counts, the distance that the flock covers tells the time."""
    if source.time_unit not in _COUNTED:
        return 1.0
    for frame in islice(with_velocities(replace(source, stores_velocities=False)), 3):
        assert frame.velocities is not None
        if len(known := frame.velocities[np.isfinite(frame.velocities).all(axis=1)]):
            tick = math.hypot(*known.mean(axis=0)) / speed
            same = source.time_unit == "frame" and abs(tick - 1) < _SAME_CLOCK
            return 1.0 if same else tick or None
    return None


def _mean_spacing(summary: TrackSummary, nearby: float) -> float:
    """From the count, which is exact, where the flock fills a periodic box."""
    if not (summary.box and all(summary.box.periodic)):
        return nearby
    room = math.prod(summary.box.lengths) * summary.frames / summary.positions
    spacing = float(room ** (1 / len(summary.low)))
    return spacing if abs(spacing / nearby - 1) < 0.25 else nearby


@dataclass(frozen=True, eq=False)
class Selection:
    indices: NDArray[np.intp]
    reason: str
    warning: str | None = None


def select_frames(recording: Recording, scenario: Scenario, options: CompareOptions) -> Selection:
    """By default, the obstacle is taken to appear in the first frame that it is seen in."""
    usable = np.flatnonzero(np.isfinite(recording.obstacle).all(axis=1))
    if not len(usable):
        raise ValueError("the obstacle's track shares no frame or time with the flock's")
    if span := options.span():
        name, clock = (
            ("frames", recording.numbers) if options.times is None else ("times", recording.times)
        )
        clock, slack = clock[usable], 1e-9 * np.ptp(clock)
        chosen = usable[(clock >= span[0] - slack) & (clock <= span[1] + slack)]
        if not len(chosen):
            raise ValueError(
                f"--{name} selects nothing: they run from {clock.min():g} to {clock.max():g}"
            )
        return Selection(chosen, "as asked")
    if "last" in (options.frames, options.times):
        return Selection(usable[-1:], "as asked")
    if len(usable) == 1:
        return Selection(usable, "the only one")
    if recording.tick is None:
        long = len(usable) >= _LONG_RECORDING
        return Selection(
            usable[len(usable) // 2 if long else -1 :],
            f"the {'later half' if long else 'last'}, as the tracks do not tell the time",
        )

    ages = (recording.times[usable] - recording.times[usable[0]]) * recording.tick
    if (
        (end := scenario.agents.duration)
        and not (scenario.agents.disordered or options.medium)
        and np.isclose(ages[-1], end, rtol=1e-3, atol=0)
    ):
        return Selection(usable[-1:], "the last, which is at agents.duration")
    forming = plan_domain(scenario.flock, scenario.obstacle, scenario_window(scenario)).duration
    if len(formed := usable[ages >= _MARGIN * forming]):
        return Selection(
            formed,
            f"all but the first {_MARGIN * forming:.3g} in time, when the wake may be forming",
        )
    warning = (
        f"The tracks last {ages[-1]:.3g}, and the wake takes about {forming:.3g} to fill the "
        "window. If it was there from the start, give --frames all; if not, narrow the window."
    )
    # One frame of a flock that has a measured medium is mostly noise.
    first, which = (len(usable) // 2, "later half") if options.medium else (-1, "last")
    return Selection(
        usable[first:],
        f"the {which}, as the wake takes about {forming:.3g} to form",
        warning if ages[-1] < _TOO_SHORT * forming else None,
    )
