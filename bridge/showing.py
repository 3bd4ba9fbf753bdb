"""Results show themselves, though the layers that make them draw nothing.

A result only derives from `Result`. The reports register its look with `view_of`, and are imported
when a result is first shown.
"""

from functools import singledispatch
from importlib import import_module

from boids.notebook import Shown, View


@singledispatch
def view_of(result: object) -> View:
    raise NotImplementedError(f"no view is registered for {type(result).__name__}")


class Result(Shown):
    def _view(self) -> View:
        import_module("bridge.report.views")
        return view_of(self)
