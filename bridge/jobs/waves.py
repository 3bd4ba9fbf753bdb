"""A flock's medium, from its tracks or from a run of its scenario."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bridge.aliases import FloatArray, Progress, Stage, stage_of
from bridge.planning.listening import plan_listening
from bridge.scenario import Scenario, checks
from bridge.sound.free_run import listen_to_agents
from bridge.sound.listening import Waves, listen
from bridge.sound.modes import Region, follow_modes
from bridge.tracks.options import ReadOptions
from bridge.tracks.reading import Tracks, describe_input, open_tracks
from bridge.tracks.source import TrackSource
from bridge.tracks.summary import TrackSummary, summarise_tracks
from bridge.tracks.velocities import with_velocities


def measure_waves(
    tracks: Tracks | Scenario,
    *,
    wavenumbers: Sequence[float] | None = None,
    window: Sequence[float] | None = None,
    reading: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Waves:
    """The `continuum.TonerTuFlock` whose waves are those of a 2-D flock's own fluctuations.

    ``tracks`` is a path, DataFrame or array, or a scenario, which is run without its obstacles and
    walls. The result's ``medium`` is None if they do not determine one, and ``summary`` says why.
    ``standard_errors`` are keyed as the medium is. Bad input raises ValueError.

    - ``wavenumbers``: the lowest and highest to use. For an obstacle of radius l, those that
      matter are 0.6 / l to 2.1 / l. By default the waves are 35 to 120 mean spacings long.
    - ``window``: the lowest and highest x, then y, of a rectangle that the flock always fills.
    - ``reading``: keywords of `read_tracks`, such as ``{"box": (96, 96)}``.
    """
    options = ReadOptions(**(reading or {}))
    return run_waves(tracks, wavenumbers, window, options, stage_of(progress))


def run_waves(
    tracks: Tracks | Scenario,
    wavenumbers: Sequence[float] | None,
    window: Sequence[float] | None,
    reading: ReadOptions,
    stage: Stage,
) -> Waves:
    wanted = None
    if wavenumbers is not None:
        lowest, highest = checks.interval("--wavenumbers", wavenumbers)
        wanted = checks.non_negative("--wavenumbers", lowest), highest
    options = json.dumps({"wavenumbers": wanted, "window": window}, default=list)
    if isinstance(tracks, Scenario):
        if window is not None or reading != ReadOptions():
            raise ValueError("--window and the options for reading are for tracks, not a scenario")
        plan = plan_listening(tracks, wanted)
        with stage(f"Listening to {plan.agents:,} agents", plan.steps, "step") as progress:
            waves, _ = listen_to_agents(plan, progress)
        record = {"seed": tracks.agents.seed, "scenario": tracks.to_toml()}
        return replace(waves, record=record | {"waves_options": options})

    source = open_tracks(tracks, reading)
    if source.dimensions != 2:
        raise ValueError("waves are measured in 2-D: if the flock is flat, give --dimensions 2")
    with stage("Reading the tracks", source.size, source.size_unit) as progress:
        summary = summarise_tracks(source, progress)
    with stage("Following their long waves", source.size, source.size_unit) as progress:
        waves = _listen_to_tracks(source, summary, _region(summary, window), wanted, progress)
    notes = [*waves.warnings, *source.notes.lines()]
    if source.stores_velocities and source.time_unit in ("frame", "step"):
        notes.append(
            f"The tracks only count {source.time_unit}s, so the stored velocities were taken to be "
            f"per {source.time_unit}. If they are not, give --frame-rate or --time-step."
        )
    record = describe_input(tracks, reading, source) | {"waves_options": options}
    return replace(waves, warnings=tuple(notes), record=record)


def _region(summary: TrackSummary, window: Sequence[float] | None) -> Region:
    """The given window; or else the periodic box, and along other axes the tracks' extent."""
    low, high, periodic = summary.low, summary.high, (False, False)
    if window is not None:
        if len(window) != 4:
            raise ValueError("--window needs four numbers: the lowest and highest x, then y")
        low, high = np.transpose([checks.interval("--window", window[i : i + 2]) for i in (0, 2)])
    elif box := summary.box:
        periodic = box.periodic[0], box.periodic[1]
        low = np.where(periodic, box.origin, low)
        high = np.where(periodic, np.add(box.origin, box.lengths), high)
    if not (high > low).all():
        raise ValueError("the tracks lie on a line, and fill no area")
    return Region(origin=tuple(low.tolist()), sides=tuple((high - low).tolist()), periodic=periodic)


def _listen_to_tracks(
    source: TrackSource,
    summary: TrackSummary,
    region: Region,
    wavenumbers: tuple[float, float] | None,
    progress: Progress,
) -> Waves:
    def frames() -> Iterator[tuple[float, FloatArray, FloatArray]]:
        for frame in with_velocities(source):
            assert frame.velocities is not None
            yield frame.time, frame.positions, frame.velocities
            progress(frame.done, source.size)

    covered = summary.box.lengths if summary.box and all(summary.box.periodic) else None
    area = math.prod(covered or (summary.high - summary.low).tolist())
    spacing = math.sqrt(area * summary.frames / summary.positions)
    orders = region.orders(*wavenumbers) if wavenumbers else region.default_orders(spacing)
    return listen(follow_modes(frames(), region, orders))
