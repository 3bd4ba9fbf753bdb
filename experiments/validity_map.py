"""For which resolutions, obstacle strengths and noises are agents within 5% of the theory?

Runs two sweeps, each into its own folder, and draws their maps. Costs about 5 minutes on one core,
and goes on where it stopped; --quick takes a few seconds.

    python -m experiments.validity_map [--quick] [--out results/validity_map]
"""

from pathlib import Path
from typing import Any

import typer

import bridge
from bridge.report.page import figure_style
from bridge.report.sweep_figures import draw_errors
from bridge.storage.output_folder import staged

Settings = dict[str, Any]
Maps = dict[str, tuple[Settings, Settings]]  # what is fixed, and what is swept

NOISY = {
    "agents.resolution": 10,
    "window": {"x": (-0.3, 0.5), "y": (-0.4, 0.4)},
    "validation": {"replicas": 8, "averaging_time": 0.01},
}
STRENGTHS = {"obstacle.strength": (1, 3, 10, 30)}
THEORIES = {"validation.theory": ("linear", "nonlinear")}
MAPS: Maps = {
    "strength": ({}, {"agents.resolution": (4, 6, 8, 11, 16)} | STRENGTHS | THEORIES),
    "noise": (NOISY, {"agents.noise": (1, 3, 10, 30, 100, 300)} | STRENGTHS),
}
QUICK_MAPS: Maps = {
    "strength": (
        {"window": NOISY["window"], "obstacle.strength": 60},
        {"agents.resolution": (3, 8)} | THEORIES,
    ),
    "noise": (
        NOISY | {"agents.resolution": 7, "validation": {"replicas": 4, "averaging_time": 0}},
        {"agents.noise": (1, 300), "obstacle.strength": (1, 3)},
    ),
}


def chart(settings: Settings, swept: Settings, folder: Path) -> None:
    scenario = bridge.Scenario().updated(settings | {"sweep": swept})
    table = bridge.run_sweep(
        scenario, folder, progress=lambda done, cases: typer.echo(f"{done} of {cases}", err=True)
    )
    print(table[[*swept, "verdict", "error"]].to_string(index=False, float_format="{:.4g}".format))
    with figure_style(), staged(folder) as scratch:
        figure, _ = next(draw_errors(table, swept))
        figure.savefig(scratch / "map.png", dpi=90, metadata={"Software": None})
    print(f"picture: {folder / 'map.png'}")


def main(quick: bool = False, out: Path = Path("results/validity_map")) -> None:
    for name, (settings, swept) in (QUICK_MAPS if quick else MAPS).items():
        chart(settings, swept, out / name)


if __name__ == "__main__":
    typer.run(main)
