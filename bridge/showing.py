"""Results show themselves, though the layers that make them draw nothing.

A result only derives from `Result`. What it looks like is registered with `view_of` by a module
of the reports, which the package names here and which is imported when a result is first shown.
"""

from functools import singledispatch
from importlib import import_module

from _flockwake_display import Shown, View

_providers: list[str] = []


def provide_views(module: str) -> None:
    _providers.append(module)


@singledispatch
def view_of(result: object) -> View:
    raise NotImplementedError(f"no view is registered for {type(result).__name__}")


class Result(Shown):
    def _view(self) -> View:
        for module in _providers:
            import_module(module)
        return view_of(self)
