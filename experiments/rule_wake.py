"""Does the sound of a flock that follows a rule predict its wake?

Draws the linear part of the agents' wake beside the prediction, and prints the gaps. It takes
about a minute on two cores.

    python -m experiments.rule_wake [--reynolds] [--method kicks] [--averaging-time 500]
        [--out DIR]
"""

from pathlib import Path

import typer

from bridge.report.page import ACCENT, DIVERGING, INK, MUTED
from experiments.pictures import picture
from experiments.tunnel_runs import FLOCKS, measure

_CUT = 6  # obstacle radii downstream


def main(
    reynolds: bool = False,
    method: str = "spectrum",
    averaging_time: float | None = None,
    out: Path = Path("results/rule_wake"),
) -> None:
    rule = "reynolds" if reynolds else "vicsek"
    scenario = FLOCKS[rule].updated({"validation.method": method})
    if averaging_time:
        scenario = scenario.updated({"validation.averaging_time": averaging_time})
    if not (result := measure(rule, scenario, out)):
        raise typer.Exit(1)

    fields, x = 100 * result.fields, _CUT * scenario.obstacle.radius
    limit, contrast = float(abs(fields["continuum"]).max()), "change of density, in per cent"
    titles = {
        "agents": f"{result.calibration.agents:,} {rule.title()} agents",
        "continuum": "Predicted from " + ("kicks" if method == "kicks" else "their sound alone"),
    }
    with picture(out / f"{rule}_wake.png", height=4.2) as figure:
        *maps, cut = figure.subplots(1, 3, sharey=True)
        for axes, (name, title) in zip(maps, titles.items(), strict=True):
            image = axes.pcolormesh(
                fields["x"], fields["y"], fields[name].T, cmap=DIVERGING, vmin=-limit, vmax=limit
            )
            axes.axvline(x, color=MUTED, linewidth=0.6, linestyle="--")
            axes.set(title=title, xlabel="$x$", aspect="equal")
        maps[0].set_ylabel("$y$")
        figure.colorbar(image, ax=maps, shrink=0.8, label=contrast)
        along = fields.sel(x=x, method="nearest")
        cut.plot(along["agents"][::2], along["y"][::2], ".", color=INK, label="Agents")
        cut.plot(along["continuum"], along["y"], color=ACCENT, label="Predicted")
        cut.set(title=f"The cut at $x = {x:g}$", xlabel=contrast, ylim=result.calibration.window[1])
        cut.legend(loc="center right")


if __name__ == "__main__":
    typer.run(main)
