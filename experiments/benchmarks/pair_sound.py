"""Do the time and memory of listening to pairs grow no faster than the recording?

A simulated ring of 900 individuals in 2,000 frames is compared with ones that have ten times the
frames and ten times the individuals. Each is measured in a process of its own. Costs 2 minutes.

    python -m experiments.benchmarks.pair_sound [--frames 2000] [--factor 10]
"""

import math
import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
import typer

import bridge
from experiments.benchmarks.timing import peak_bytes
from experiments.made_recordings import ring

_SPACINGS = np.array([64, 14])


def _make(path: Path, frames: int, scale: float) -> None:
    np.save(path, ring("quiet", 0, frames, tuple(scale * _SPACINGS)).astype(np.float32))


def _cost(path: Path) -> tuple[float, int, str]:
    bridge.measure_waves(np.load(path, mmap_mode="r")[:50, :200])  # this loads the compiled loops
    idle, start = peak_bytes(), time.perf_counter()
    waves = bridge.measure_waves(path)
    return time.perf_counter() - start, peak_bytes() - idle, waves.summary


def main(frames: int = 2000, factor: int = 10) -> None:
    sizes = {"base": (frames, 1.0), "frames": (factor * frames, 1.0)}
    sizes["individuals"] = frames, math.sqrt(factor)
    costs = {}
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
        for name, size in sizes.items():
            pool.apply(_make, (path := Path(folder, "ring.npy"), *size))
            costs[name] = seconds, memory, summary = pool.apply(_cost, (path,))
            print(f"{name}: {seconds:.1f} s, {memory / 2**30:.2f} GiB. {summary}")
    for name in ("frames", "individuals"):
        for index, what in enumerate(("Time", "Memory")):
            ratio = np.divide(costs[name][index], costs["base"][index])
            print(f"{what} for {factor} times the {name}: {ratio:.1f}")


if __name__ == "__main__":
    typer.run(main)
