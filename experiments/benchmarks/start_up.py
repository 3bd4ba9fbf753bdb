"""How long does a user wait: for help, for the first validation, and for the next?

The first validation starts with an empty numba cache. It must say that it compiles, and the second
must add nothing to the cache. Each is timed in turn with the first release, which is taken from
this checkout's git history. Costs about 3 minutes.

    python -m experiments.benchmarks.start_up [--rounds 2]
"""

import io
import os
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path
from typing import NamedTuple

import typer

RELEASE = "c0048cd"
CHECKOUT = Path(__file__).parents[2]


class Wait(NamedTuple):
    seconds: float
    processor_seconds: float
    announced: bool  # that it compiles


def timed(*arguments: str, tree: Path, cache: Path) -> Wait:
    """Python with these arguments, on the packages in ``tree``."""

    def clocks() -> tuple[float, float]:
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.perf_counter(), used.ru_utime + used.ru_stime

    before = clocks()
    finished = subprocess.run(
        [sys.executable, *arguments],
        cwd=tree,
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(tree)},
        capture_output=True,
        text=True,
        check=True,
    )
    after = clocks()
    return Wait(after[0] - before[0], after[1] - before[1], "Compiling" in finished.stderr)


def unpack_release(folder: Path) -> bool:
    """False without git, or without the history, as in a shallow clone."""
    command = ["git", "-C", str(CHECKOUT), "archive", "--format=zip", RELEASE]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return False
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return True


def report(which: str, ours: Wait, released: Wait | None) -> None:
    print(f"{which} validation: {ours.seconds:.1f} s; compiling announced: {ours.announced}")
    if released:
        print(
            f"  {ours.seconds / released.seconds:.2f} x the {released.seconds:.1f} s of {RELEASE}; "
            f"in processor time, {ours.processor_seconds / released.processor_seconds:.2f} x "
            f"{released.processor_seconds:.1f} s"
        )


def main(rounds: int = 2) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, trees = Path(name), {"ours": CHECKOUT}
        if unpack_release(folder / "released"):
            trees["released"] = folder / "released"
        else:
            print(f"Skipping the ratios to commit {RELEASE}, which git cannot find here.")

        def python(side: str, *arguments: str) -> Wait:
            return timed(*arguments, tree=trees[side], cache=folder / "cache" / side)

        def validations() -> dict[str, Wait]:
            command = "-m", "bridge.cli", "validate", "--out"
            return {side: python(side, *command, str(folder / "out" / side)) for side in trees}

        for side in trees:  # as an installer would
            python(side, "-m", "compileall", "-q", "boids", "bridge", "continuum")
        numpy = min(python("ours", "-c", "import numpy") for _ in range(3)).seconds
        help_ = min(python("ours", "-m", "bridge.cli", "--help") for _ in range(3)).seconds
        first = validations()
        cached = set((folder / "cache/ours").rglob("*.nbc"))
        later = [validations() for _ in range(rounds)]
        compiled_again = set((folder / "cache/ours").rglob("*.nbc")) - cached
    warm = {side: min(waits[side] for waits in later) for side in trees}
    print(f"Help: {help_:.2f} s, or {help_ / numpy:.1f} times as long as importing NumPy")
    report("First", first["ours"], first.get("released"))
    report("Warm", warm["ours"], warm.get("released"))
    print(f"Loops compiled again: {len(compiled_again)}")


if __name__ == "__main__":
    typer.run(main)
