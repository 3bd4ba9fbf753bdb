"""``flockwake simulate``."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli import terminal

if TYPE_CHECKING:
    from bridge.jobs.simulate.recorder import Run


def simulate(
    scenario_file: Annotated[Path, typer.Argument(metavar="SCENARIO", help="A TOML file.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the trajectory, table and checkpoint go.")
    ] = Path("results/simulate"),
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with any run in DIR, or make it longer.")
    ] = False,
    movie: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="A .gif or .mp4 file, or just gif or mp4 for one in DIR."
        ),
    ] = None,
) -> None:
    """Run a scenario's agents, and write their trajectory and observables as they go.

    Exit status: 0 once finished, 1 if the run failed, 2 for bad input, 130 after Ctrl-C.
    """
    with terminal.explaining_failures():
        _run(scenario_file, out, resume, movie)


def _run(scenario_file: Path, out: Path, resume: bool, movie: str | None) -> None:
    from bridge.scenario import Scenario

    with terminal.refusing_bad_input():
        scenario = Scenario.load(scenario_file)

    from bridge.jobs.simulate.recorder import OBSERVABLES, TRAJECTORY
    from bridge.jobs.simulate.run_folder import opened_run

    with ExitStack() as held:
        with terminal.refusing_bad_input():
            if movie is not None:
                from bridge.report.movie import movie_path, write_movie

                film = movie_path(movie, out)
            run = held.enter_context(opened_run(scenario, out, resume=resume))
        _finish(run)
        terminal.show_path("Trajectory", out / TRAJECTORY)
        terminal.show_path("Observables", out / OBSERVABLES)
        if movie is not None:
            terminal.say(f"Drawing {run.written.frames:,} frames.")
            with terminal.step_progress(run.written.frames, "frame") as progress:
                write_movie(run, film, progress)
            terminal.show_path("Movie", film)


def _finish(run: "Run") -> None:
    plan, simulation = run.plan, run.simulation
    if run.finished:
        terminal.say("This run is already finished.")
        return
    terminal.say(
        f"Running {plan.agents:,} agents from step {simulation.steps:,} to {plan.steps:,}. "
        f"Obstacles and predators: {len(run.schedule.predator_names)}."
        + (f" Walls: {len(plan.walls)}." if plan.walls else "")
    )
    try:
        with terminal.step_progress(plan.steps) as progress:
            run.finish(progress)
    except (KeyboardInterrupt, SystemExit):
        terminal.say(f"Stopped at step {simulation.steps:,}. Give --resume to go on from there.")
        raise
