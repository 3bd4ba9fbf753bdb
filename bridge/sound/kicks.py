"""A simulated flock's answer to weak kicks.

A flock is out of equilibrium, so its own fluctuations need not fade as a push does. Here twins get
one kick each, of opposite signs: minus the gradient of a sum of plane waves with random phases.
Half the difference of their densities, over the kick's own amplitude, is the linear response.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

import boids
from bridge.aliases import ComplexArray, FloatArray, IntArray, Progress
from bridge.planning.listening import BANDS, SETTLING_STEPS, FreeFlock
from bridge.sound.listening import describe_flock, require_a_medium
from bridge.sound.modes import Modes, Region, Sighting, follow_modes, mode_sums, plane_waves
from bridge.sound.response import Response, fit_response
from bridge.sound.waves import UndeterminedError, Waves, without_medium

_PARTS = 12
_FEWEST_KICKS, _MOST_KICKS = 5, 60  # in a part
_WORK_OF_RULES, _WORK_OF_FORCES = 7e8, 2e8  # agents times steps
_FOLLOWED = 8.0  # obstacle radii that the flock travels, as far as a wake is usually compared
_READINGS = 12
_TRIALS = 16  # kicks that set the strength, and as many with a random sign for each agent
_CONTRAST = 0.08  # rms, at which the third order is about a per cent
_WEAKEST, _TRIAL_TURN, _STRONGEST = 0.01, 0.05, 0.12  # radians, rms


@dataclass(frozen=True, kw_only=True)
class _Schedule:
    every: int
    """The steps between two readings."""
    kicks: int

    @classmethod
    def of(cls, flock: FreeFlock, radius: float) -> "_Schedule":
        simulation = flock.simulation
        every = max(1, round(_FOLLOWED * radius / (flock.speed * simulation.dt * _READINGS)))
        work = _WORK_OF_RULES if simulation.rule else _WORK_OF_FORCES
        kicks = int(work / (flock.count * _PARTS * (2 * _READINGS + 2) * every))
        return cls(every=every, kicks=min(max(kicks, _FEWEST_KICKS), _MOST_KICKS))


def kick_count(flock: FreeFlock) -> int:
    return 2 * _TRIALS + _PARTS * _Schedule.of(flock, _radius(flock)).kicks


def _radius(flock: FreeFlock) -> float:
    assert flock.wavenumbers
    return BANDS["kicks"][1] / flock.wavenumbers[1]


def listen_to_kicks(flock: FreeFlock, progress: Progress) -> Waves:
    schedule = _Schedule.of(flock, radius := _radius(flock))
    kicker = _Kicker(flock, schedule.every, lambda done: progress(done, kick_count(flock)))
    modes = kicker.settled_modes()
    waves = replace(describe_flock(modes), method="kicks")
    try:
        require_a_medium(modes)
        trials = np.array([kicker.answer(_TRIAL_TURN) for _ in range(_TRIALS)])
        turn = float(
            np.clip(_TRIAL_TURN * _CONTRAST / kicker.contrast(trials), _WEAKEST, _STRONGEST)
        )
        own = np.mean([kicker.answer(turn, incoherent=True) for _ in range(_TRIALS)], axis=0)
        parts = [
            np.mean([kicker.answer(turn) for _ in range(schedule.kicks)], axis=0)
            for _ in range(_PARTS)
        ]
        choices = {"radius": radius, "kicks": _PARTS * schedule.kicks, "turn": turn}
        response = Response(
            wavevectors=modes.wavevectors,
            times=kicker.times,
            parts=np.array(parts),
            own=own,
            radius=radius,
        )
        duration = _PARTS * schedule.kicks * float(kicker.times[-1])
        watched = waves.flock | {
            "frames": _PARTS * schedule.kicks * _READINGS,
            "duration": duration,
        }
        return fit_response(replace(waves, choices=dict(choices), flock=watched), response)
    except UndeterminedError as reason:
        return without_medium(waves, reason)


class _Kicker:
    """Between kicks the flock runs on unkicked, so that they do not heat it."""

    def __init__(self, flock: FreeFlock, every: int, count: Callable[[int], None]) -> None:
        self._free, self._every, self._speed = flock.simulation, every, flock.speed
        self._count, self._done = count, 0
        assert self._free.box
        self._box = np.array(self._free.box)
        self._region = Region(origin=(0.0, 0.0), sides=self._free.box, periodic=(True, True))
        self._orders: IntArray = self._region.chosen_orders(flock.wavenumbers, flock.spacing)
        self._k = math.tau * self._orders / self._box
        self._random = np.random.default_rng(self._free.seed)
        # A rule's agent is pushed at its old place and then moves, so its kick lies a step back.
        self._delay = self._free.dt if self._free.rule else 0.0
        self.times = self._delay + self._free.dt * every * np.arange(1, _READINGS + 1)

    def settled_modes(self) -> Modes:
        def sightings() -> Iterator[Sighting]:
            for tick in range(-20, 20):
                self._free.run(SETTLING_STEPS // 20 if tick < 0 else 2 * self._every)
                self._straighten()
                if tick >= 0:
                    yield Sighting(tick, self._free.positions, self._free.velocities)

        return follow_modes(
            sightings(), self._region, self._orders, 2 * self._every * self._free.dt
        )

    def _straighten(self) -> None:
        velocities = self._free.velocities.view(complex)
        turned = velocities * np.exp(-1j * np.angle(velocities.mean()))
        self._free = self._free.updated(velocities=turned.view(float))

    def _sizes(self, turn: float) -> FloatArray:
        """Of the potential's modes, with which each turns the agents alike."""
        sizes = 1 / np.linalg.norm(self._k, axis=1)
        return np.asarray(
            sizes * turn * self._speed / math.sqrt(2 * np.square(sizes * self._k[:, 1]).sum())
        )

    def contrast(self, trials: ComplexArray) -> float:
        """The greatest rms contrast after a trial kick. Products of two halves hold no noise."""
        one, two = (half.mean(axis=0) * self._sizes(_TRIAL_TURN) for half in np.split(trials, 2))
        return math.sqrt(max(2 * (one * two.conj()).real.sum(axis=1).max(), 1e-12))

    def answer(self, turn: float, *, incoherent: bool = False) -> ComplexArray:
        """The response to one kick, as (time, mode).

        If it is ``incoherent``, each agent is kicked and counted with a random sign of its own.
        That leaves only what a kick does to the agent that gets it.
        """
        self._straighten()
        self._free.run(2 * self._every)
        positions, velocities = self._free.positions, self._free.velocities
        signs = self._random.choice([-1.0, 1.0] if incoherent else [1.0], (len(positions), 1))
        potential = self._sizes(turn) * np.exp(1j * self._random.uniform(0, math.tau, len(self._k)))
        waves = plane_waves(((positions - self._delay * velocities) / self._box).T, self._orders)
        kick = (
            signs
            * 2
            * (waves.T.conj() @ (-1j * potential[:, None] * self._k).astype(np.complex64)).real
        )
        densities = []
        for sign in (1, -1):
            kicked = velocities + sign * kick
            if rule := self._free.rule:
                kicked *= rule.speed / np.linalg.norm(kicked, axis=1, keepdims=True)
            moved = positions + self._delay * (kicked - velocities)
            densities.append(
                self._followed(self._free.updated(positions=moved, velocities=kicked), signs)
            )
        self._done += 1
        self._count(self._done)
        return np.asarray((densities[0] - densities[1]) / (2 * potential))

    def _followed(self, twin: boids.Simulation, signs: FloatArray) -> ComplexArray:
        rows = []
        for _ in range(_READINGS):
            twin.run(self._every)
            rows.append(
                mode_sums((twin.positions / self._box).T, signs.T / len(signs), self._orders)[0]
            )
        return np.array(rows)
