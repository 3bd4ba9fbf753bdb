"""The commands that start from a scenario or from the paper."""

import tomllib
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli import terminal
from bridge.storage.output_folder import check_writable

if TYPE_CHECKING:
    import pandas as pd

    from bridge.jobs.simulate.recorder import Run
    from bridge.jobs.sweep.sweep_folder import Sweep
    from bridge.scenario import Scenario

FOLDER = Path(__file__).parents[1] / "examples"


def validate(
    scenario_file: Annotated[
        Path | None,
        typer.Argument(metavar="[SCENARIO]", help="A TOML file. Left out: the paper's case."),
    ] = None,
    out: Annotated[Path, terminal.out_option("report, metrics and fields")] = Path(
        "results/validate"
    ),
    limit: Annotated[
        bool, typer.Option("--limit", help="Extrapolate three runs to zero spacing and step.")
    ] = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="The most replicas that run at once.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run replicas on this Dask cluster.")
    ] = None,
) -> None:
    """Run agents past an obstacle and compare their wake with the theory's.

    Exit status: 0 if they agree within the tolerance, 1 if not or if the answer
    stays open, 2 for bad input.
    """
    scenario = _loaded(scenario_file)

    from bridge.jobs.validate.validation import run_validation
    from bridge.report.comparison_outputs import FILES, write_report
    from bridge.workers.batch import Batch

    with terminal.refusing_bad_input():
        check_writable(out, FILES)
    if scenario.sweep:
        terminal.say("This is the base case alone: `flockwake sweep` runs the [sweep] table.")
    batch = Batch(workers=workers, scheduler=scheduler, keep=out / "replicas", say=terminal.say)
    try:
        result = run_validation(scenario, limit, batch, terminal.stage)
    except ValueError as error:
        terminal.stop(f"Error: {error}", terminal.BAD_INPUT)
    terminal.say("Working out where the error comes from, and writing the report.")
    write_report(result, out)
    terminal.announce(result, out)


def _loaded(path: Path | None) -> "Scenario":
    with terminal.refusing_bad_input():
        from bridge.scenario import Scenario

        return Scenario() if path is None else Scenario.load(path)


def simulate(
    scenario_file: Annotated[Path, typer.Argument(metavar="SCENARIO", help="A TOML file.")],
    out: Annotated[Path, terminal.out_option("trajectory, table and checkpoint")] = Path(
        "results/simulate"
    ),
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with any run in DIR, or make it longer.")
    ] = False,
    movie: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="A .gif or .mp4 file, or just gif or mp4 for one in DIR."
        ),
    ] = None,
    colour: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="In the movie: heading, group, speed, noise or goal."),
    ] = None,
) -> None:
    """Run a scenario's agents, and write their trajectory and observables as they go.

    Exit status: 0 once finished, 1 if the run failed, 2 for bad input, 130 after Ctrl-C.
    """
    scenario = _loaded(scenario_file)

    from bridge.jobs.simulate.recorder import CATCHES, OBSERVABLES, TRAJECTORY
    from bridge.jobs.simulate.run_folder import opened_run

    with ExitStack() as held:
        with terminal.refusing_bad_input():
            if movie is not None:
                from bridge.report.movie import movie_path, movie_trait, write_movie

                film, trait = movie_path(movie, out), movie_trait(scenario, colour)
            elif colour:
                raise ValueError("--colour is for a movie: add --movie gif")
            run = held.enter_context(opened_run(scenario, out, resume=resume))
        _finish(run)
        terminal.show_path("Trajectory", out / TRAJECTORY)
        terminal.show_path("Observables", out / OBSERVABLES)
        if scenario._hunts:
            terminal.show_path(f"Catches ({len(run.simulation.catches):,})", out / CATCHES)
        if movie is not None:
            terminal.say(f"Drawing {run.written.frames:,} frames.")
            with terminal.step_progress(run.written.frames, "frame") as progress:
                write_movie(run, film, progress, trait)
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


def sweep(
    scenario_file: Annotated[
        Path, typer.Argument(metavar="SCENARIO", help="A TOML file with a [sweep] table.")
    ],
    out: Annotated[Path, terminal.out_option("table, report and finished cases")] = Path(
        "results/sweep"
    ),
    job: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="validate or simulate. Left out: validate, if there is a theory."
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="The most cases at once. Left out: one for each core."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, as tcp://HOST:8786."),
    ] = None,
) -> None:
    """Validate or simulate each combination in a [sweep] table, reusing the cases kept in DIR.

    Exit status: 0 if every case was computed, whatever its verdict; 1 if some were not; 2 for bad
    input; 130 after Ctrl-C.
    """
    scenario = _loaded(scenario_file)

    from boids.numba_guards import require_jit
    from bridge.jobs.sweep.outcome import NOT_COMPUTED
    from bridge.jobs.sweep.sweep_folder import opened_sweep
    from bridge.report.sweep_outputs import FILES, REPORT, RESULTS, write_outputs

    if scheduler is None:  # local workers inherit our environment
        require_jit()
    with ExitStack() as held:
        with terminal.refusing_bad_input():
            opened = opened_sweep(
                scenario, out, FILES, job=job, workers=workers, scheduler=scheduler
            )
            run = held.enter_context(opened)
        table = _compute(run)
        write_outputs(scenario, table, out)

    reasons = table["reason"][table["verdict"] == NOT_COMPUTED]
    if len(reasons):
        terminal.say(f"Warning: {len(reasons):,} not computed. The first: {reasons.iloc[0]}")
    tally = ", ".join(f"{name}: {count:,}" for name, count in table.value_counts("verdict").items())
    typer.echo(f"Cases: {len(table):,} ({tally}).")
    terminal.show_path("Results", out / RESULTS)
    terminal.show_path("Report", out / REPORT)
    if len(reasons):
        raise typer.Exit(terminal.FAILED)


def _compute(run: "Sweep") -> "pd.DataFrame":
    kept, pending = len(run.outcomes), len(run.pending)
    terminal.say(f"Cases kept from before: {kept:,}. To run: {pending:,}, {run.batch.place}.")
    try:
        with terminal.step_progress(kept + pending, "case") as progress:
            return run.compute(progress, terminal.say)
    except ValueError as error:
        terminal.stop(f"Error: {error}", terminal.BAD_INPUT)
    except (KeyboardInterrupt, SystemExit):
        terminal.say("The finished cases are kept. The same command goes on from there.")
        raise


def paper(
    out: Annotated[Path, terminal.out_option("report, figures and claims")] = Path("results/paper"),
) -> None:
    """Redraw the paper's figures and test its formulae against the exact linear wake.

    No agents take part; `validate` runs those.

    Exit status: 0 once the outputs are written, whatever the verdicts; 2 for bad input.
    """
    from bridge.jobs.paper.claims import judge_claims, judge_notes
    from bridge.jobs.paper.reproduction import STEPS, reproduce
    from bridge.report.paper import outputs

    with terminal.refusing_bad_input():
        check_writable(out, outputs.FILES)

    terminal.say("Computing and measuring the paper's wakes, then drawing its figures.")
    steps = STEPS + len(outputs.FIGURES)
    with terminal.step_progress(steps) as progress:
        found = reproduce(lambda done, _: progress(done, steps))
        topics, notes = judge_claims(found), judge_notes(found)
        outputs.write_outputs(
            found, topics, notes, out, lambda done, _: progress(STEPS + done, steps)
        )

    verdicts = outputs.count_verdicts(topics)
    tally = ", ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common())
    typer.echo(f"{verdicts.total()} claims ({tally}).")
    typer.echo("These test the paper's formulae against the exact linear wake, with no agents.")
    terminal.show_path("Report", out / outputs.REPORT)


def example(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The example to print.")
    ] = None,
) -> None:
    """List the example scenarios, or print one.

    To run one, save it first: flockwake example pursuit > pursuit.toml
    """
    examples = {path.stem: path.read_text("utf-8") for path in sorted(FOLDER.glob("*.toml"))}
    if name is None:
        width = max(map(len, examples))
        for stem, text in examples.items():
            typer.echo(f"{stem:{width}}  {tomllib.loads(text)['title']}")
    elif chosen := examples.get(name.removesuffix(".toml")):
        typer.echo(chosen.encode(), nl=False)  # TOML is UTF-8, whatever the terminal's encoding
    else:
        terminal.stop(
            f"Error: there is no example called {name!r}. Choose from {', '.join(examples)}.",
            terminal.BAD_INPUT,
        )
