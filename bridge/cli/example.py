"""``flockwake example``. Each TOML file in ``bridge/examples`` is an example."""

import tomllib
from pathlib import Path
from typing import Annotated

import typer

from bridge.cli import terminal

FOLDER = Path(__file__).parents[1] / "examples"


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
