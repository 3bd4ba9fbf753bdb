"""Is `coarse_grain` as fast as KDEpy's FFTKDE, and how accurate is each?

Uniform points go on a square grid, with a bandwidth of two cells. The error is the largest gap to
the direct Gaussian sum on a patch of nodes, over the mean density. FFTKDE has no threads.
Needs the bench extra. Costs about 10 s.

    python -m experiments.benchmarks.coarse_graining [--points 1000000] [--size 512]
"""

import numpy as np
import typer
from KDEpy import FFTKDE

from boids.arrays import FloatArray
from bridge import coarse_grain
from experiments.benchmarks.timing import require_close, seconds_each

BANDWIDTH = 2.0


def main(points: int = 1_000_000, size: int = 512, rounds: int = 9) -> None:
    axis = np.arange(float(size))
    positions = np.random.default_rng(0).uniform(0.01, size - 1.01, (points, 2))
    nodes = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1).reshape(-1, 2)

    def ours() -> FloatArray:
        return np.asarray(coarse_grain(positions, axis, axis, bandwidth=BANDWIDTH).density)

    def peer() -> FloatArray:
        density = FFTKDE(bw=BANDWIDTH).fit(positions).evaluate(nodes)
        return np.asarray(points * density.reshape(size, size))

    patch = slice(size // 2 - 16, size // 2 + 16)
    near = positions[(np.abs(positions - size // 2) < 16 + 9 * BANDWIDTH).all(axis=1)]
    x, y = np.exp(-((axis[patch, None] - near.T[:, None]) ** 2) / (2 * BANDWIDTH**2))
    exact = x @ y.T / (2 * np.pi * BANDWIDTH**2)
    errors = [np.abs(f()[patch, patch] - exact).max() / exact.mean() for f in (ours, peer)]
    require_close("coarse_grain and the direct sum", errors[0], 1e-6)

    seconds = seconds_each({"coarse_grain": ours, "FFTKDE": peer}, rounds)
    for (name, span), error in zip(seconds.items(), errors, strict=True):
        print(f"{name}'s error: {error:.1e}, in {span:.3f} s")
    print(f"Times as fast as FFTKDE: {seconds['FFTKDE'] / seconds['coarse_grain']:.2f}")


if __name__ == "__main__":
    typer.run(main)
