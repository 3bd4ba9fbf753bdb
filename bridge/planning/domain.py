"""The box and the time that agents need to form the wake in a window.

Both come from linear theory before any agent moves, so nothing here is fitted to a run. Inside,
lengths are in obstacle radii and times in the time that sound takes to cross one.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bridge.aliases import FloatArray
from bridge.planning.window import Window
from continuum import Flock, Obstacle, steady_wake
from continuum.parameters import finite, relative_velocity
from continuum.periodic import PeriodicWake


class _Scale(NamedTuple):
    """What is affordable in some number of dimensions. A size is an area in 2-D, else a volume."""

    usual_size: float
    cost_cap: float
    """On the box's size times the duration, for a window of up to the usual size."""
    largest_size: float
    most_samples: int
    """Along each axis."""
    unit: str


_SCALES = {
    2: _Scale(
        usual_size=26 * 30,
        cost_cap=20 * 35 * 35 * 12.75,  # twenty runs of the paper's case
        largest_size=250_000,  # 100 million agents at the default resolution
        most_samples=160,
        unit="obstacle radii squared",
    ),
    3: _Scale(
        usual_size=9 * 12 * 12,
        cost_cap=40_000,  # 200 million steps of one agent at resolution 8
        largest_size=100_000,  # 50 million agents at resolution 8
        most_samples=48,
        unit="obstacle radii cubed",
    ),
}

TARGET_MISMATCH = 0.003
_AVERAGE_MISMATCH = 0.01  # looser, as an average is taken only where there is noise
_SEARCH_EFFORT = 2e6  # the summed size of all the boxes tried; bounds the time spent here
_HIGHEST_MACH = 1000  # the box grows in proportion
_SHORTEST_DURATION = 2.0  # even where the window misses the wake
_CUTOFF = 6.0  # modes beyond this hold about 1e-4 of a wake
_SAMPLE_SPACING = 0.5


@dataclass(frozen=True, kw_only=True)
class Domain:
    """A periodic box, and how long to run in it after the obstacle appears."""

    box: tuple[float, ...]
    duration: float
    mismatch: float
    """Relative L2 distance on the window from the linear wake there to the infinite, steady one."""
    ramp: float = 0.0
    """The obstacle's strength rises as sin^2(pi t / (2 ramp)) until this time; 0 is sudden."""


def plan_domain(
    flock: Flock,
    obstacle: Obstacle,
    window: Window,
    *,
    box: tuple[float, ...] | None = None,
    duration: float | None = None,
    target: float = TARGET_MISMATCH,
) -> Domain:
    """The cheapest box and duration found whose wake is the infinite steady one to ``target``.

    The cost is the box's area or volume times the duration. It has a cap, which grows with a
    window larger than the usual one. Where the target needs more than the cap allows,
    the closest domain found is returned, and its ``mismatch`` says how close it is.

    A ``box`` or ``duration`` that is given replaces the one found, and counts in the mismatch.
    """
    ranges = _window_in_radii(window, obstacle.radius)
    mach = math.hypot(*relative_velocity(flock, obstacle, len(ranges))) / flock.sound_speed
    if mach > _HIGHEST_MACH:
        raise ValueError(
            f"the flock passes the obstacle at {mach:.3g} times flock.sound_speed, and the limit "
            f"is {_HIGHEST_MACH:,}: check flock.speed and obstacle.velocity"
        )
    if box:
        _check_box([side / obstacle.radius for side in box], len(ranges))
    search = _Search(flock, obstacle, ranges, target)
    best = search.best_run()
    time_unit = obstacle.radius / flock.sound_speed
    if box:
        best = best._replace(box=tuple(side / obstacle.radius for side in box))
    if duration:
        best = best._replace(duration=duration / time_unit)
    return Domain(
        box=box or tuple(side * obstacle.radius for side in best.box),
        duration=duration or best.duration * time_unit,
        ramp=best.ramp_share * best.duration * time_unit,
        mismatch=search.mismatch(best),
    )


def widen_for_average(
    flock: Flock,
    obstacle: Obstacle,
    window: Window,
    formed: Domain,
    *,
    averaging: float,
    most_growth: float,
) -> tuple[Domain, bool]:
    """A box in which the wake does not come round for ``averaging`` more, and whether it suffices.

    Its mismatch is the mean over that time, and its size at most ``most_growth`` times the old one.
    """
    search = _Search(flock, obstacle, _window_in_radii(window, obstacle.radius))
    times = formed.duration + averaging * (np.arange(6) + 0.5) / 6
    rate = flock.sound_speed / obstacle.radius

    def judged(box: FloatArray) -> Domain:
        sides = tuple((box / obstacle.radius).round(6).tolist())
        found = [search.mismatch(_Run(sides, time * rate, formed.ramp / time)) for time in times]
        return replace(formed, box=tuple(box.tolist()), mismatch=float(np.mean(found)))

    target, step = max(_AVERAGE_MISMATCH, 1.5 * formed.mismatch), 1.2
    stretches = 1 + (step - 1) * np.eye(len(formed.box))
    best = latest = judged(np.array(formed.box))
    for _ in range(int(math.log(most_growth, step))):
        if best.mismatch <= target:
            break
        latest = min(map(judged, stretches * latest.box), key=lambda domain: domain.mismatch)
        best = min(best, latest, key=lambda domain: domain.mismatch)
    return best, best.mismatch <= target


def _check_box(sides: list[float], dimensions: int) -> None:
    if len(sides) != dimensions:
        raise ValueError(
            f"agents.box has {len(sides)} sides and must have {dimensions}: "
            "a scenario is 3-D if it has window.z, and 2-D if not"
        )
    scale = _SCALES[dimensions]
    if math.prod(sides) > 4 * scale.largest_size:
        raise ValueError(
            f"agents.box is too large: the limit is {4 * scale.largest_size:,.0f} {scale.unit}"
        )


def _window_in_radii(window: Window, radius: float) -> FloatArray:
    ranges = np.array([[finite("window", end) / radius for end in ends] for ends in window])
    if ranges.shape not in ((2, 2), (3, 2)) or not (ranges[:, 0] < ranges[:, 1]).all():
        raise ValueError(f"window must be 2 or 3 ranges, each from low to high, not {window!r}")
    size, scale = _span(ranges).prod(), _SCALES[len(ranges)]
    if size > scale.largest_size:
        raise ValueError(
            f"window is too large: with the obstacle it spans {size:,.0f} {scale.unit}, "
            f"and the limit is {scale.largest_size:,.0f}"
        )
    return ranges


def _span(ranges: FloatArray) -> FloatArray:
    """Sides of the smallest box that holds both the window and the obstacle."""
    sides: FloatArray = np.maximum(ranges[:, 1], 3) - np.minimum(ranges[:, 0], -3)
    return sides


class _Run(NamedTuple):
    box: tuple[float, ...]
    duration: float
    ramp_share: float

    @property
    def cost(self) -> float:
        return math.prod(self.box) * self.duration


class _Search:
    """A pattern search over runs, from guesses that geometry supplies."""

    def __init__(
        self, flock: Flock, obstacle: Obstacle, ranges: FloatArray, target: float = TARGET_MISMATCH
    ) -> None:
        self._target = target
        obstacle = replace(obstacle, strength=1.0)  # the mismatch is relative, and 0 is allowed
        radius = obstacle.radius
        self._ranges, self._smallest_box = ranges, _span(ranges)
        self._flow = np.array(relative_velocity(flock, obstacle, len(ranges))) / flock.sound_speed
        self._speed_is_held = flock.relaxation_time == 0
        self._time_unit = radius / flock.sound_speed
        scale = _SCALES[len(ranges)]
        growth = max(1, self._smallest_box.prod() / scale.usual_size)
        self._cap = scale.cost_cap * growth ** (1 + 1 / len(ranges))
        self._axes = [radius * _samples(low, high, scale.most_samples) for low, high in ranges]
        self._steady = steady_wake(flock, obstacle, *self._axes).density_contrast.to_numpy()
        # A window that the wake misses would otherwise be judged against rounding error.
        self._norm = max(float(np.linalg.norm(self._steady)), 1e-9 / flock.sound_speed**2)
        self._mismatches: dict[_Run, float] = {}
        self._effort = 0.0

        @lru_cache(maxsize=4)
        def wake_in(box: tuple[float, ...]) -> PeriodicWake:
            self._effort += math.prod(box)
            return PeriodicWake(flock, obstacle, [side * radius for side in box], cutoff=_CUTOFF)

        self._wake_in = wake_in

    def mismatch(self, run: _Run) -> float:
        if run not in self._mismatches:
            self._effort += math.prod(run.box)
            time = run.duration * self._time_unit
            wake = self._wake_in(run.box)
            field = wake.density_contrast(self._axes, time, ramp=run.ramp_share * time)
            self._mismatches[run] = float(np.linalg.norm(field - self._steady)) / self._norm
        return self._mismatches[run]

    def best_run(self) -> _Run:
        best = self._first_guess()
        for step in (1.3, 1.14, 1.06, 1.03):
            start = None
            while best != start:
                start = best
                for move in self._moves(step):
                    if self._effort > _SEARCH_EFFORT:
                        return self._best_so_far()
                    best = min(best, self._moved(best, move), key=self._penalised_cost)
        return self._best_so_far()

    def _first_guess(self) -> _Run:
        """Lengthen the run, in a box that no wave can come round, until it is steady or dear."""
        # With the speed held, no sound runs along the heading. With it regulated, little may.
        for sound_along in (0.0,) if self._speed_is_held else (0.0, 1.0):
            sound = np.ones_like(self._flow)
            sound[0] = sound_along
            duration = max(self._smallest_box / (1 + abs(self._flow))) / 2
            while self._effort <= _SEARCH_EFFORT / 2:
                behind = np.minimum(self._flow - sound, 0) * duration - 4
                ahead = np.maximum(self._flow + sound, 0) * duration + 4
                box = np.maximum(ahead - self._ranges[:, 0], self._ranges[:, 1] - behind)
                sudden = self._allowed(box, duration, 0.0)
                self.mismatch(sudden._replace(ramp_share=0.6))
                if self.mismatch(sudden) < self._target or sudden.duration < 0.99 * duration:
                    break
                duration *= 1.4
        # A slow switch-on sends out few waves, so it can last longer than the box is wide.
        if min(self._mismatches.values()) > self._target:
            for growth in (1.3, 2.0):
                self.mismatch(self._allowed(growth * self._smallest_box, math.inf, 0.8))
        return min(self._mismatches, key=self._penalised_cost)

    def _moves(self, step: float) -> Iterator[FloatArray]:
        """Factors on the sides and the duration, and exp(change) of the ramp's share."""
        units = np.eye(len(self._ranges) + 2)
        *sides, duration, ramp = units
        whole_box = sum(sides)
        directions = [duration, ramp, *sides, duration + whole_box / 2, duration - whole_box / 2]
        directions += [one - other for one, other in itertools.combinations(sides, 2)]
        for direction in directions:
            yield step**-direction
            yield step**direction

    def _moved(self, run: _Run, factors: FloatArray) -> _Run:
        share = run.ramp_share + math.log(factors[-1])
        return self._allowed(factors[:-2] * run.box, run.duration * factors[-2], share)

    def _allowed(self, box: FloatArray, duration: float, ramp_share: float) -> _Run:
        """The nearest run that holds the window and keeps to the cap."""
        sides = np.maximum(box, self._smallest_box).round(6)
        duration = round(float(max(min(duration, self._cap / sides.prod()), _SHORTEST_DURATION)), 6)
        return _Run(tuple(sides.tolist()), duration, round(min(max(ramp_share, 0.0), 1.0), 6))

    def _penalised_cost(self, run: _Run) -> float:
        """Steep enough that accuracy comes first, unless a dearer run buys next to none."""
        return run.cost * max(1.0, self.mismatch(run) / self._target) ** 8

    def _best_so_far(self) -> _Run:
        return min(self._mismatches, key=self._penalised_cost)


def _samples(low: float, high: float, most: int) -> FloatArray:
    count = min(math.ceil((high - low) / _SAMPLE_SPACING - 1e-6) + 1, most)
    return np.linspace(low, high, max(count, 8))
