"""The ``flockwake`` command. Each subcommand imports its numerical libraries only when it runs."""

import atexit
import gc
import signal
import sys
from typing import Annotated

import typer

from bridge.cli.coarse_grain import coarse_grain
from bridge.cli.compare import compare
from bridge.cli.describe import describe
from bridge.cli.example import example
from bridge.cli.paper import paper
from bridge.cli.simulate import simulate
from bridge.cli.sweep import sweep
from bridge.cli.validate import validate
from bridge.cli.waves import waves
from bridge.storage.version import PRODUCT, product_version

app = typer.Typer(
    name=PRODUCT,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(validate)
app.command()(simulate)
app.command()(sweep)
app.command()(describe)
app.command()(coarse_grain)
app.command()(compare)
app.command()(waves)
app.command()(paper)
app.command()(example)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"{PRODUCT} {product_version()}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """The wake that an obstacle leaves in a flock: agents against continuum theory."""


def main() -> None:
    # Exit by an exception, so that half-written files are cleared away as after Ctrl-C.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Libraries make a million lasting objects, which the collector need not visit again and again.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        app()
    except Exception:
        from _flockwake import exit_on_clash

        exit_on_clash()
        raise
