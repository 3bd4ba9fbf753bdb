"""How many informed leaders does a group need?

Couzin, Krause, Franks and Levin's groups of three sizes, with ever more members who know the way.
It is the example `leaders`, swept over the leaders' share. Costs about a minute on two cores.

    python -m experiments.leaders [--replicas 40] [--out results/leaders]
"""

from pathlib import Path

import typer

import bridge
from bridge.report.page import ACCENT, INK, MUTED
from experiments.pictures import picture

SHARES = {10: (1, 2, 3, 5), 30: (1, 2, 3, 6, 9, 15), 100: (1, 2, 3, 5, 10, 20, 50)}


def main(replicas: int = 40, out: Path = Path("results/leaders")) -> None:
    example = bridge.Scenario.load(Path(bridge.__file__).parent / "examples" / "leaders.toml")
    with picture(out / "leaders.png", height=3.6) as figure:
        by_share, by_count = figure.subplots(1, 2, sharey=True)
        for (size, counts), colour in zip(SHARES.items(), (MUTED, ACCENT, INK), strict=True):
            sweep = {"groups.leaders.count": counts, "replicas": replicas}
            scenario = example.updated({"agents.count": size, "sweep": sweep})
            runs = bridge.run_sweep(scenario, out / str(size)).groupby("groups.leaders.count")
            mean, error = runs["accuracy"].mean(), runs["accuracy"].sem()
            for count in counts:
                print(f"accuracy of {size} led by {count}: {mean[count]:.2f} +- {error[count]:.2f}")
            for axes, x in (by_share, 100 * mean.index / size), (by_count, mean.index):
                axes.errorbar(x, mean, error, fmt="o-", color=colour, label=f"{size} agents")
        by_share.set(xlabel="informed leaders (% of the group)", ylabel="accuracy", ylim=(0, 1.02))
        by_count.set(xlabel="informed leaders (number)", xscale="log")
        by_count.set_xticks([1, 2, 5, 10, 20, 50], ["1", "2", "5", "10", "20", "50"])
        by_share.legend()


if __name__ == "__main__":
    typer.run(main)
