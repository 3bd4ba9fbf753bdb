"""A simulated flock's answer to weak kicks.

A flock is out of equilibrium, so its own fluctuations need not fade as a push does. Here twins get
one kick each, of opposite signs: minus the gradient of a sum of plane waves with random phases.
Half the difference of their densities, over the kick's own amplitude, is the linear response.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import boids
from bridge.aliases import ComplexArray, FloatArray, IntArray, Progress
from bridge.planning.listening import BANDS, SETTLING_STEPS, FreeFlock
from bridge.sound.listening import FEWEST_MODES, describe_flock, require_a_medium
from bridge.sound.modes import (
    Modes,
    Region,
    Sighting,
    band_of,
    follow_modes,
    mode_sums,
    plane_waves,
    serial_matrices,
)
from bridge.sound.response import Response, fit_response
from bridge.sound.waves import UndeterminedError, Waves, without_medium

_PARTS = 12
_FEWEST_KICKS, _MOST_KICKS = 5, 60  # in a part
_WORK_OF_RULES, _WORK_OF_FORCES = 7e8, 2e8  # agents times steps
_NOISE = 0.04  # of the response, which leaves under a per cent in the medium's wake
_FOLLOWED = 8.0  # obstacle radii that the flock travels, as far as a wake is usually compared
_READINGS = 12
_TRIALS = 16  # kicks that set the strength, and as many with a random sign for each agent
_CONTRAST = 0.08  # rms; the answer's third order is of the size of its square
_WEAKEST, _TRIAL_TURN, _STRONGEST = 0.01, 0.05, 0.12  # radians, rms


def most_kicks(flock: FreeFlock) -> int:
    """Those that a limited work allows. A quiet flock needs far fewer."""
    work = _WORK_OF_RULES if flock.simulation.rule else _WORK_OF_FORCES
    kicks = int(work / (flock.count * _PARTS * (2 * _READINGS + 2) * _steps_per_reading(flock)))
    return 2 * _TRIALS + _PARTS * min(max(kicks, _FEWEST_KICKS), _MOST_KICKS)


def _radius(flock: FreeFlock) -> float:
    assert flock.wavenumbers
    return BANDS["kicks"][1] / flock.wavenumbers[1]


def _steps_per_reading(flock: FreeFlock) -> int:
    duration = _FOLLOWED * _radius(flock) / flock.speed
    return max(1, round(duration / (flock.simulation.dt * _READINGS)))


@serial_matrices()
def listen_to_kicks(flock: FreeFlock, progress: Progress) -> Waves:
    """Rounds of kicks, one for each part, go on until the response stands clear of its noise."""
    most = most_kicks(flock)
    kicker = _Kicker(flock, _steps_per_reading(flock), lambda done: progress(done, most))
    modes, band = kicker.settled_modes(), band_of(kicker.wavevectors)
    waves = replace(describe_flock(modes), method="kicks", wavenumbers=band)
    try:
        require_a_medium(modes)
    except UndeterminedError as reason:
        return without_medium(waves, reason)
    trials = np.array([kicker.answer(_TRIAL_TURN) for _ in range(_TRIALS)])
    turn = min(max(_TRIAL_TURN * _CONTRAST / kicker.contrast(trials), _WEAKEST), _STRONGEST)
    own = np.mean([kicker.answer(turn, incoherent=True) for _ in range(_TRIALS)], axis=0)
    sums: Any = np.zeros((_PARTS, *own.shape), complex)
    for rounds in range(1, (most - 2 * _TRIALS) // _PARTS + 1):
        sums += [kicker.answer(turn) for _ in range(_PARTS)]
        response = Response(kicker.wavevectors, kicker.times, sums / rounds, own, _radius(flock))
        if rounds >= _FEWEST_KICKS and response.noise < _NOISE:
            break
    progress(most, most)
    kicks = _PARTS * rounds
    watched = {"frames": kicks * _READINGS, "duration": kicks * float(kicker.times[-1])}
    choices: dict[str, float | str] = {"kicks": kicks, "turn": turn}
    return fit_response(replace(waves, choices=choices, flock=waves.flock | watched), response)


class _Kicker:
    """Between kicks the flock runs on unkicked, so that they do not heat it."""

    def __init__(self, flock: FreeFlock, every: int, count: Callable[[int], None]) -> None:
        self._free, self._every, self._speed = flock.simulation, every, flock.speed
        self._count, self._done = count, 0
        assert self._free.box
        self._box = np.array(self._free.box)
        self._region = Region(origin=(0.0, 0.0), sides=self._free.box, periodic=(True, True))
        self._orders: IntArray = self._region.chosen_orders(flock.wavenumbers, flock.spacing)
        self.wavevectors = math.tau * self._orders / self._box
        lowest, highest = (each / _radius(flock) for each in BANDS["spectrum"])
        self._judged = self._region.orders(lowest, highest)
        if len(self._judged) < FEWEST_MODES or len(self._orders) < FEWEST_MODES:
            self._judged = self._orders
        self._random = np.random.default_rng(self._free.seed)
        # A rule's agent is pushed at its old place and then moves, so its kick lies a step back.
        self._delay = self._free.dt if self._free.rule else 0.0
        self.times = self._delay + self._free.dt * every * np.arange(1, _READINGS + 1)

    def settled_modes(self) -> Modes:
        """Those that the spectrum would have, by which a flock is judged to be a medium."""

        def sightings() -> Iterator[Sighting]:
            for tick in range(-20, 20):
                self._free.run(SETTLING_STEPS // 20 if tick < 0 else 2 * self._every)
                self._straighten()
                if tick >= 0:
                    yield Sighting(tick, self._free.positions, self._free.velocities)

        return follow_modes(
            sightings(), self._region, self._judged, 2 * self._every * self._free.dt
        )

    def _straighten(self) -> None:
        velocities = self._free.velocities.view(complex)
        turned = velocities * np.exp(-1j * np.angle(velocities.mean()))
        self._free = self._free.updated(velocities=turned.view(float))

    def _sizes(self, turn: float) -> FloatArray:
        """Of the potential's modes, with which each turns the agents alike."""
        sizes = 1 / np.linalg.norm(self.wavevectors, axis=1)
        sideways = math.sqrt(2 * np.square(sizes * self.wavevectors[:, 1]).sum())
        return np.asarray(sizes * turn * self._speed / sideways)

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
        phases = self._random.uniform(0, math.tau, len(self.wavevectors))
        potential = self._sizes(turn) * np.exp(1j * phases)
        forces = (-1j * potential[:, None] * self.wavevectors).astype(np.complex64)
        waves = plane_waves(((positions - self._delay * velocities) / self._box).T, self._orders)
        kick = signs * 2 * (waves.T.conj() @ forces).real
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
