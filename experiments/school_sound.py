"""Does a real school carry sound, and what wake should an obstacle leave in it?

The tracks are those of about 880 sunbleak that mill in a square tank, from Walter and Couzin,
"TRex, a fast multi-animal tracking system" (doi 10.17617/3.4y, CC BY 4.0). Give the folder of their
TRex files, or an array that was cut from it at ten frames a second. It takes under a minute.

    python -m experiments.school_sound TRACKS [--out DIR]
"""

import glob
from pathlib import Path
from typing import Any

import typer

import bridge
from bridge.cli import terminal
from bridge.jobs.waves import WaveOptions, run_waves
from bridge.report.wave_outputs import draw_lobes, draw_wake
from bridge.tracks.options import ReadOptions
from experiments.pictures import picture

CREDIT = "Tracks: Walter and Couzin 2021, doi 10.17617/3.4y, CC BY 4.0"
_STEADY_FROM = 12_000  # the frame of the TRex files after which the mill keeps its sense


def main(tracks: Path, out: Path = Path("results/school_sound")) -> None:
    reading: dict[str, Any] = {"frame_rate": 10}
    if tracks.is_dir():
        tracks = Path(glob.escape(str(tracks)), "**", "*fish*.npz")
        reading = {"frame_rate": 40, "frame_range": (_STEADY_FROM, None)}
    with terminal.refusing_bad_input():
        options = WaveOptions.checked("pairs", None, None, None)
        waves = run_waves(tracks, options, ReadOptions(**reading), terminal.stage)
    bridge.write_report(waves, out)
    print(waves.summary)
    if waves.medium is None:
        raise typer.Exit(1)
    for name in ("sound_speed", "density_speed", "heading_speed"):
        print(f"{name}: {getattr(waves.medium, name):.3g} +- {waves.standard_errors[name]:.2g}")

    with picture(out / "school_sound.png", height=4.4) as figure:
        left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[3, 2.1])[0]
        panels = left.subplots(2, 3, sharex=True, sharey=True)
        for row, name in zip(panels, ("measured", "fitted"), strict=True):
            for axes, lag in zip(row, waves.correlation["lag"].values[[0, 2, 4]], strict=True):
                draw_lobes(axes, waves.correlation, name, lag)
                axes.set_title(f"{name.capitalize()}, after {lag:.1f} s")
        left.supxlabel(f"along the flow\n{CREDIT}", fontsize="medium")
        left.supylabel("across the flow", fontsize="medium")
        if waves.wake:
            draw_wake(axes := right.subplots(), waves.wake)
            axes.set_title("The wake that this sound predicts")


if __name__ == "__main__":
    typer.run(main)
