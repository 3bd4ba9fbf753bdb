"""How things show themselves: as text, as a notebook's HTML, on axes, and by a progress bar.

`bridge` uses this too. It imports matplotlib only to draw, and never needs IPython.
"""

import base64
import io
import sys
import textwrap
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from html import escape
from itertools import islice
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZE = (6.4, 4.4)  # inches
_MOST_FACTS = 30
_LONGEST = 300  # characters of a title or a fact
_CELL = 'style="text-align: left; padding: 0.15em 1em 0.15em 0"'
_WARNING = 'style="border-left: 4px solid #b7791f; padding-left: 0.6em"'
_SECONDS_PER_UPDATE = 0.25
_PATIENCE = 1.0  # seconds, after which work that is usually quick gets a bar
_SILENT = nullcontext(lambda done, total: None)

_busy = ContextVar("a bar is open", default=False)


@dataclass(frozen=True, kw_only=True)
class View:
    """All of it is plain text, which may be a user's."""

    title: str
    paragraphs: Sequence[str] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    draw: Callable[["Axes"], object]
    image: Callable[[], str | None] | None = None
    """The address of a picture for HTML, or None for none. By default it is what ``draw`` makes."""

    def text(self) -> str:
        paragraphs = [*self.paragraphs, *(f"Warning: {each}" for each in self.warnings)]
        lines = [_cut(self.title), *(f"  {name}: {value}" for name, value in self._rows())]
        return "\n".join([*lines, *(textwrap.fill(each, 100) for each in paragraphs)])

    def html(self) -> str:
        """It sets no colours for text, so that it suits a dark notebook too."""
        title = escape(_cut(self.title))
        rows = "".join(
            f"<tr><th {_CELL}>{escape(name)}</th><td {_CELL}>{escape(value)}</td></tr>"
            for name, value in self._rows()
        )
        parts = [f'<table style="margin: 0">{rows}</table>'] if rows else []
        if address := self.image() if self.image else self._drawn():
            parts.append(f'<img src="{address}" alt="{title}" style="max-width: 100%">')
        # Without these classes, a notebook would typeset whatever lies between two dollar signs.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{title}</b></p>'
            + "".join(f"<p>{escape(each)}</p>" for each in self.paragraphs)
            + "".join(f"<p {_WARNING}>{escape(each)}</p>" for each in self.warnings)
            + '<div style="display: flex; flex-wrap: wrap; gap: 1em; align-items: flex-start">'
            + f"{''.join(parts)}</div></div>"
        )

    def _rows(self) -> list[tuple[str, str]]:
        rows = [(name, _cut(value)) for name, value in islice(self.facts.items(), _MOST_FACTS)]
        if left := len(self.facts) - len(rows):
            rows.append(("and", f"{left:,} more"))
        return rows

    def _drawn(self) -> str:
        import matplotlib.style
        from matplotlib.figure import Figure

        with matplotlib.style.context("default"):
            figure, png = Figure(figsize=_SIZE, layout="compressed"), io.BytesIO()
            self.draw(figure.add_subplot())
            figure.savefig(png, format="png", dpi=90, bbox_inches="tight")
        return data_address("png", png.getvalue())


class Shown:
    """Gives a class that has a `View` its text, its HTML and `plot`."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # A dataclass writes a __repr__ of all its fields, unless the class itself has one.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def _view(self) -> View:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._view().text()

    def _repr_html_(self) -> str:
        return self._view().html()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the main picture on ``ax``, or else in a new figure, and return the axes."""
        return plotted(self._view(), ax)


def plotted(view: View, ax: "Axes | None") -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="compressed").add_subplot()
    view.draw(ax)
    return ax


def data_address(kind: str, image: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(image).decode('ascii')}"


def _cut(text: str) -> str:
    """Also made safe to print: a path may hold bytes that are no characters."""
    text = text.encode(errors="replace").decode()
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 1]}…"


def notebook_progress(
    purpose: str, unit: str = "step", *, at_once: bool = False
) -> AbstractContextManager[Callable[[int, int], None]]:
    """A ``progress(done, total)``. Its bar goes when the work ends, and work within it has none."""
    ipython = sys.modules.get("IPython")
    shell = ipython and ipython.get_ipython()
    if not hasattr(shell, "kernel") or _busy.get():
        return _SILENT
    return _Bar(purpose, unit, at_once)


class _Bar(AbstractContextManager[Callable[[int, int], None]]):
    def __init__(self, purpose: str, unit: str, at_once: bool) -> None:
        self._purpose, self._unit, self._at_once = purpose, unit, at_once
        self._handle: Any = None
        self._began = time.monotonic()
        self._due = self._began + (0 if at_once else _PATIENCE)

    def __enter__(self) -> Callable[[int, int], None]:
        if self._at_once:
            self._show("<progress></progress>", self._purpose)
        self._token = _busy.set(True)
        return self._update

    def __exit__(self, *_: object) -> None:
        _busy.reset(self._token)
        if self._handle:
            self._handle.update({"text/plain": "", "text/html": ""}, raw=True)

    def _update(self, done: int, total: int) -> None:
        if (now := time.monotonic()) < self._due or not 0 < done < total:
            return
        self._due = now + _SECONDS_PER_UPDATE
        left = (now - self._began) * (total - done) / done
        wait = f"{left:.0f} s" if left < 100 else f"{left / 60:,.0f} minutes"
        words = f"{self._purpose}: {self._unit} {done:,} of {total:,}, about {wait} left"
        self._show(f'<progress value="{done}" max="{total}"></progress>', words)

    def _show(self, bar: str, words: str) -> None:
        content = {"text/plain": words, "text/html": f"{bar} {escape(words)}"}
        if self._handle:
            self._handle.update(content, raw=True)
        else:
            display = sys.modules["IPython"].display.display
            self._handle = display(content, raw=True, display_id=True)
