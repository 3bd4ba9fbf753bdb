"""A progress bar in a notebook, for `boids` and `bridge`. Anywhere else it shows nothing."""

import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from html import escape
from typing import Any

_SECONDS_PER_UPDATE = 0.25
_PATIENCE = 1.0  # seconds, after which work that is usually quick gets a bar
_SILENT = nullcontext(lambda done, total: None)

_busy = ContextVar("a bar is open", default=False)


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
