"""A comparison of tracks with the theory, from start to end, and what it finds."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

import continuum
from bridge.agreement.comparison import Comparison, side_by_side
from bridge.agreement.measured_theory import with_one_speed
from bridge.agreement.regime import assess_measured, assess_theory
from bridge.agreement.theory import predict_wake, require_wake
from bridge.agreement.uncertainty import Uncertainty, relative_error
from bridge.aliases import Stage, stage_of
from bridge.jobs.compare.averaging import Average, average_wake, estimate_noise, mean_density
from bridge.jobs.compare.compare_options import CompareOptions
from bridge.jobs.compare.echo import assess_echo
from bridge.jobs.compare.fit import Fit, fit_wake
from bridge.jobs.compare.indicators import assess_obstacle, assess_tracks, clock_warnings
from bridge.jobs.compare.recording import Recording, scan_recording, select_frames
from bridge.jobs.field_grid import FieldGrid
from bridge.planning.plan import BANDWIDTH
from bridge.planning.window import sample_axes, scenario_window
from bridge.scenario import Scenario
from bridge.scenario.tables import FEWEST_REPLICAS
from bridge.sound.waves import read_medium
from bridge.tracks.options import ReadOptions
from bridge.tracks.reading import Tracks, describe_input, open_tracks
from bridge.tracks.source import AXES
from continuum import TonerTuFlock
from continuum.media import AnyFlock

_DEPTH = 5  # radii each way, where a scenario gives 3-D tracks no window.z
_LEAST_WAKE = 0.01  # of the theory's square, that the tracks must cover
_FEWEST_NODES = 64
_FIT_BANDWIDTH = 0.5  # radii; finer detail is mostly noise, or the individuals' own graininess


@dataclass(frozen=True, kw_only=True, eq=False)
class TrackComparison(Comparison):
    """The verdict has nothing fitted. Fields are NaN where the tracks do not cover the window."""

    uncertainty: Uncertainty
    noise_source: str
    agents: int
    mean_density: float
    frames: tuple[int, ...]
    frames_in_words: str
    fit: Fit | None = None

    @property
    def fitted_error(self) -> float | None:
        """As ``error``, against the field ``fitted``."""
        fitted = "fitted" in self.fields
        return relative_error(*self._compared("agents", "fitted")) if fitted else None

    @property
    def other_theories(self) -> dict[str, AnyFlock]:
        return {"fitted": self.fit.scenario.flock} if self.fit and self.fit.scenario else {}

    @property
    def findings(self) -> tuple[str, ...]:
        return (self.frames_in_words, *([self.fit.summary] if self.fit else []))

    def details(self) -> dict[str, object]:
        fit, fields, frames = self.fit, self.fields, self.frames
        return {
            "agents": self.agents,
            "uncertainty": asdict(self.uncertainty) | {"source": self.noise_source},
            "bandwidth": fields.attrs["bandwidth"],
            "window": [fields[n].values[[0, -1]].tolist() for n in "xyz" if n in fields.dims],
            "mean_density": self.mean_density,
            "frames": {"first": frames[0], "last": frames[-1], "count": len(frames)},
            "fit": fit
            and {
                "found": fit.found,
                "summary": fit.summary,
                "error": self.fitted_error,
                **{name: asdict(estimate) for name, estimate in fit.estimates.items()},
                "scenario": fit.scenario and fit.scenario.to_toml(),
            },
            "medium": self.medium and asdict(self.medium),
        }

    def _compared(self, measured: str, theory: str) -> tuple[xr.DataArray, xr.DataArray]:
        """What the tracks do not cover is left out."""
        found = self.fields[measured]
        return found.fillna(0), self.fields[theory].where(found.notnull(), 0)


def compare_tracks(
    tracks: Tracks,
    scenario: Scenario,
    *,
    obstacle: Sequence[float] | None = None,
    obstacle_track: str | PathLike[str] | None = None,
    obstacle_id: str | int | None = None,
    heading: float | Sequence[float] = 0.0,
    frames: str | int | None = None,
    times: str | None = None,
    bandwidth: float | None = None,
    fit: bool = False,
    medium: TonerTuFlock | str | PathLike[str] | None = None,
    reading: Mapping[str, Any] | None = None,
) -> TrackComparison:
    """Hold the tracks of a stream past an obstacle against the theory's wake.

    Parameters
    ----------
    tracks
        Anything that `read_tracks` reads: a path, a DataFrame or an array.
    scenario
        The flock and the obstacle, in the tracks' units.
    obstacle
        Where the obstacle is at time 0, in place of ``obstacle.position`` [length].
    obstacle_track
        Or a file with its own track.
    obstacle_id
        Or which of the tracks it is.
    heading
        The flock's direction, anticlockwise from +x [degrees], or as a vector.
    frames, times
        What to average: "FIRST:LAST", "all" or "last". By default, the frames with a formed wake.
    bandwidth
        The smoothing Gaussian's standard deviation [length]. By default it is
        ``validation.bandwidth``, or else 1.6 mean spacings.
    fit
        Also estimates the sound speed, the damping and the obstacle's strength.
    medium
        A measured medium, or its metrics.json, in place of the scenario's flock.
    reading
        Keywords of `read_tracks`, such as ``{"frame_rate": 25}``.

    Returns
    -------
    TrackComparison
        It has the ``error``, ``verdict``, ``fields`` and ``plot`` of `validate`'s result, and the
        ``fit``.
    """
    given = locals()
    options = CompareOptions(**{key.name: given[key.name] for key in fields(CompareOptions)})
    return run_comparison(tracks, scenario, options, ReadOptions(**(reading or {})), stage_of(None))


def run_comparison(
    tracks: Tracks, given: Scenario, options: CompareOptions, reading: ReadOptions, stage: Stage
) -> TrackComparison:
    medium = _medium(given, options)
    # The paper's nearest flock chooses the window and the frames for a measured medium too.
    scenario = given
    if medium:
        scenario = with_one_speed(given, medium).updated({"flock.speed": medium.density_speed})
    require_wake(scenario)
    source = open_tracks(tracks, reading)
    centred = _centred(scenario, source.dimensions)
    with stage("Reading the tracks", source.size, source.size_unit) as progress:
        recording = scan_recording(source, scenario, options, reading, progress)
    bandwidth = (
        options.bandwidth or scenario.validation.bandwidth or BANDWIDTH * recording.separation
    )
    grid = _grid(centred, bandwidth, max(scenario.obstacle.radius, 2 * bandwidth))
    selection = select_frames(recording, centred, options)
    theory = predict_wake(centred, list(grid.axes.values()), bandwidth, medium=medium)
    with stage("Averaging", source.size, source.size_unit) as progress:
        average = average_wake(recording, selection.indices, grid, progress)

    expected, covered = theory["density_contrast"], np.isfinite(average.density)
    wake = expected.values[covered]
    if len(wake) < _FEWEST_NODES or not wake @ wake > _LEAST_WAKE * np.square(expected).sum():
        raise ValueError(_uncovered(recording, bandwidth))
    level = mean_density(average.density[covered], wake)
    blocks, contrast = average.blocks / level - 1, expected.copy(data=average.density / level - 1)
    cruise = scenario.flock.speed * np.eye(source.dimensions)[0]
    measured = xr.Dataset(
        {
            "density_contrast": contrast,
            "velocity_change": theory["velocity_change"].copy(data=average.velocity - cruise),
        }
    )
    uncertainty, noise_source = estimate_noise(contrast.values[covered], blocks[:, covered], wake)
    runs = None
    if len(blocks) >= FEWEST_REPLICAS:
        runs = xr.DataArray(blocks, expected.coords, ("replica", *expected.dims))
    echo, doubt = assess_echo(
        recording, selection.indices, centred, grid, contrast.values, expected.values
    )
    regime = (
        *assess_tracks(recording, average, scenario),
        *assess_obstacle(recording, selection.indices, scenario),
        *echo,
        *(assess_measured if medium else assess_theory)(scenario, theory, bandwidth),
    )
    notes = [selection.warning, doubt, *clock_warnings(recording, scenario), *source.notes.lines()]
    if scenario.predators:
        notes.append("The theory has the scenario's obstacle alone, and none of its predators.")
    numbers = tuple(recording.numbers[selection.indices].astype(int).tolist())
    used = f"Frame {numbers[0]}" if len(numbers) == 1 else f"Frames {numbers[0]} to {numbers[-1]}"
    result = TrackComparison(
        fields=side_by_side(measured, theory, bandwidth, runs).where(contrast.notnull()),
        scenario=given,
        medium=medium,
        agents=average.agents,
        mean_density=level,
        frames=numbers,
        frames_in_words=f"{used}: {selection.reason}.",
        uncertainty=uncertainty,
        noise_source=noise_source,
        runs=runs,
        regime=regime,
        notes=tuple(filter(None, notes)),
        record=describe_input(tracks, reading, source) | {"compare_options": _recorded(options)},
    )
    if not options.fit:
        return result
    fit = _fit(recording, centred, options, selection.indices, bandwidth, stage)
    return _with_fit(result, fit, average, grid)


def _medium(scenario: Scenario, options: CompareOptions) -> TonerTuFlock | None:
    if options.medium is None and (scenario.rule or scenario.validation.theory == "measured"):
        raise ValueError(
            "this scenario needs a measured medium: run `flockwake waves` on a recording without "
            "the obstacle, and give its metrics.json as --medium"
        )
    if options.medium is None and scenario.walls:
        raise ValueError("there is no theory to compare with for [[walls]]")
    if isinstance(options.medium, str | PathLike):
        return read_medium(options.medium)
    if not isinstance(options.medium, TonerTuFlock | None):
        raise ValueError("medium must be a TonerTuFlock, such as waves.medium, or a file's name")
    return options.medium


def _centred(scenario: Scenario, dimensions: int) -> Scenario:
    """The scenario as the obstacle sees it, in as many dimensions as the tracks have."""
    if dimensions == 2 and scenario.window.z:
        raise ValueError("the scenario has window.z, but the tracks are 2-D")
    changes: dict[str, object] = {"obstacle.position": (0.0, 0.0)}
    if dimensions == 3 and not scenario.window.z:
        changes["window.z"] = tuple(end * scenario.obstacle.radius for end in (-_DEPTH, _DEPTH))
    return scenario.updated(changes)


def _grid(scenario: Scenario, bandwidth: float, detail: float) -> FieldGrid:
    window = scenario_window(scenario)
    if bandwidth > max(high - low for low, high in window):
        raise ValueError(
            f"the bandwidth, {bandwidth:.3g}, is wider than the window: check that the scenario "
            "is in the tracks' units, or give --bandwidth"
        )
    return FieldGrid(
        axes=dict(zip(AXES, sample_axes(window, detail), strict=False)), bandwidth=bandwidth
    )


def _uncovered(recording: Recording, bandwidth: float) -> str:
    ends = zip(recording.summary.low, recording.summary.high, strict=True)
    return (
        f"the tracks cover next to none of the wake, once five bandwidths of {bandwidth:.3g} are "
        f"left at their edges. They span {' by '.join(f'{a:.4g} to {b:.4g}' for a, b in ends)}: "
        "check --obstacle, --heading, --bandwidth, the window and the scenario's units"
    )


def _recorded(options: CompareOptions) -> str:
    given = {name: value for name, value in asdict(options).items() if value is not None}
    return json.dumps(given, default=lambda v: str(v) if isinstance(v, PathLike) else v.tolist())


def _fit(
    recording: Recording,
    scenario: Scenario,
    options: CompareOptions,
    indices: np.ndarray,
    bandwidth: float,
    stage: Stage,
) -> Fit:
    """The default window and frames follow from the guess, so a second round takes the fit's."""
    source, bandwidth = recording.source, max(bandwidth, _FIT_BANDWIDTH * scenario.obstacle.radius)
    detail = bandwidth * (8 if source.dimensions == 2 else 5)

    def attempt(near: Scenario | None, frames: np.ndarray) -> Fit:
        grid = _grid(near or scenario, bandwidth, detail)
        with stage(
            "Fitting again, around the fitted wake" if near else "Fitting",
            source.size,
            source.size_unit,
        ) as progress:
            average = average_wake(recording, frames, grid, progress)
        return fit_wake(average.density, grid, scenario, near, average.blocks)

    first = attempt(None, indices)
    if first.scenario is None:
        return first
    frames = select_frames(recording, first.scenario, options).indices
    same = scenario_window(first.scenario) == scenario_window(scenario)
    return first if same and np.array_equal(frames, indices) else attempt(first.scenario, frames)


def _with_fit(
    result: TrackComparison, fit: Fit, average: Average, grid: FieldGrid
) -> TrackComparison:
    """The fitted theory is judged on the verdict's own window and bandwidth."""
    if fit.scenario is None:
        return replace(result, fit=fit)
    agents, flock, obstacle = result.fields["agents"], fit.scenario.flock, fit.scenario.obstacle
    wake = continuum.steady_wake(flock, obstacle, *grid.axes.values(), smoothing=grid.bandwidth)
    fitted = wake["density_contrast"].where(agents.notnull())
    placed = fit.scenario.updated({"obstacle.position": result.scenario.obstacle.position})
    result = replace(result, fields=result.fields.assign(fitted=fitted))
    covered = np.isfinite(average.density)
    blocks = average.blocks[:, covered] / result.mean_density - 1
    noise, _ = estimate_noise(agents.values[covered], blocks, fitted.values[covered])
    if noise.verdict(result.fitted_error or 0.0, result.tolerance) == "failed":
        doubt = " The fitted theory still misses the tolerance, so the values may be biased."
        fit = replace(fit, summary=fit.summary + doubt)
    return replace(result, fit=replace(fit, scenario=placed))
