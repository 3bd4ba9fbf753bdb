"""Has any job become slower than it was at another commit?

Each tree has a process of its own, and they take short turns, so a drift in the machine's speed
drops out of the median ratio. The exit status is 1 if a job is marked. Costs about 5 minutes.

    python -m experiments.benchmarks.against COMMIT [--only NAME]... [--rounds 15]
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numba
import numpy as np
import typer

from experiments.benchmarks import job_server
from experiments.benchmarks.start_up import CHECKOUT, timed, unpack
from experiments.benchmarks.tracks import save_crowd

SLOWER = 1.15
_SERIAL = ("small_flock", "reynolds", "steady_wake", "table", "dump", "gsd")


def verdict(name: str, times: np.ndarray) -> tuple[str, bool]:
    """From rows of our time and the other commit's."""
    ratio, (ours, theirs) = float(np.median(times[:, 0] / times[:, 1])), np.median(times, axis=0)
    if np.isnan(ratio):
        return f"{name}: not in that commit", False
    mark = "  <-- SLOWER" * (ratio > SLOWER)
    return f"{name}: {ratio:.2f} x its time ({ours:.3g} s against {theirs:.3g}){mark}", bool(mark)


def main(commit: str, only: list[str] | None = None, rounds: int = 15) -> None:
    with tempfile.TemporaryDirectory() as place, ExitStack() as stack:
        folder, marked = Path(place), False
        trees = CHECKOUT, folder / "base"
        if not unpack(commit, trees[1]):
            raise typer.BadParameter(f"git cannot find {commit!r} in this checkout")
        save_crowd(folder / "crowd", agents=5000, frames=40)
        servers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-P", job_server.__file__, place],
                    env=os.environ
                    | {"PYTHONPATH": str(tree), "NUMBA_NUM_THREADS": str(numba.get_num_threads())},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            for tree in trees
        ]

        def seconds(server: "subprocess.Popen[str]", job: str) -> float:
            time.sleep(0.02)  # The other's idle threads stop spinning.
            print(job, file=server.stdin, flush=True)
            return float(next(server.stdout or iter(())))

        def validation(tree: Path) -> float:
            command = "-m", "bridge.cli", "validate", "--out", str(folder / "out")
            return timed(*command, tree=tree).seconds

        for name in only or [*job_server.jobs(folder), "validate"]:
            alone = name in (*_SERIAL, "validate")
            for threads in [1] if alone else sorted({1, numba.get_num_threads()}):
                if name == "validate":
                    turns = [list(map(validation, trees)) for _ in range(4)]
                else:
                    turns = [
                        [seconds(s, f"{name} {threads}") for s in servers]
                        for _ in range(rounds + 1)
                    ]
                # The first turn compiles.
                line, slower = verdict(
                    name if alone else f"{name} on {threads}", np.array(turns[1:])
                )
                print(line, flush=True)
                marked |= slower
    raise typer.Exit(int(marked))


if __name__ == "__main__":
    typer.run(main)
