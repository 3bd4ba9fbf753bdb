"""For which flocks does a measured medium predict the wake, by listening and by kicks?

Prints the noise, and the gap to three theories with its interval, for each flock in
``experiments/tunnel_runs.py`` or for those named. A flock takes up to four minutes on two cores,
and the whole goes on where it stopped.

    python -m experiments.any_flock [vicsek predator ...] [--out results/any_flock]
"""

import time
from pathlib import Path
from typing import Annotated

import typer

from experiments.tunnel_runs import FLOCKS, measure


def main(
    flocks: Annotated[list[str] | None, typer.Argument()] = None,
    out: Path = Path("results/any_flock"),
) -> None:
    if unknown := set(flocks or ()) - set(FLOCKS):
        raise typer.BadParameter(f"{min(unknown)} is not one of {', '.join(FLOCKS)}")
    for name in flocks or FLOCKS:
        for method in ("kicks", "spectrum"):
            start, case = time.monotonic(), f"{name} by {method}"
            measure(case, FLOCKS[name].updated({"validation.method": method}), out)
            print(f"{case}, seconds: {time.monotonic() - start:.0f}", flush=True)


if __name__ == "__main__":
    typer.run(main)
