"""What every command shows: messages, progress, a verdict and the exit status."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from bridge.storage.encodings import readable

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

_LOG_LINES = 10
if TYPE_CHECKING:
    from bridge.agreement.comparison import Comparison


def say(message: str) -> None:
    """Tell the user how the work goes, as plain text on standard error."""
    typer.echo(readable(message), err=True)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        say(f"Warning: {message}")


def show_path(label: str, path: Path) -> None:
    typer.echo(f"{label}: {readable(str(path))}")


def out_option(outputs: str) -> Any:
    return typer.Option(metavar="DIR", help=f"Where the {outputs} go.")


def stop(message: str, status: int) -> NoReturn:
    say(message)
    raise typer.Exit(status)


@contextmanager
def refusing_bad_input() -> Iterator[None]:
    """Wrap the checks that come before long work: what they raise is the user's to mend."""
    try:
        with _plain_warnings():
            yield
    except ValueError as error:
        stop(f"Error: {error}", BAD_INPUT)
    except OSError as error:
        stop(f"Error: {_describe(error)}", BAD_INPUT)


@contextmanager
def explaining_failures() -> Iterator[None]:
    """Wrap a whole command, so that the ways in which good input can fail end in one message."""
    try:
        with _plain_warnings():
            yield
    except KeyboardInterrupt:
        stop("Interrupted.", INTERRUPTED)
    except RuntimeError as error:
        if not str(error).startswith("NUMBA_DISABLE_JIT"):
            raise
        stop(f"Error: {error}", BAD_INPUT)
    except ImportError as error:
        if error.name != "numba" or error.__cause__:  # a cause is kept only if it was asked for
            raise
        stop(f"Error: {error}", FAILED)
    except FloatingPointError as error:
        stop(f"Error: {error}", FAILED)
    except MemoryError:
        stop("Error: out of memory. Close other programs, or make the run smaller.", FAILED)
    except OSError as error:
        stop(f"Error: {_describe(error)}", FAILED)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: warn([str(message)])
        yield


def _describe(error: OSError) -> str:
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)


def stage(purpose: str, size: int, unit: str) -> AbstractContextManager[Callable[[int, int], None]]:
    say(f"{purpose}.")
    return step_progress(size, unit)


@contextmanager
def step_progress(steps: int, unit: str = "step") -> Iterator[Callable[[int, int], None]]:
    """A ``progress(done, steps)`` that draws a bar on a terminal, and elsewhere logs each tenth."""
    from rich import console, progress

    screen = console.Console(stderr=True)
    if not screen.is_interactive:
        yield _progress_log(unit)
        return
    with progress.Progress(
        progress.SpinnerColumn(),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        f"{unit}s",
        progress.TimeElapsedColumn(),
        "elapsed",
        progress.TimeRemainingColumn(),
        "left",
        console=screen,
    ) as bar:
        task = bar.add_task("", total=steps)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _progress_log(unit: str) -> Callable[[int, int], None]:
    logged = 0

    def log(done: int, steps: int) -> None:
        nonlocal logged
        if (due := _LOG_LINES * done // steps) > logged:
            logged = due
            say(f"  {done / steps:4.0%}  {unit} {done:,} of {steps:,}")

    return log


def announce(result: "Comparison", out: Path, details: Iterable[str] = ()) -> None:
    """Show the warnings, the verdict and the report's place, and exit with the verdict's status."""
    from bridge.report.comparison_outputs import REPORT, explain
    from bridge.report.page import percent

    warn(result.warnings)
    verdict, error = result.verdict.capitalize(), result.judged_error
    typer.echo(f"{verdict}: error {percent(error)}, tolerance {percent(result.tolerance)}.")
    for line in (*explain(result), *details):
        typer.echo(line)
    show_path("Report", out / REPORT)
    if not result.passed:
        raise typer.Exit(FAILED)
