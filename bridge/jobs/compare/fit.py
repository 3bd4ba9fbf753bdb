"""Sound speed, damping and obstacle strength from a measured wake, by least squares.

    density = rho (1 + strength * wake(sound speed, damping))

The wake is the steady linear one. rho and the strength enter linearly and are solved for exactly,
which leaves a search in two numbers.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import fftn
from scipy.optimize import least_squares

import continuum
from bridge.agreement.uncertainty import jackknife_error
from bridge.aliases import FloatArray
from bridge.jobs.compare.averaging import noise_in_space
from bridge.jobs.field_grid import FieldGrid
from bridge.scenario import Scenario
from bridge.scenario.tables import FEWEST_REPLICAS
from continuum.waves import short_wave_damping

_RANGE = 2.2  # the sound speed is looked for within this factor of the scenario's
_SIGNIFICANT = 5  # standard errors; 3 would not do, as the best of many wakes is taken
_FAINTEST = 1e-7  # contrast; the smoothing's own error is not far below
_LOOSEST = {"sound_speed": 0.1, "damping": 1 / 3, "strength": 1 / 3}  # relative standard errors
_MOST_DAMPING = 300  # e-folds as the flock crosses the window
_RINGS = 8
_STEP = 1e-3  # of finite differences
_STENCIL = _STEP * np.array([[0, 0], [1, 0], [0, 1]])


@dataclass(frozen=True, kw_only=True)
class Estimate:
    value: float | None
    """None if the data do not determine it."""
    standard_error: float | None
    guess: float
    """The scenario's value."""


@dataclass(frozen=True, kw_only=True)
class Fit:
    sound_speed: Estimate
    damping: Estimate
    """The damping rate of short waves, 4 pi alignment / alignment_screening^2."""
    strength: Estimate
    summary: str
    scenario: Scenario | None = None
    """With the best values, determined or not. None if there is no fit."""

    @property
    def found(self) -> bool:
        return self.scenario is not None

    @property
    def estimates(self) -> dict[str, Estimate]:
        return {name: getattr(self, name) for name in _LOOSEST}


def fit_wake(
    density: FloatArray,
    grid: FieldGrid,
    scenario: Scenario,
    near: Scenario | None = None,
    blocks: FloatArray | None = None,
) -> Fit:
    """``density`` is NaN where unknown. The search starts from ``near``, or else a scan.

    ``blocks`` are the densities in successive runs of frames, whose scatter informs the errors.
    """
    model = _Model(density, blocks, grid, scenario)
    if model.known.sum() < 10 * _RINGS:
        return _no_fit(scenario, "the tracks cover too little of the window")
    if not np.ptp(model.data) > _FAINTEST:
        return _no_fit(scenario, "the density is uniform")
    limit = math.log(_RANGE)
    start = model.point_of(near) if near else model.scan(limit)
    bounds = ([-limit, 0], [limit, _MOST_DAMPING])
    search = least_squares(
        model.misfit,
        np.clip(start, *bounds),
        jac=model.misfit_slopes,
        bounds=bounds,
        x_scale=[0.03, 1],
        xtol=1e-4,
        ftol=1e-7,
        max_nfev=30,
    )
    (level, height), residuals = model.solve(search.x)
    wake, slopes = model.wake(search.x), model.wake_slopes(search.x)
    shape = np.column_stack([wake, np.ones_like(wake)])
    if not (
        height * np.abs(wake).max() > _FAINTEST
        and height > _SIGNIFICANT * model.standard_errors(shape, residuals)[0]
    ):
        return _no_fit(scenario, "no wake stands out from the noise")
    if abs(search.x[0]) > 0.99 * limit or not search.success:
        return _no_fit(
            scenario, f"no sound speed within a factor {_RANGE} of the scenario's suits the wake"
        )

    best = model.scenario_at(search.x, height / level)
    slopes = np.column_stack([height * slopes, shape])
    errors = np.hypot(
        model.standard_errors(slopes, residuals), _bias(slopes, residuals, height * wake)
    )[:3]
    errors *= [best.flock.sound_speed, model.rate, scenario.obstacle.strength / level]
    guesses = _values(scenario)
    estimates = {
        name: Estimate(
            value=value if error < _LOOSEST[name] * value else None,
            standard_error=float(error),
            guess=guesses[name],
        )
        for (name, value), error in zip(_values(best).items(), errors, strict=True)
    }
    loose = [name.replace("_", " ") for name, each in estimates.items() if each.value is None]
    summary = "The wake determines the sound speed, the damping and the obstacle's strength."
    if loose:
        summary = f"There is a wake, but it does not determine the {' or the '.join(loose)}."
    if estimates["damping"].value is None:
        summary += f" The damping is below about {_values(best)['damping'] + 2 * errors[1]:.2g}."
    return Fit(**estimates, summary=summary, scenario=best)


def _bias(slopes: FloatArray, residuals: FloatArray, wake: FloatArray) -> FloatArray:
    """How far each parameter could be moved by a misfit as large as the one that is left.

    Least squares hides the part of a model's error that looks like a change of parameters. That
    part is taken to be the size of the visible one: of the residuals, as far as they are not noise.
    """
    norms = np.linalg.norm(slopes, axis=0)
    leverage = np.linalg.norm(np.linalg.pinv(slopes / norms), axis=1) / norms
    misfit = noise_in_space(wake + residuals, wake).gap_interval[0] * np.linalg.norm(wake)
    return np.asarray(leverage * misfit)


def _values(scenario: Scenario) -> dict[str, float]:
    return {
        "sound_speed": scenario.flock.sound_speed,
        "damping": short_wave_damping(scenario.flock),
        "strength": scenario.obstacle.strength,
    }


def _no_fit(scenario: Scenario, reason: str) -> Fit:
    blank = {
        name: Estimate(value=None, standard_error=None, guess=guess)
        for name, guess in _values(scenario).items()
    }
    return Fit(**blank, summary=f"No fit: {reason}.", scenario=None)


class _Model:
    """A point is (log of the sound speed over the scenario's, damping over `rate`)."""

    def __init__(
        self, density: FloatArray, blocks: FloatArray | None, grid: FieldGrid, scenario: Scenario
    ) -> None:
        self._grid, self._scenario = grid, scenario
        self.known = np.isfinite(density)
        unit = density[self.known].mean() if self.known.any() else 1
        self.data = density[self.known] / unit
        self._blocks = None if blocks is None else blocks[:, self.known] / unit
        nodes = np.meshgrid(*grid.axes.values(), indexing="ij")
        self._distances = np.linalg.norm(nodes, axis=0)[self.known]
        self._length = float(self._distances.max(initial=scenario.obstacle.radius))
        self.rate = max(scenario.flock.speed, scenario.flock.sound_speed) / self._length
        self._wakes: dict[tuple[float, ...], FloatArray] = {}

    def scenario_at(self, point: FloatArray, strength: float = 1.0) -> Scenario:
        flock = self._scenario.flock
        alignment = point[1] * self.rate * flock.alignment_screening**2 / (4 * math.pi)
        return self._scenario.updated(
            {
                "flock.sound_speed": flock.sound_speed * math.exp(point[0]),
                "flock.alignment": float(alignment),
                "obstacle.strength": float(strength * self._scenario.obstacle.strength),
            }
        )

    def point_of(self, scenario: Scenario) -> FloatArray:
        ratio = scenario.flock.sound_speed / self._scenario.flock.sound_speed
        # A search that starts on the bound of no damping leaves it very slowly.
        return np.array([math.log(ratio), max(short_wave_damping(scenario.flock) / self.rate, 0.1)])

    def wake(self, point: FloatArray) -> FloatArray:
        if (key := tuple(point)) not in self._wakes:
            trial = self.scenario_at(point)
            try:
                wake = continuum.steady_wake(
                    trial.flock,
                    trial.obstacle,
                    *self._grid.axes.values(),
                    smoothing=self._grid.bandwidth,
                )
                self._wakes[key] = wake["density_contrast"].values[self.known]
            except ValueError:  # an unstable or resonant flock has no wake, and explains nothing
                self._wakes[key] = np.zeros_like(self.data)
        return self._wakes[key]

    def solve(self, point: FloatArray) -> tuple[tuple[float, float], FloatArray]:
        """The best level and height of the wake, which is not negative, and the residuals."""
        wake = self.wake(point)
        varying, data = wake - wake.mean(), self.data - self.data.mean()
        height = max(float(varying @ data / (varying @ varying)), 0.0) if varying.any() else 0.0
        return (float(self.data.mean() - height * wake.mean()), height), data - height * varying

    def scan(self, limit: float) -> FloatArray:
        """In steps that move the far end of a ridge by less than its width."""
        width = math.hypot(self._scenario.obstacle.radius, self._grid.bandwidth)
        count = int(np.clip(limit * self._length / (2 * width), 4, 60))
        damping = self.point_of(self._scenario)[1]
        points = [np.array([step, damping]) for step in np.linspace(-limit, limit, 2 * count + 1)]
        return min(points, key=lambda point: float(np.square(self.solve(point)[1]).sum()))

    def wake_slopes(self, point: FloatArray) -> FloatArray:
        return _slopes([self.wake(point + step) for step in _STENCIL])

    def misfit(self, point: FloatArray) -> FloatArray:
        """The residuals, scaled so that their norm is 1 where the wake explains nothing."""
        return self.solve(point)[1] / float(np.linalg.norm(self.data - self.data.mean()))

    def misfit_slopes(self, point: FloatArray) -> FloatArray:
        return _slopes([self.misfit(point + step) for step in _STENCIL])

    def standard_errors(self, slopes: FloatArray, residuals: FloatArray) -> FloatArray:
        """The largest of three estimates, none of which takes nearby nodes to be independent.

        One is the scatter of the parameters as the residuals are shifted all over the window. One
        is the jackknife's over rings about the obstacle. The last is their scatter in time, which
        alone sees noise that runs along the whole of a ridge.
        """
        norms = np.linalg.norm(slopes, axis=0)
        if not norms.all():
            return np.full(len(norms), np.inf)
        slopes = slopes / norms

        def power(values: FloatArray) -> FloatArray:
            field = np.zeros(self.known.shape)
            field[self.known] = values
            return np.asarray(np.abs(fftn(field)) ** 2)

        spectrum = power(residuals) / (self.known.size * len(residuals))
        scatter = [math.sqrt((power(row) * spectrum).sum()) for row in np.linalg.pinv(slopes)]
        if self._blocks is not None and len(self._blocks) >= FEWEST_REPLICAS:
            changes = np.linalg.pinv(slopes) @ np.nan_to_num(self._blocks - self.data).T
            errors = changes.std(axis=1, ddof=1) / math.sqrt(len(self._blocks))
            scatter = np.maximum(scatter, errors).tolist()
        rings = np.array_split(np.argsort(self._distances), _RINGS)
        moves = [
            np.linalg.lstsq(
                np.delete(slopes, ring, axis=0), np.delete(residuals, ring), rcond=None
            )[0]
            for ring in rings
        ]
        return np.asarray(
            np.maximum(scatter, [jackknife_error(m) for m in np.transpose(moves)]) / norms
        )


def _slopes(values: ArrayLike) -> FloatArray:
    here, *moved = np.asarray(values)
    return np.asarray((np.array(moved) - here).T / _STEP)
