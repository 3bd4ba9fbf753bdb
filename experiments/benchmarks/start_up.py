"""How long does a user wait: for help, for the first validation, and for the next?

The first validation starts with an empty numba cache. It must say that it compiles, and the second
must add nothing to the cache. Costs about a minute.

    python -m experiments.benchmarks.start_up [--rounds 2]
"""

import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import typer

CHECKOUT = Path(__file__).parents[2]


class Wait(NamedTuple):
    seconds: float
    announced: bool  # that it compiles


def timed(*arguments: str, tree: Path, **variables: str) -> Wait:
    """Python with these arguments, on the packages in ``tree``."""

    began = time.perf_counter()
    finished = subprocess.run(
        [sys.executable, *arguments],
        cwd=tree,
        env=os.environ | variables | {"PYTHONPATH": str(tree)},
        capture_output=True,
        text=True,
        check=True,
    )
    return Wait(time.perf_counter() - began, "Compiling" in finished.stderr)


def unpack(commit: str, folder: Path) -> bool:
    """False without git, or without the history, as in a shallow clone."""
    command = ["git", "-C", str(CHECKOUT), "archive", "--format=zip", "--end-of-options", commit]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return False
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return True


def main(rounds: int = 2) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        python = partial(timed, tree=CHECKOUT, NUMBA_CACHE_DIR=str(folder / "cache"))
        validation = partial(python, "-m", "bridge.cli", "validate", "--out", str(folder / "out"))
        python("-m", "compileall", "-q", "boids", "bridge", "continuum")  # An installer does so.
        numpy = min(python("-c", "import numpy") for _ in range(3)).seconds
        help_ = min(python("-m", "bridge.cli", "--help") for _ in range(3)).seconds
        first = validation()
        cached = set(folder.rglob("*.nbc"))
        warm = min(validation() for _ in range(rounds))
        compiled_again = set(folder.rglob("*.nbc")) - cached
    print(f"Help: {help_:.2f} s, or {help_ / numpy:.1f} times as long as importing NumPy")
    for which, wait in ("First", first), ("Warm", warm):
        print(f"{which} validation: {wait.seconds:.1f} s; compiling announced: {wait.announced}")
    print(f"Loops compiled again: {len(compiled_again)}")


if __name__ == "__main__":
    typer.run(main)
