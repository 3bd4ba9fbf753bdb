"""The wake of the full, nonlinear equations, as it forms in a periodic 2-D box."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from continuum.arrays import ComplexArray, FloatArray
from continuum.exponential import ExponentialStep
from continuum.medium import Medium
from continuum.parameters import Flock, Obstacle, components, non_negative, positive, vector
from continuum.spectral import Dispersion, LinearisedFlock, ScaledObstacle, SpectralFlock
from continuum.superposition import grid_axes, obstacle_list, wake_dataset

_TIGHTEST, _LOOSEST = 1e-6, 1e-2
_REFINEMENT = 1.4
_FINEST = 50.0  # times 1/l
_MOST_MODES = 1e6
_MOST_WORK = 2e9  # modes times steps: about an hour
_TURN_PER_STEP = 4.0  # radians of the fastest mode, at a tolerance of 1e-3
_RAMP_STEPS = 8
_STIFFEST = 2.0  # of a dispersion; the steps are chosen for waves no faster than sound


class BreakdownError(ValueError):
    """The flow has no smooth solution that a grid can hold: a shock or a void has formed."""


def nonlinear_wake(
    flock: Flock,
    obstacle: Obstacle | Sequence[Obstacle],
    x: ArrayLike,
    y: ArrayLike,
    *,
    time: float,
    box: Sequence[float],
    ramp: float = 0.0,
    smoothing: float = 0.0,
    dispersion: Dispersion | None = None,
    tolerance: float = 1e-3,
    progress: Callable[[float], None] | None = None,
    linearised: bool = False,
) -> xr.Dataset:
    """The twin of `forming_wake` that keeps every order in the obstacle's strength, in 2-D.

    It solves the equations of `Flock` with P = cs^2 rho^2 / (2 rho0), for any relaxation time. The
    method is pseudo-spectral, of fourth order in time, and conserves mass exactly. Grid and step
    are refined as the waves steepen.

    Parameters
    ----------
    flock
        A `Flock`.
    obstacle
        An `Obstacle`, or a list of them. The grid moves with the first.
    x, y
        The grid's axes [length].
    time
        How long ago the obstacle appeared [time].
    box
        The sides of the periodic box [length].
    ramp
        Until this time, the strength rises as sin^2(pi t / (2 ramp)) [time].
    smoothing
        The standard deviation of a Gaussian that blurs density and flux [length]. The velocity is
        their ratio, as it is for coarse-grained agents.
    dispersion
        For a pressure that acts over a range: a function of (kx, ky) [1/length] that gives a factor
        on cs^2, and is even in k.
    tolerance
        The largest relative L2 error over the box.
    progress
        Is called with the fraction of the time that is done.
    linearised
        Keeps only the first order, so that the difference of two calls is the nonlinear part.

    Returns
    -------
    xarray.Dataset
        The ``density_contrast``, drho/rho0, on the grid, and the ``velocity_change`` [length/time],
        which has a further dimension ``component``.

    Raises
    ------
    BreakdownError
        If a shock outruns the finest grid, or the density falls to zero.
    ValueError
        For an unstable flock, or a box or time too large to compute.
    """
    obstacles, axes = obstacle_list(obstacle), grid_axes(x, y, None)
    time, ramp = non_negative("time", time), non_negative("ramp", ramp)
    smoothing = non_negative("smoothing", smoothing)
    if not _TIGHTEST <= positive("tolerance", tolerance) <= _LOOSEST:
        raise ValueError(f"tolerance must be from {_TIGHTEST:g} to {_LOOSEST:g}, not {tolerance:g}")
    sides = [positive("box", side) for side in vector("box", box)]
    if len(sides) != 2:
        raise ValueError("box must have 2 sides: the nonlinear solver is two-dimensional")

    length = min(each.radius for each in obstacles)
    time_unit = length / flock.sound_speed
    hills = [_scaled(each, obstacles[0], flock, length) for each in obstacles]
    medium = Medium.around(Obstacle(radius=length, velocity=obstacles[0].velocity), flock, 2)
    scaled = [side / length for side in sides]
    speed = flock.speed / flock.sound_speed

    def factor(kx: FloatArray, ky: FloatArray) -> FloatArray:
        values = np.asarray(dispersion(kx / length, ky / length) if dispersion else 1.0)
        if not ((values >= 0) & (values <= _STIFFEST)).all():
            raise ValueError(f"dispersion must return numbers from 0 to {_STIFFEST:g}")
        return values

    kind = LinearisedFlock if linearised else SpectralFlock
    run = _Run(
        on_grid=partial(kind, medium, speed, hills, ramp / time_unit, factor, scaled),
        area=math.prod(scaled),
        drift=abs(np.array([medium.flow, *(hill.velocity for hill in hills)])).max(axis=0),
        duration=time / time_unit,
        ramp=ramp / time_unit,
        tolerance=tolerance,
        time_unit=time_unit,
    )
    with np.errstate(over="ignore", invalid="ignore"):
        equations, state = run.solve(progress)
    fields = equations.fields(state, [axis / length for axis in axes], smoothing / length)
    return wake_dataset(flock, axes, [fields])


def _scaled(obstacle: Obstacle, frame: Obstacle, flock: Flock, length: float) -> ScaledObstacle:
    own, frames = (components("velocity", each.velocity, 2) for each in (obstacle, frame))
    return ScaledObstacle(
        strength=obstacle.strength / flock.sound_speed**2,
        radius=obstacle.radius / length,
        position=np.divide(components("position", obstacle.position, 2), length),
        velocity=np.subtract(own, frames) / flock.sound_speed,
    )


@dataclass(frozen=True, kw_only=True)
class _Run:
    """The choice of grids and steps, where l = cs = 1."""

    on_grid: Callable[[Sequence[float]], SpectralFlock]
    area: float
    drift: FloatArray
    """The fastest that the flock or an obstacle moves along each axis."""
    duration: float
    ramp: float
    tolerance: float
    time_unit: float

    def solve(self, progress: Callable[[float], None] | None) -> tuple[SpectralFlock, ComplexArray]:
        # The first grid leaves the obstacle's own Gaussian a tail well under the tolerance.
        cutoffs = np.full(2, 2.5 * math.sqrt(math.log(30 / self.tolerance)))
        now, stirring = 0.0, 0.25
        equations = self._equations(cutoffs, now)
        state = equations.uniform()
        while now < self.duration:
            end = min(self.ramp, self.duration) if now < self.ramp else self.duration
            steps = math.ceil((end - now) / self._longest_step(cutoffs, stirring, now))
            step = ExponentialStep(equations.linear(), (end - now) / steps)
            for left in reversed(range(steps)):
                advanced = step(state, now, equations.rates)
                too_coarse = ~(equations.tails(advanced) <= self.tolerance)
                if too_coarse.any():
                    cutoffs = np.where(too_coarse, _REFINEMENT * cutoffs, cutoffs)
                    equations = self._equations(cutoffs, now)
                    state = equations.adopted(state)
                    break
                if equations.fastest_change > stirring:
                    stirring *= 2
                    break
                if equations.lowest_density <= 0:
                    raise self._breakdown("the obstacle has emptied a region of the flock", now)
                state, now = advanced, end - left * step.dt
                if progress:
                    progress(now / self.duration)
        return equations, state

    def _equations(self, cutoffs: FloatArray, now: float) -> SpectralFlock:
        if cutoffs.max() > _FINEST:
            raise self._breakdown("a shock has formed and outrun the finest grid", now)
        if self._modes(cutoffs) > _MOST_MODES:
            raise ValueError("the nonlinear wake needs too many Fourier modes: take a smaller box")
        return self.on_grid(cutoffs.tolist())

    def _modes(self, cutoffs: FloatArray) -> float:
        return float(self.area * cutoffs.prod() / (2 * math.pi**2))

    def _longest_step(self, cutoffs: FloatArray, stirring: float, now: float) -> float:
        """For a flock whose velocity has changed by no more than ``stirring``."""
        # Only the nonlinear terms make an error, so their own rate has the tighter limit.
        shortest = math.hypot(*cutoffs)
        frequency = max(float(self.drift @ cutoffs) + shortest, 4 * stirring * shortest)
        refinement = min((self.tolerance / 1e-3) ** 0.25, 1.25)
        step: float = refinement * _TURN_PER_STEP / frequency
        if self._modes(cutoffs) * (self.duration - now) > _MOST_WORK * step:
            raise ValueError(
                "the nonlinear wake needs too many steps: take a shorter time or a smaller box"
            )
        return min(step, refinement * self.ramp / _RAMP_STEPS) if now < self.ramp else step

    def _breakdown(self, event: str, now: float) -> BreakdownError:
        return BreakdownError(
            f"{event} at time {now * self.time_unit:.3g} of {self.duration * self.time_unit:.3g}, "
            "so the nonlinear equations have no smooth solution to give: take a weaker obstacle "
            "or a shorter time"
        )
