"""How long does a user wait: for help, for the first validation, and for the next?

The first validation starts with an empty numba cache. It must say that it compiles, and the second
must add nothing to the cache. Costs about 45 s.

    python -m experiments.benchmarks.start_up
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import typer


def timed(*arguments: str, folder: str) -> tuple[float, str]:
    """The seconds that Python takes with these arguments, and what it says meanwhile."""
    start = time.perf_counter()
    finished = subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": folder},
        capture_output=True,
        text=True,
        check=True,
    )
    return time.perf_counter() - start, finished.stderr


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        validate = ("-m", "bridge.cli", "validate", "--out", f"{folder}/out")
        numpy = min(timed("-c", "import numpy", folder=folder)[0] for _ in range(3))
        help_ = min(timed("-m", "bridge.cli", "--help", folder=folder)[0] for _ in range(3))
        first, said = timed(*validate, folder=folder)
        cached = set(Path(folder).rglob("*.nbc"))
        second, said_again = timed(*validate, folder=folder)
        compiled_again = set(Path(folder).rglob("*.nbc")) - cached
    print(f"Help: {help_:.2f} s, or {help_ / numpy:.1f} times as long as importing NumPy")
    print(f"First validation: {first:.1f} s; compiling announced: {'Compiling' in said}")
    print(f"Second validation: {second:.1f} s; compiling announced: {'Compiling' in said_again}")
    print(f"Loops compiled again: {len(compiled_again)}")


if __name__ == "__main__":
    typer.run(main)
