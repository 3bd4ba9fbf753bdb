"""The options of every command that reads tracks."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from bridge.cli import terminal
from bridge.tracks.options import ReadOptions

_OPTIONS: dict[str, tuple[type, str, str]] = {
    "columns": (str, "NAMES", "Such as id=TRACK,x=east; or all names in order: id,frame,x,y."),
    "unit": (str, "NAME", "The unit of length, for labels. Nothing is converted."),
    "frame_rate": (float, "FPS", "Frames per second."),
    "time_step": (float, "DT", "The duration of one step, in a dump, GSD or XYZ file."),
    "dimensions": (int, "2|3", "2 leaves z out, and 3 keeps it."),
    "box": (str, "LX,LY[,LZ]", "A box that is periodic from 0, for a table or an array."),
    "decimal": (str, ".|,", "The decimal mark."),
    "duplicates": (str, "first|mean|keep", "What to do with a repeated frame and individual."),
    "axes": (str, "NAMES", "An array's axes, if not frame,id,xy."),
    "velocities": (str, "stored|positions", "Where they come from. Default: stored, if any are."),
    "part": (str, "NAME|each|mean", "The body part to follow. Default: their mean."),
    "min_confidence": (float, "P", "Points below it are dropped. Default: 0.1. 0 keeps all."),
    "variable": (str, "NAME", "Which array or table, in a file that has several."),
    "types": (str, "NAMES", "The particle types to keep, with commas between."),
    "scale": (float, "FACTOR", "A factor on lengths. It also leaves degrees as they are."),
    "resample": (float, "INTERVAL", "Interpolate everybody to one clock with this interval."),
    "frame_range": (str, "FIRST:LAST", "The frames to read. Either end may be left out."),
    "max_speed": (float, "SPEED", "Drop stray positions, which only a faster move reaches."),
}


def reads_tracks(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a command's keyword ``reading: ReadOptions`` into one option for each of its fields."""

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        chosen = {name: given.pop(name) for name in _OPTIONS}
        with terminal.refusing_bad_input():
            chosen["box"] = number_list("--box", chosen["box"])
            chosen["frame_range"] = _frame_range(chosen["frame_range"])
            reading = ReadOptions(**{k: value for k, value in chosen.items() if value is not None})
        command(**given, reading=reading)

    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    parameters += [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, typer.Option(metavar=metavar, help=text)],
        )
        for name, (kind, metavar, text) in _OPTIONS.items()
    ]
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_options


def _frame_range(text: str | None) -> tuple[int | None, int | None] | None:
    if text is None:
        return None
    found = re.fullmatch(r"\s*(-?\d+)?\s*[:,]\s*(-?\d+)?\s*", text)
    if not found:
        raise ValueError(f"--frame-range must be FIRST:LAST, as in 100:200, not {text!r}")
    first, last = (None if end is None else int(end) for end in found.groups())
    return first, last


def number_list(option: str, text: str | None) -> tuple[float, ...] | None:
    try:
        return None if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        raise ValueError(f"{option} must be numbers with commas between, not {text!r}") from None
