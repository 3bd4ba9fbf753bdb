"""The ``flockwake`` command. Each subcommand imports its numerical libraries only when it runs."""

import atexit
import gc
import signal
import sys
from typing import Annotated

import typer

from bridge.cli.agent_commands import example, paper, simulate, sweep, validate
from bridge.cli.terminal import explaining_failures
from bridge.cli.track_commands import coarse_grain, compare, describe, waves
from bridge.storage.version import PRODUCT, product_version

app = typer.Typer(
    name=PRODUCT,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in validate, simulate, sweep, describe, coarse_grain, compare, waves, paper, example:
    app.command()(explaining_failures()(_command))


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
    app(prog_name=PRODUCT)
