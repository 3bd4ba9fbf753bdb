"""flockwake's fast simulator of flocking agents. It knows no field theory.

Its names are listed in ``__init__.pyi`` and load on first use, so that ``--help`` needs no numba.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

import lazy_loader

_exported, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name not in __all__ and name.isidentifier() and find_spec(f"boids.{name}"):
        return import_module(f"boids.{name}")
    return _exported(name)
