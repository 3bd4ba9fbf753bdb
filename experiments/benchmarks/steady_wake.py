"""How much sooner does `steady_wake` fill a 512 x 512 grid than the paper's Bessel series?

Both compute the paper's case, and must agree to 1e-6 of the peak before they are timed. The series
is timed on a random sample of the rows and columns, and scaled to the whole grid. Times are
processor time, the best of three, so that neither method gains from threads or suffers from load.
Costs about 10 s.

    OPENBLAS_NUM_THREADS=1 python experiments/benchmarks/steady_wake.py [--size 512] [--sample 96]
"""

import time
import timeit
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import typer
import xarray as xr
from numpy.typing import ArrayLike

import continuum
from continuum.bessel_series import bessel_series_wake

ACCURACY = 1e-6  # of the peak: all that steady_wake promises, so all that the series is asked for


class Figures(NamedTuple):
    difference: float
    steady_seconds: float
    series_seconds: float


def measure(size: int = 512, sample: int = 96) -> Figures:
    if not 8 <= sample <= size:
        raise ValueError(f"sample must be from 8 to size ({size}), not {sample}")
    flock, obstacle = continuum.Flock(), continuum.Obstacle()
    x, y = np.linspace(-0.4, 2.2, size), np.linspace(-1.5, 1.5, size)
    random = np.random.default_rng(0)
    # The corners set the series' quadrature, so the sample keeps them.
    rows, columns = ([0, -1, *(1 + random.permutation(size - 2)[: sample - 2])] for _ in "xy")

    def steady() -> xr.Dataset:
        return continuum.steady_wake(flock, obstacle, x, y)

    def series(at_x: ArrayLike, at_y: ArrayLike) -> xr.Dataset:
        return bessel_series_wake(flock, obstacle, at_x, at_y, tolerance=ACCURACY)

    exact = steady().density_contrast.to_numpy()
    sampled = series(x[rows], y[columns]).density_contrast.to_numpy()
    difference = float(abs(sampled - exact[np.ix_(rows, columns)]).max() / abs(exact).max())
    if not difference < ACCURACY:
        raise RuntimeError(f"the two methods differ by {difference:.1e} of the peak")

    # Choosing the quadrature is paid once, so only the rest is scaled.
    setup = _seconds(lambda: series(x[[0, -1]], y[[0, -1]]))
    points = _seconds(lambda: series(x[rows], y[columns])) - setup
    return Figures(difference, _seconds(steady), setup + points * (size / sample) ** 2)


def _seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, timer=time.process_time, repeat=3, number=1))


def main(size: int = 512, sample: int = 96) -> None:
    figures = measure(size, sample)
    print(f"largest difference: {figures.difference:.1e} of the peak")
    print(f"steady_wake: {figures.steady_seconds:.3f} s for {size} x {size} points")
    print(f"Bessel series: {figures.series_seconds:.1f} s, scaled from {sample} x {sample} points")
    print(f"ratio: {figures.series_seconds / figures.steady_seconds:.0f}")


if __name__ == "__main__":
    typer.run(main)
