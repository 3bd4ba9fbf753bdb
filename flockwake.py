"""Flocks and their wakes: agents in `boids`, the theory in `continuum`, and both in `bridge`.

Each of the three is loaded when it is first used. Other projects have packages of those names, so
this module stands outside ours, where it can still say which one is in the way.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import boids
    import bridge
    import continuum

__all__ = ["boids", "bridge", "continuum"]

_REINSTALL = "install flockwake again with pip's --force-reinstall"


def _find_clash() -> str | None:
    """What stands in the place of one of our packages, and the remedy. None if nothing does."""
    for package in __all__:
        spec = find_spec(package)
        if spec is None or not spec.has_location or spec.origin is None:
            return (
                f"flockwake's package `{package}` has lost its files, as happens when another "
                f"package of that name is uninstalled. To restore them, {_REINSTALL}."
            )
        found = Path(spec.origin)
        if b"flockwake" in found.read_bytes():  # each of our packages names it in its docstring
            continue
        if found == Path(__file__).parent / package / "__init__.py":
            return (
                f"another project's `{package}` has overwritten flockwake's in {found.parent}. "
                f"Run `pip uninstall {package}` and {_REINSTALL}, or give flockwake a virtual "
                "environment of its own."
            )
        return (
            f"{found} hides flockwake's package `{package}`. If it is yours, rename it. "
            f"Otherwise run `pip uninstall {package}`, or give flockwake a virtual environment "
            "of its own."
        )
    return None


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(f"module 'flockwake' has no attribute {name!r}")
    if clash := _find_clash():
        raise ImportError(clash)
    return globals().setdefault(name, import_module(name))  # type: ignore[no-any-return]


def __dir__() -> list[str]:
    return __all__


def main() -> None:
    """Run the ``flockwake`` command on ``sys.argv``."""
    if clash := _find_clash():
        print(f"Error: {clash}", file=sys.stderr)
        sys.exit(2)
    import_module("bridge.cli").main()


if __name__ == "__main__":
    main()
