"""A flock's medium, from its tracks or from a run of its agents."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import boids
from bridge.aliases import Progress, Stage, stage_of
from bridge.planning.listening import Band, free_copy_of, free_flock_of
from bridge.scenario import Scenario, checks
from bridge.sound.free_run import measure_medium
from bridge.sound.recordings import Window, listen_to_tracks
from bridge.sound.waves import Waves
from bridge.tracks.options import ReadOptions
from bridge.tracks.reading import Tracks, describe_input, open_tracks
from bridge.tracks.summary import summarise_tracks

METHODS = ("spectrum", "pairs", "kicks")


def measure_waves(
    tracks: Tracks | Scenario | boids.Simulation,
    *,
    method: str | None = None,
    reach: float | None = None,
    wavenumbers: Sequence[float] | None = None,
    window: Sequence[float] | None = None,
    reading: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Waves:
    """Measure a 2-D flock's small waves, and find the `continuum.TonerTuFlock` that has them.

    Parameters
    ----------
    tracks
        A path, DataFrame or array of tracks. Or a scenario or a simulation, of which a copy is run
        without its obstacles and predators, and unless the method is "pairs", without its walls.
    method
        "spectrum" fits Fourier modes. It is the default in a periodic box, or if ``window`` or
        ``wavenumbers`` are given. "pairs" fits the correlation between pairs of individuals in
        their mean flow, and is the default otherwise. "kicks" fits the answer of simulated agents
        to weak kicks, which predicts a wake best.
    reach
        For pairs, the longest separation to use [length]. By default it is about eight spacings.
    wavenumbers
        The lowest and highest to use [1/length]. For an obstacle of radius l, the spectrum should
        have 0.6 / l to 2.1 / l, and kicks 0.4 / l to 2.6 / l. Those are the defaults for a scenario
        that has one. Otherwise they suit an obstacle of twelve spacings, or for kicks six.
    window
        The lowest and highest x, then y, of the rectangle to use [length]. For the spectrum, the
        flock must always fill it.
    reading
        Keywords of `read_tracks`, such as ``{"frame_rate": 25}``.
    progress
        Is called with the work done and the whole, for each stage of the work.

    Returns
    -------
    Waves
        Its ``medium`` is None if the flock determines none, and ``summary`` says why. Bad input
        raises ValueError. It also has the ``standard_errors``, the ``undetermined`` coefficients,
        the ``wedge_angle`` [radians] and the ``method``. ``plot`` draws it.
    """
    options = WaveOptions.checked(method, reach, wavenumbers, window)
    return run_waves(tracks, options, ReadOptions(**(reading or {})), stage_of(progress))


@dataclass(frozen=True)
class WaveOptions:
    method: str | None
    reach: float | None
    wavenumbers: Band | None
    window: Window | None

    @classmethod
    def checked(
        cls,
        method: str | None,
        reach: float | None,
        wavenumbers: Sequence[float] | None,
        window: Sequence[float] | None,
    ) -> "WaveOptions":
        """The method is filled in if the other options settle it."""
        if method not in (None, *METHODS):
            raise ValueError(f"--method must be one of {', '.join(METHODS)}, not {method!r}")
        band = ranges = None
        if wavenumbers is not None:
            lowest, highest = checks.interval("--wavenumbers", wavenumbers)
            band = checks.non_negative("--wavenumbers", lowest), highest
        if window is not None:
            if len(window) != 4:
                raise ValueError("--window needs four numbers: the lowest and highest x, then y")
            (left, right), (low, high) = (
                checks.interval("--window", window[n : n + 2]) for n in (0, 2)
            )
            ranges = (left, right), (low, high)
        if reach is not None:
            reach, method = checks.positive("--reach", reach), method or "pairs"
            if method != "pairs":
                raise ValueError(f"--reach is for pairs, and the method is {method}: leave one out")
        if band and method == "pairs":
            raise ValueError("pairs have a reach, and no wavenumbers: leave out --wavenumbers")
        return cls(method or ("spectrum" if band or ranges else None), reach, band, ranges)

    def recorded(self) -> dict[str, object]:
        window = self.window and [*self.window[0], *self.window[1]]
        return {"waves_options": json.dumps(vars(self) | {"window": window})}


def run_waves(
    flock: Tracks | Scenario | boids.Simulation,
    options: WaveOptions,
    reading: ReadOptions,
    stage: Stage,
) -> Waves:
    if not isinstance(flock, Scenario | boids.Simulation):
        waves = _of_tracks(flock, options, reading, stage)
    elif options.window or reading != ReadOptions():
        raise ValueError("--window and the options for reading are for tracks, not for agents")
    else:
        waves = _of_agents(flock, options, stage)
    return replace(waves, record={**waves.record, **options.recorded()})


def _of_agents(flock: Scenario | boids.Simulation, options: WaveOptions, stage: Stage) -> Waves:
    record: dict[str, object]
    if isinstance(flock, Scenario):
        free = free_flock_of(flock, options.method or "spectrum", options.wavenumbers)
        record = {"seed": flock.agents.seed, "scenario": flock.to_toml()}
    else:
        method = options.method or ("spectrum" if flock.box else "pairs")
        free = free_copy_of(flock, method, options.wavenumbers)
        record = {"seed": flock.seed, "simulation_time": flock.time}
    return replace(measure_medium(free, stage, options.reach), record=record)


def _of_tracks(tracks: Tracks, options: WaveOptions, reading: ReadOptions, stage: Stage) -> Waves:
    if options.method == "kicks":
        raise ValueError("tracks cannot be kicked: give a scenario, or leave out --method")
    source = open_tracks(tracks, reading)
    if source.dimensions != 2:
        raise ValueError("waves are measured in 2-D: if the flock is flat, give --dimensions 2")
    with stage("Reading the tracks", source.size, source.size_unit) as progress:
        summary = summarise_tracks(source, progress)
    method = options.method or ("spectrum" if summary.box or not source.identified else "pairs")
    waves = listen_to_tracks(
        source,
        summary,
        method,
        window=options.window,
        wavenumbers=options.wavenumbers,
        reach=options.reach,
        stage=stage,
    )
    notes = [*waves.warnings, *source.notes.lines()]
    if method == "spectrum" and source.stores_velocities and source.time_unit in ("frame", "step"):
        notes.append(
            f"The tracks only count {source.time_unit}s, so the stored velocities were taken to be "
            f"per {source.time_unit}. If they are not, give --frame-rate or --time-step."
        )
    return replace(
        waves,
        units=(source.unit, source.time_unit),
        warnings=tuple(notes),
        record=describe_input(tracks, reading, source),
    )
