"""How much noise can a Vicsek flock take before its sound no longer predicts its wake?

The obstacle's strength grows with the noise, which would otherwise bury the wake. Costs about 5
minutes on two cores, and goes on where it stopped.

    python -m experiments.rule_noise [--averaging-time 600] [--out results/rule_noise]
"""

from pathlib import Path

import typer

from experiments.pictures import picture
from experiments.tunnel_runs import VICSEK, draw_gaps, measure

NOISES = (0.08, 0.15, 0.22, 0.3, 0.38, 0.5)
_STRENGTH_PER_NOISE = 0.1


def main(averaging_time: float = 600, out: Path = Path("results/rule_noise")) -> None:
    flock = VICSEK.updated({"validation.averaging_time": averaging_time})
    results = {}
    for noise in NOISES:
        changes = {"rule.noise": noise, "obstacle.strength": _STRENGTH_PER_NOISE * noise}
        if result := measure(f"noise {noise}", flock.updated(changes), out):
            results[noise] = result
    with picture(out / "rule_noise.png", height=3.4) as figure:
        gaps, speeds = figure.subplots(1, 2)
        draw_gaps(gaps, results)
        for name in ("density_speed", "heading_speed", "sound_speed"):
            values = [getattr(result.medium, name) for result in results.values()]
            speeds.plot(list(results), values, "o-", label=name.replace("_", " ").capitalize())
        speeds.set(ylabel="measured speed", ylim=(0, None))
        speeds.spines[["top", "right"]].set_visible(False)
        speeds.legend()
        figure.supxlabel("the rule's noise", fontsize="medium")


if __name__ == "__main__":
    typer.run(main)
