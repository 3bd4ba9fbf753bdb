"""For which flocks does a measured medium predict the wake, by listening and by kicks?

Prints the noise, and the gap to three theories with its interval, for each flock in
``experiments/tunnel_runs.py`` or for those named. All three are held against the same runs, and the
"measured" one is from kicks. A flock takes up to three minutes on two cores, and the whole
goes on where it stopped.

    python -m experiments.any_flock [vicsek predator ...] [--out results/any_flock]
"""

import time
from pathlib import Path
from typing import Annotated

import typer

from bridge.agreement.uncertainty import estimate_uncertainty
from bridge.cli import terminal
from bridge.jobs.validate.prediction import predict
from experiments.tunnel_runs import FLOCKS, measure, print_gap


def main(
    flocks: Annotated[list[str] | None, typer.Argument()] = None,
    out: Path = Path("results/any_flock"),
) -> None:
    if unknown := set(flocks or ()) - set(FLOCKS):
        raise typer.BadParameter(f"{min(unknown)} is not one of {', '.join(FLOCKS)}")
    for name in flocks or FLOCKS:
        start = time.monotonic()
        result = measure(name, FLOCKS[name].updated({"validation.method": "kicks"}), out)
        print(f"{name}, seconds: {time.monotonic() - start:.0f}")
        if result and result.runs is not None:
            heard = predict(FLOCKS[name], stage=terminal.stage)
            wake = heard.wake["density_contrast"].values
            print_gap(
                f"{name}, spectrum", estimate_uncertainty(result.runs.values, wake, heard.changes)
            )


if __name__ == "__main__":
    typer.run(main)
