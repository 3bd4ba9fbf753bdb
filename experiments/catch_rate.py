"""Do alignment and numbers protect prey?

A pursuer hunts Couzin's fish in the L-shaped tank of the example `hunt`. It is only a fifth faster
than they are and takes time to turn, so they can escape. Each run is short enough to leave most of
its school alive. Costs about a minute on two cores.

    python -m experiments.catch_rate [--replicas 16] [--out results/catch_rate]
"""

from pathlib import Path

import typer

import bridge
from bridge.report.page import ACCENT, INK, MUTED
from experiments.pictures import picture

SIZES = (30, 100, 300)
RADII = (0.5, 1.0, 1.5, 2.5, 4.0)
HUNT = {
    "predators.1.speed": 1.2,
    "predators.1.response_time": 1.0,
    "predators.1.handling_time": 2.0,
    "agents.duration": 100,
    "output": {"transient": 20, "frame_interval": None, "observable_interval": 4},
}


def main(replicas: int = 16, out: Path = Path("results/catch_rate")) -> None:
    example = bridge.Scenario.load(Path(bridge.__file__).parent / "examples" / "hunt.toml")
    sweep = {"agents.count": SIZES, "rule.orientation_radius": RADII, "replicas": replicas}
    table = bridge.run_sweep(example.updated(HUNT | {"sweep": sweep}), out)
    with picture(out / "catch_rate.png", height=3.4) as figure:
        order, rate, risk = panels = figure.subplots(1, 3)
        for size, colour in zip(SIZES, (MUTED, ACCENT, INK), strict=True):
            runs = table[table["agents.count"] == size].groupby("rule.orientation_radius")
            for axes, name, scale in (
                (order, "polarisation", 1),
                (rate, "catch_rate", 1),
                (risk, "catch_rate", 100 / size),
            ):
                mean, error = scale * runs[name].mean(), scale * runs[name].sem()
                axes.errorbar(RADII, mean, error, fmt="o-", color=colour, label=f"{size} fish")
            rates = runs["catch_rate"].agg(["mean", "sem"]).to_numpy()
            for radius, (value, doubt) in zip(RADII, rates, strict=True):
                print(f"rate among {size} at radius {radius}: {value:.3f} +- {doubt:.3f}")
        labels = "polarisation", "catches per unit time", "each fish's risk per unit time (%)"
        for axes, label in zip(panels, labels, strict=True):
            axes.set(xlabel="radius within which fish align", ylabel=label, ylim=(0, None))
        order.legend()


if __name__ == "__main__":
    typer.run(main)
