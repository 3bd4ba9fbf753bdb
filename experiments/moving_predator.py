"""Does a predator that cuts across the flock leave the lopsided wedge that the paper predicts?

The flock streams past the predator at 30, turned by psi from its own heading. Writes the full
report, and prints both ridges' angles. Costs about 20 s on two cores.

    python experiments/moving_predator.py [--psi 30] [--resolution 20] [--out results/predator]
"""

import math
from pathlib import Path

import typer

import bridge


def main(psi: float = 30, resolution: float = 20, out: Path = Path("results/predator")) -> None:
    scenario = bridge.Scenario(title=f"A predator at psi = {psi:g} degrees")
    speed, turn = scenario.flock.speed, math.radians(psi)
    velocity = (speed * (1 - math.cos(turn)), -speed * math.sin(turn))
    result = bridge.validate(
        scenario.updated({"obstacle.velocity": velocity, "agents.resolution": resolution})
    )
    bridge.write_report(result, out)

    print(f"error: {result.error:.2%}")
    ridges = zip(result.wedge.agents.angles, result.wedge.formulae.angles, strict=True)
    for name, (measured, predicted) in zip(("upper", "lower"), ridges, strict=True):
        if measured is not None and predicted is not None:
            print(f"{name} ridge from agents: {math.degrees(measured):.2f} degrees")
            print(f"{name} ridge predicted: {math.degrees(predicted):.2f} degrees")
    print(f"report: {out / 'report.html'}")


if __name__ == "__main__":
    typer.run(main)
