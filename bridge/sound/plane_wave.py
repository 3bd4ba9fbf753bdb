"""Launch a small sine wave in a periodic flock, follow it, and fit its complex frequency."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import least_squares

import boids
from boids import checks
from boids.forces import Force
from boids.notebook import notebook_progress
from bridge.aliases import ComplexArray, FloatArray
from bridge.fields.plain_arrays import without_masked_rows
from bridge.showing import Result

_MOST_SAMPLES = 200
_FEWEST_STEPS = 20
_THIRD_TERM_GAIN = 5  # a third term is kept if it divides the misfit by this, which noise cannot
_FAINT = 0.1  # a term with a smaller share of the signal is not taken for sound


@dataclass(frozen=True, kw_only=True)
class Sound(Result):
    """A standing wave exp(-damping t) cos(speed |k| t + phase), in the flock's own frame.

    Errors are standard errors, by jackknife over the starts. One start gives NaN.
    """

    wavevector: tuple[float, ...]
    speed: float
    """[length/time]. If the waves along k and against it differ, this is their mean."""
    speed_error: float
    damping: float
    """[1/time]. A longitudinal kinematic viscosity D gives D k^2 / 2."""
    damping_error: float
    misfit: float
    """The relative L2 part of the response that the fit leaves. If large, trust nothing here."""
    times: FloatArray = field(compare=False, repr=False)
    response: ComplexArray = field(compare=False, repr=False)
    """The density's Fourier amplitude over its launched value, averaged over the starts."""


def measure_sound(
    starts: Iterable[ArrayLike],
    *,
    mode: Sequence[int],
    box: Sequence[float],
    forces: Sequence[Force],
    cruise: boids.Cruise,
    dt: float,
    duration: float,
    mass: float = 1.0,
    amplitude: float = 1e-3,
    noise: float = 0.0,
    seed: int = 0,
    settling_time: float = 0.0,
) -> Sound:
    """Launch a plane wave in a flock that heads along +x, and fit its speed and decay.

    A twin with the same noise and the opposite sign is subtracted. That removes the even orders in
    the amplitude and, until the twins drift apart, the flock's own fluctuations.

    Parameters
    ----------
    starts
        Arrays of positions [length]. Each gets its own noise.
    mode
        The number of whole waves along each side of the box.
    box
        The periodic box's sides [length].
    forces, cruise, mass, seed
        As in `boids.Simulation`.
    dt
        The time step [time].
    duration
        How long the wave is followed [time]. Two or three periods are best.
    amplitude
        The wave's density contrast. A disordered flock needs about 0.05.
    noise
        As in `boids.Simulation` [length^2/time^3].
    settling_time
        How long the flock runs before the wave is launched [time].

    Returns
    -------
    Sound
        Its ``speed`` [length/time] and ``damping`` [1/time], with ``speed_error``,
        ``damping_error`` and ``misfit``. The errors are statistical only. They leave out the bias
        of the step and the amplitude, and of a heading that noise has turned. A wave too damped to
        swing has speed 0 and no single damping.
    """
    sides = checks.sides("box", box)
    wavevector = _wavevector(mode, sides)
    steps = round(checks.positive("duration", duration) / checks.positive("dt", dt))
    settling = round(checks.non_negative("settling_time", settling_time) / dt)
    flocks = [checks.agent_vectors("each of starts", without_masked_rows(each)) for each in starts]
    if not flocks or any(start.shape[1] != len(sides) for start in flocks):
        raise ValueError(f"starts must hold one or more arrays of {len(sides)}-D positions")
    if steps < _FEWEST_STEPS:
        raise ValueError(f"duration must be {_FEWEST_STEPS} steps or more, but is {steps}")
    if checks.positive("amplitude", amplitude) >= 1:
        raise ValueError(f"amplitude is a share of the density and must be under 1: {amplitude}")
    every = math.ceil(steps / _MOST_SAMPLES)
    times = np.arange(0, steps + 1, every, dtype=np.float64) * dt

    def simulate(positions: FloatArray, velocities: FloatArray, key: int) -> boids.Simulation:
        return boids.Simulation(
            positions,
            velocities,
            forces=forces,
            cruise=cruise,
            box=sides,
            mass=mass,
            dt=dt,
            noise=noise,
            seed=key,
        )

    responses = np.empty((len(flocks), len(times)), dtype=np.complex128)
    seeds = np.random.default_rng(checks.whole("seed", seed)).integers(2**62, size=(len(flocks), 2))
    with notebook_progress("Following the wave", "start", at_once=True) as progress:
        for row, start in enumerate(flocks):
            settling_seed, twins_seed = seeds[row]
            heading = np.broadcast_to(np.eye(len(sides))[0], start.shape)
            settled = simulate(start, cruise.speed * heading, settling_seed)
            settled.run(settling)
            positions, velocities = settled.positions, settled.velocities
            shift = np.outer(np.sin(positions @ wavevector), wavevector / (wavevector @ wavevector))
            crest, trough = (
                _follow(
                    simulate(positions - a * shift, velocities, twins_seed), wavevector, times, dt
                )
                for a in (amplitude, -amplitude)
            )
            responses[row] = (crest - trough) / amplitude
            progress(row + 1, len(flocks))
    return _fit_sound(responses, times, wavevector)


def _wavevector(mode: Sequence[int], sides: Sequence[float]) -> FloatArray:
    waves = np.array(checks.vector("mode", mode))
    if len(waves) != len(sides) or not waves.any() or (waves % 1).any():
        raise ValueError(f"mode must be {len(sides)} whole numbers, not all zero: {mode!r}")
    return np.asarray(math.tau * waves / sides)


def _follow(
    simulation: boids.Simulation, wavevector: FloatArray, times: FloatArray, dt: float
) -> ComplexArray:
    """The mean of exp(-i k.x) at ``times``, in the frame that moves with the mean velocity."""
    amplitudes, drifts = [], []
    for time in times:
        simulation.run(round(time / dt) - simulation.steps)
        amplitudes.append(np.exp(-1j * (simulation.positions @ wavevector)).mean())
        drifts.append((simulation.velocities @ wavevector).mean())
    return np.asarray(amplitudes * np.exp(1j * cumulative_trapezoid(drifts, times, initial=0)))


def _fit_sound(responses: ComplexArray, times: FloatArray, wavevector: FloatArray) -> Sound:
    mean, count, interval = responses.mean(axis=0), len(responses), float(times[1])
    # Beside the two sound waves, a speed that relaxes adds a term that only decays.
    two, three = (fit_oscillations(mean, interval, terms).misfit for terms in (2, 3))
    terms, misfit = (3, three) if _THIRD_TERM_GAIN * three < two else (2, two)

    def speed_and_damping(response: ComplexArray) -> FloatArray:
        fit = fit_oscillations(response, interval, terms)
        along, against = fit.frequencies[fit.shares >= _FAINT * fit.shares.max()][[0, -1]]
        speed = (along - against).real / np.linalg.norm(wavevector)
        return np.array([speed / 2, -(along + against).imag / 2])

    errors = np.full(2, np.nan)
    if count > 1:
        left_out = [speed_and_damping((count * mean - one) / (count - 1)) for one in responses]
        errors = math.sqrt(count - 1) * np.std(left_out, axis=0)
    speed, damping = speed_and_damping(mean).tolist()
    return Sound(
        wavevector=tuple(wavevector.tolist()),
        speed=speed,
        speed_error=float(errors[0]),
        damping=damping,
        damping_error=float(errors[1]),
        misfit=misfit,
        times=times,
        response=mean,
    )


class Oscillations(NamedTuple):
    frequencies: ComplexArray
    """omega [1/time] of each term a exp(-i omega t), by falling real part."""
    shares: FloatArray
    """Each term's L2 norm over the signal's."""
    misfit: float
    """The L2 norm of what is left, over the signal's."""


def fit_oscillations(signal: ComplexArray, interval: float, terms: int) -> Oscillations:
    """The least-squares sum of ``terms`` damped waves, for samples ``interval`` apart.

    The search starts from the matrix pencil's estimate, so it needs no guess. Frequencies beyond
    pi / interval are aliased.
    """
    if len(signal) < 4 * terms or not np.isfinite(signal).all() or not signal.any():
        raise ValueError(f"the signal needs {4 * terms} or more finite samples, not all zero")
    signal = signal / np.linalg.norm(signal)
    samples = np.arange(len(signal))[:, None]

    def waves(parts: FloatArray) -> ComplexArray:
        exponents = samples * (parts[:terms] + 1j * parts[terms:])
        shapes = np.exp(exponents - exponents.real.max(axis=0))  # a growing term cannot overflow
        return np.asarray(shapes * np.linalg.lstsq(shapes, signal)[0])

    def residuals(parts: FloatArray) -> FloatArray:
        return np.asarray((waves(parts).sum(axis=1) - signal).view(np.float64))

    guess = _pencil_exponents(signal, terms)
    best = least_squares(residuals, np.concatenate([guess.real, guess.imag]), method="lm").x
    frequencies = 1j * (best[:terms] + 1j * best[terms:]) / interval
    order = np.argsort(-frequencies.real)
    shares = np.linalg.norm(waves(best), axis=0)
    return Oscillations(frequencies[order], shares[order], float(np.linalg.norm(residuals(best))))


def _pencil_exponents(signal: ComplexArray, terms: int) -> ComplexArray:
    """-i omega per sample: a shift by one sample multiplies each term by its exponential."""
    windows = sliding_window_view(signal, len(signal) // 2)
    basis = np.linalg.svd(windows, full_matrices=False)[0][:, :terms]
    factors = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0]).astype(np.complex128)
    return np.asarray(np.log(np.where(factors == 0, np.finfo(float).eps, factors)))
