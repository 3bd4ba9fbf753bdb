"""Do agents form the paper's wedge behind a static obstacle?

Writes the full report for the paper's case, and prints the wedge's angle from both models.
Costs about 20 s on two cores.

    python experiments/static_obstacle.py [--resolution 20] [--out results/static_obstacle]
"""

import math
from pathlib import Path

import typer

import bridge


def main(resolution: float = 20, out: Path = Path("results/static_obstacle")) -> None:
    scenario = bridge.Scenario(title="The paper's static obstacle")
    result = bridge.validate(scenario.updated({"agents.resolution": resolution}))
    bridge.write_report(result, out)

    measured, predicted = result.wedge.agents.angles[0], result.wedge.formulae.angles[0]
    print(f"error: {result.error:.2%}")
    if measured is not None and predicted is not None:
        print(f"half-angle from agents: {math.degrees(measured):.2f} degrees")
        print(f"atan(cs / v0): {math.degrees(predicted):.2f} degrees")
    print(f"report: {out / 'report.html'}")


if __name__ == "__main__":
    typer.run(main)
