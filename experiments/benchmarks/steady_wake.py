"""How much sooner does `steady_wake` fill a 512 x 512 grid than the paper's Bessel series?

The paper gives no code, so its method is timed twice. The plain series follows its words: its own
integrals at each point, with SciPy's Bessel functions. The tuned one, `bessel_series_wake`,
shares residues among points and compiles a recurrence, so it is the method at its best. Each must
match `steady_wake` to 1e-6 of the peak, and is then timed on random points and scaled by their
number; ``--sample 512`` leaves the tuned one unscaled. Times are processor time, the best of three.
Costs about 6 s.

    OPENBLAS_NUM_THREADS=1 python experiments/benchmarks/steady_wake.py [--size 512] [--sample 128]
"""

import time
import timeit
from collections.abc import Callable

import numpy as np
import typer
from scipy.integrate import fixed_quad
from scipy.special import jv

from continuum import Flock, Obstacle, steady_wake
from continuum.angular_residues import angular_coefficients
from continuum.arrays import FloatArray
from continuum.bessel_series import bessel_series_wake
from continuum.waves import damping_rate, squared_sound_speed

FLOCK, OBSTACLE = Flock(), Obstacle()
ACCURACY = 1e-6  # of the peak: all that steady_wake promises, so all that a series is asked for


def plain_series(point: complex) -> float:
    cs, radius = FLOCK.sound_speed, OBSTACLE.radius

    def integrand(k: FloatArray) -> FloatArray:
        z = k.max() * abs(point)
        n = np.arange(int(z + 6 * np.cbrt(z)) + 4)[:, None]  # later J_n are below the accuracy
        c2, mu = squared_sound_speed(FLOCK, k) / cs**2, damping_rate(FLOCK, k) / (cs * k)
        table = angular_coefficients((FLOCK.speed / cs, 0), c2, mu, len(n) - 1)
        table[0] /= 2
        terms = (table * np.exp(1j * n * np.angle(1j * point))).real * jv(n, k * abs(point))
        weight = OBSTACLE.strength * (radius / cs) ** 2 * k * np.exp(-((k * radius) ** 2) / 4)
        return np.asarray(terms.sum(axis=0) * weight)

    nodes = 40 + int(2 * abs(point) / radius)  # grows with the phase k r
    return float(fixed_quad(integrand, 0, 8 / radius, n=nodes)[0])


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, timer=time.process_time, repeat=3, number=1))


def main(size: int = 512, sample: int = 128) -> None:
    if not 8 <= sample <= size:
        raise typer.BadParameter(f"sample must be from 8 to size ({size}), not {sample}")
    x, y = np.linspace(-0.4, 2.2, size), np.linspace(-1.5, 1.5, size)
    random = np.random.default_rng(0)
    # The corners set the tuned series' quadrature, so its sample keeps them.
    rows, columns = ([0, -1, *(1 + random.permutation(size - 2)[: sample - 2])] for _ in "xy")
    i, j = random.integers(size, size=(2, sample // 4))
    exact = steady_wake(FLOCK, OBSTACLE, x, y).density_contrast.to_numpy()
    peak = abs(exact).max()

    def tuned(count: int = sample) -> FloatArray:
        at = x[rows[:count]], y[columns[:count]]
        wake = bessel_series_wake(FLOCK, OBSTACLE, *at, tolerance=ACCURACY)
        return np.asarray(wake.density_contrast)

    def plain() -> FloatArray:
        return np.array([plain_series(point) for point in x[i] + 1j * y[j]])

    gaps = {"tuned": tuned() - exact[np.ix_(rows, columns)], "plain": plain() - exact[i, j]}
    for name, gap in gaps.items():
        print(f"{name} series' difference: {abs(gap).max() / peak:.1e} of the peak")
        if not abs(gap).max() < ACCURACY * peak:
            raise RuntimeError(f"the {name} series and steady_wake disagree")

    steady = seconds(lambda: steady_wake(FLOCK, OBSTACLE, x, y))
    print(f"steady_wake: {steady:.3f} s for {size} x {size} points")
    setup = seconds(lambda: tuned(2))  # paid once, so only the rest is scaled
    for name, total, timed in [
        ("tuned", setup + (seconds(tuned) - setup) * (size / sample) ** 2, sample**2),
        ("plain", seconds(plain) * size**2 / len(i), len(i)),
    ]:
        print(f"{name} series: {total:.1f} s from {timed} points, {total / steady:.0f} times more")


if __name__ == "__main__":
    typer.run(main)
