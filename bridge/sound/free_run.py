"""Listening to simulated agents: their modes as they run freely, and their answer to a push."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import boids
from bridge.aliases import FloatArray, Progress, Stage
from bridge.planning.listening import FreeFlock
from bridge.sound.kicks import listen_to_kicks, most_kicks
from bridge.sound.listening import listen
from bridge.sound.modes import Region, Sighting, follow_modes
from bridge.sound.recordings import listen_to_tracks
from bridge.sound.waves import Waves
from bridge.tracks.source import Box, Frame, Notes, TrackSource
from bridge.tracks.summary import summarise_tracks

_SOUND_PER_FRAME = 0.5  # spacings, for pairs
_FRAMES_OF_PAIRS = 3000
_MOST_POSITIONS = 5_000_000
_SETTLING = 0.1  # of the run, which is left out
_PUSHES = 24
_FRAMES_PER_PUSH = 6
_TURN_PER_PUSH = 0.1  # radians; well above the heading's own wandering, and still linear


@dataclass(frozen=True)
class _Push(boids.CustomForce):
    acceleration: tuple[float, float]

    def accelerations(
        self, positions: FloatArray, velocities: FloatArray, time: float
    ) -> tuple[float, float]:
        return self.acceleration


def measure_medium(flock: FreeFlock, stage: Stage, reach: float | None = None) -> Waves:
    """By the flock's method."""
    if flock.method == "kicks":
        with stage(f"Kicking {flock.count:,} agents", most_kicks(flock), "kick") as progress:
            return listen_to_kicks(flock, progress)
    return _by_pairs(flock, reach, stage) if flock.method == "pairs" else _by_spectrum(flock, stage)


def _by_spectrum(flock: FreeFlock, stage: Stage) -> Waves:
    simulation, every = flock.simulation, max(1, min(flock.steps_per_frame, flock.steps // 2))
    assert simulation.box
    region = Region(origin=(0.0, 0.0), sides=simulation.box, periodic=(True, True))
    orders, ids = region.chosen_orders(flock.wavenumbers, flock.spacing), np.arange(flock.count)
    with stage(f"Listening to {flock.count:,} agents", flock.steps, "step") as progress:
        sightings = (
            Sighting(tick, simulation.positions, simulation.velocities, ids)
            for tick in _settled_ticks(simulation, flock.steps, every, progress)
        )
        modes = follow_modes(sightings, region, orders, every * simulation.dt)
        compliance = _compliance(simulation, _FRAMES_PER_PUSH * every)
    return listen(modes, compliance)


def _by_pairs(flock: FreeFlock, reach: float | None, stage: Stage) -> Waves:
    simulation, ids = flock.simulation, np.arange(flock.count)
    every = max(1, round(_SOUND_PER_FRAME * flock.spacing / (flock.sound_speed * simulation.dt)))
    steps = flock.steps if flock.duration else every * _FRAMES_OF_PAIRS
    steps = max(min(steps, every * (_MOST_POSITIONS // flock.count)), 2 * every)
    box = simulation.box and Box.of((0, 0), np.diag(simulation.box), (True, True), 2)
    with stage(f"Following {flock.count:,} agents", steps, "step") as progress:
        frames = [
            Frame(
                number=tick,
                time=simulation.time,
                ids=ids,
                positions=simulation.positions,
                box=box or None,
            )
            for tick in _settled_ticks(simulation, steps, every, progress)
        ]
    source = TrackSource(
        format="agents", dimensions=2, frames=frames.__iter__, size=len(frames), notes=Notes()
    )
    return listen_to_tracks(source, summarise_tracks(source), "pairs", reach=reach, stage=stage)


def _settled_ticks(
    simulation: boids.Simulation, steps: int, every: int, progress: Progress
) -> Iterator[int]:
    """Run on, and pause after each frame but the first few."""
    for tick in range(1, steps // every + 1):
        simulation.run(every)
        progress(tick * every, steps // every * every)
        if tick * every > _SETTLING * steps:
            yield tick


def _compliance(simulation: boids.Simulation, steps: int) -> tuple[float, float]:
    """The flock's sideways acceleration over a uniform force's, with its standard error."""
    forces, answers = simulation.forces, []
    for side in np.resize([1, -1], _PUSHES):
        before = complex(*simulation.velocities.mean(axis=0))
        push = 1j * side * _TURN_PER_PUSH * before / (steps * simulation.dt)
        simulation = simulation.updated(forces=[*forces, _Push((push.real, push.imag))])
        simulation.run(steps)
        after = complex(*simulation.velocities.mean(axis=0))
        answers.append(side * np.angle(after * before.conjugate()) / _TURN_PER_PUSH)
    return max(float(np.mean(answers)), 0.0), float(np.std(answers, ddof=1)) / math.sqrt(_PUSHES)
