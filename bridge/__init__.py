"""flockwake's bridge between the two models: scenarios, coarse-graining, comparison and reports.

Its names are listed in ``__init__.pyi`` and load on first use, so that the command starts at once.
"""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import lazy_loader

_exported, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    for package in ("boids", "continuum") if name in __all__ else ():
        found = getattr(find_spec(package), "origin", None)
        if found and b"flockwake" not in Path(found).read_bytes():
            raise ImportError(f"{found} hides flockwake's `{package}`: rename it, or uninstall it")
    return _exported(name)
