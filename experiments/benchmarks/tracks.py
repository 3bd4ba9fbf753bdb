"""Does the time for tracks grow in step with the file, and does memory follow one frame?

A drifting crowd is saved as a table, a dump and a GSD file, and again with ten times the frames.
Each is read, then coarse-grained into fields for every frame, without pictures. Times are the
process's CPU time, and the peer is plain pandas.read_csv on the table. Memory is the peak of what
Python and NumPy allocate, in a separate run. Costs about 40 s.

With --mebibytes, one table of that size is read instead, in order of frame and then of individual.
Each reader has a new process, whose peak memory includes Python's own. 500 costs about 3 minutes.

    python -m experiments.benchmarks.tracks [--agents 5000] [--frames 20] [--mebibytes 500]
"""

import multiprocessing
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import gsd.hoomd
import numpy as np
import pandas as pd
import typer

from bridge import read_tracks
from bridge.jobs.coarse_grain import FrameWriter
from bridge.jobs.field_grid import choose_grid
from bridge.jobs.track_fields import average_fields
from bridge.tracks.options import ReadOptions
from bridge.tracks.reading import open_tracks
from bridge.tracks.summary import summarise_tracks
from experiments.benchmarks.timing import peak_bytes, require_close

BOX = "ITEM: BOX BOUNDS pp pp pp\n-50 50\n-50 50\n-1 1\nITEM: ATOMS id x y\n"


def save_crowd(stem: Path, agents: int, frames: int) -> None:
    start = np.random.default_rng(0).uniform(0, 100, (agents, 2))
    table, dump = ["frame,id,x,y\n"], []
    with gsd.hoomd.open(stem.with_suffix(".gsd"), "w") as file:
        for step in range(frames):
            points = (start + 0.1 * step) % 100 - 50
            rows = [f"{i} {x:.4f} {y:.4f}\n" for i, (x, y) in enumerate(points.tolist())]
            table.append("".join(f"{step} {row}" for row in rows).replace(" ", ","))
            dump += [f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{agents}\n", BOX, *rows]
            frame = gsd.hoomd.Frame()
            frame.configuration.step, frame.configuration.box = step, [100, 100, 0, 0, 0, 0]
            frame.particles.N, frame.particles.position = agents, np.pad(points, ((0, 0), (0, 1)))
            file.append(frame)
    stem.with_suffix(".csv").write_text("".join(table))
    stem.with_suffix(".dump").write_text("".join(dump))


def write_every_frame(path: Path) -> None:
    source = open_tracks(path, ReadOptions())
    grid = choose_grid(summarise_tracks(source))
    average_fields(source, grid, FrameWriter(path.with_suffix(".nc"), {}).append)


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def save_large_table(path: Path, size: float, agents: int, by_frame: bool) -> None:
    """Four short columns, which are the hardest: as numbers they take more room than as text."""
    random = np.random.default_rng(0)
    frames = max(2, round(size / 25.5 / agents))  # bytes in a row
    outer, inner = (frames, agents) if by_frame else (agents, frames)
    starts = random.integers(100_000, 800_000, (agents, 2))
    steps = np.arange(frames)[:, None] * [40, 10] % 100_000
    with path.open("w") as file:
        file.write("frame,id,x,y\n" if by_frame else "id,frame,x,y\n")
        for number in range(outer):
            x, y = (starts + steps[number] if by_frame else starts[number] + steps).T / 1000
            cells = np.column_stack([np.arange(inner), x, y]).ravel().tolist()
            file.write(f"{number},%d,%.3f,%.3f\n" * inner % tuple(cells))


def cost_of_reading(reader: Callable[[Path], pd.DataFrame], path: Path) -> tuple[float, int, float]:
    """CPU seconds, peak bytes and the mean x."""
    warnings.simplefilter("ignore")
    start = time.process_time()
    table = reader(path)
    return time.process_time() - start, peak_bytes(), table["x"].mean()


def read_large_table(mebibytes: float, agents: int) -> None:
    processes = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, processes.Pool(1, maxtasksperchild=1) as pool:
        path = Path(folder, "large.csv")
        for by_frame in (True, False):
            save_large_table(path, mebibytes * 2**20, agents, by_frame)
            size = path.stat().st_size
            turns = [pool.apply(cost_of_reading, (r, path)) for r in (pd.read_csv, read_tracks) * 2]
            peer, ours = np.min(turns[::2], axis=0), np.min(turns[1::2], axis=0)
            require_close("The mean positions", abs(ours[2] / peer[2] - 1), 1e-9)  # sums' order
            print(
                f"{size / 2**20:.0f} MiB by {'frame' if by_frame else 'individual'}: "
                f"{ours[0] / peer[0]:.2f} x pandas in time ({ours[0]:.1f} s), and "
                f"{ours[1] / size:.2f} x its size in memory (pandas: {peer[1] / size:.2f})"
            )


def main(agents: int = 5000, frames: int = 20, mebibytes: float = 0) -> None:
    if mebibytes:
        read_large_table(mebibytes, agents)
        return
    with tempfile.TemporaryDirectory() as folder:
        stems = [Path(folder, "usual"), Path(folder, "tenfold")]
        for stem, count in zip(stems, (frames, 10 * frames), strict=True):
            save_crowd(stem, agents, count)
        table = stems[1].with_suffix(".csv")
        peer = min(cpu_seconds(partial(pd.read_csv, table)) for _ in range(3))
        expected = pd.read_csv(table)["x"]
        print(f"pandas.read_csv: {peer:.2f} s for {len(expected):,} positions")
        for suffix in (".csv", ".dump", ".gsd"):
            paths = [stem.with_suffix(suffix) for stem in stems]
            error = (read_tracks(paths[1])["x"] - expected).abs().max()
            require_close("The positions", error, 1e-4)  # the text has four decimals
            write_every_frame(paths[0])  # compiles the loops
            read = [cpu_seconds(partial(read_tracks, path)) for path in paths]
            whole = [cpu_seconds(partial(write_every_frame, path)) for path in paths]
            peak = [peak_megabytes(partial(write_every_frame, path)) for path in paths]
            print(
                f"{suffix}: reading takes {read[1] / peer:.1f} x pandas. At ten times the size: "
                f"reading x {read[1] / read[0]:.1f}, fields x {whole[1] / whole[0]:.1f} "
                f"({whole[1]:.1f} s), memory x {peak[1] / peak[0]:.2f} ({peak[1]:.0f} MB)"
            )


if __name__ == "__main__":
    typer.run(main)
