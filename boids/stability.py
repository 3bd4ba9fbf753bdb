"""Whether the time step is short enough for the forces, which declare their own `Rate`."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boids.engine.agents import Agents
from boids.forces.base import Rate
from boids.forces.field import ForceField

_LOOK_EVERY = 512  # steps, at the most. A look costs about as much as a few steps.
_SURGE = 10  # a rise in the top speed that calls for a look at once
PASSING = 1.3  # a frequency may exceed its limit so much in mid-run, where crowds come and go
_BLOWN_UP = 100  # times the first speed, and times the flock's size in one step
_BEYOND_DOUBT = 1e30  # times that, from where no force need have complained
_WARMING = 1.15  # a rise in the kinetic energy that calls for a look at the whole energy
_FIRST_WEIGHING = 256  # the step before which there is none, as it costs several steps
_WEIGHED = 2000  # agents at most
_ADVISED = 0.8  # of the limit


def longest_step(rates: Sequence[Rate], slack: float = 1.0) -> tuple[float, str]:
    """The root of (omega dt / 2)^2 + nu dt = 1, and the forces that set it.

    Dampings add. Frequencies do not, as different forces peak at different places and wavelengths.
    """
    omega = max((rate.frequency for rate in rates), default=0.0) / slack
    nu = sum(rate.damping for rate in rates)
    if not 0 < omega + nu < math.inf:
        return math.inf, ""
    dt = 2 / (nu + math.hypot(nu, omega))
    shares = [((r.frequency / slack * dt / 2) ** 2 + r.damping * dt, r.source) for r in rates]
    shares.sort(reverse=True)
    culprits = [source for share, source in shares if share > shares[0][0] / 4]
    return dt, " and ".join(dict.fromkeys(culprits))


@dataclass
class StepWatch:
    """Looks at a run before its first step, and then ever more rarely. It changes no bit of it."""

    dt: float
    slack: float = 1.0  # for the next look
    due: int = 0  # the step after which to look next
    _interval: int = 4
    _last_speed: float = 0.0
    _absurd_speed: float = math.inf
    _complaint: str = ""
    _kinetic: float = 0.0  # when the energy was last weighed
    _least_energy: float = math.inf

    def look(self, agents: Agents, field: ForceField, step: int) -> None:
        """Warn once of an unstable step, and raise FloatingPointError once the run has blown up."""
        self._last_speed = speed = _top_speed(agents)
        self._interval = min(4 * self._interval, _LOOK_EVERY)
        self.due = step + self._interval
        slack, self.slack = self.slack, PASSING
        if not self._complaint and math.isfinite(speed):
            rates = field.rates()
            if self._absurd_speed == math.inf:
                size = max(agents.box or [np.abs(agents.positions).max()])
                size = max([size, *(rate.length for rate in rates)])
                self._absurd_speed = _BLOWN_UP * max(speed, size / self.dt) or math.inf
            if self.dt > longest_step(rates, slack)[0]:
                limit, culprits = longest_step(rates)
                self._complaint = (
                    f"dt = {self.dt:.6g} is probably too long for {culprits}: the limit at step "
                    f"{step} is about {limit:.3g}. Use dt = {_ADVISED * limit:.2g} or less"
                )
                warnings.warn(f"{self._complaint}.", RuntimeWarning, stacklevel=3)
        self.require_sound(agents, step)

    def look_for_heat(self, agents: Agents, field: ForceField, step: int) -> None:
        """For a flock that nothing drives. Warn once if a quarter of its heat is from the steps."""
        kinetic = float(agents.velocities.var(axis=1).sum()) / 2
        if (
            step < _FIRST_WEIGHING
            or self._complaint
            or not _WARMING * self._kinetic < kinetic < math.inf
        ):
            return
        rows, self._kinetic = slice(None, None, 1 + agents.count // _WEIGHED), kinetic
        shares = [term.energies(rows) for term in field.terms]
        potentials = np.sum(np.broadcast_arrays(0.0, *(s for s in shares if s is not None)), axis=0)
        if any(share is None for share in shares):
            self._kinetic = math.inf
            return
        energy = float(np.square(agents.velocities).mean(axis=1).sum() / 2 + potentials.mean())
        doubt = (
            4 * float(potentials.std()) / math.sqrt(potentials.size) * (agents.count >= _WEIGHED)
        )
        self._least_energy = min(self._least_energy, energy + doubt)
        if energy - doubt - self._least_energy > kinetic / 4:
            self._complaint = (
                f"dt = {self.dt:.6g} is too long for so long a run: by step {step}, the steps' own "
                f"error has heated the flock. Use dt = {self.dt / 2:.2g} or less"
            )
            warnings.warn(f"{self._complaint}.", RuntimeWarning, stacklevel=3)

    def look_for_leaps(self, field: ForceField) -> None:
        """A rule holds the speed, so one look tells whether its step is too long for a force."""
        if not self.due:
            self.due = 1
            for leap in (each for term in field.terms for each in term.leaps(self.dt)):
                warnings.warn(
                    f"dt = {self.dt:.6g} is too long: {leap}.", RuntimeWarning, stacklevel=3
                )

    def afresh(self, dt: float) -> "StepWatch":
        """For a changed run. One that was unstable is still measured against its first speeds."""
        return StepWatch(dt, _absurd_speed=self._absurd_speed if self._complaint else math.inf)

    def surged(self, agents: Agents) -> bool:
        """Also true of a speed that is not finite."""
        speed = _top_speed(agents)
        return speed > _SURGE * self._last_speed or not math.isfinite(speed)

    def require_sound(self, agents: Agents, step: int) -> None:
        speed = _top_speed(agents) if self._complaint else self._last_speed
        if self._absurd_speed * (1 if self._complaint else _BEYOND_DOUBT) < speed < math.inf:
            cause = self._complaint or f"dt = {self.dt:.6g} is probably too long for the forces"
            raise FloatingPointError(
                f"the flock blew up to speeds of {speed:.2g} by step {step}; {cause}"
            )


def _top_speed(agents: Agents) -> float:
    """Along any one axis."""
    return float(max(agents.velocities.max(initial=0), -agents.velocities.min(initial=0)))
