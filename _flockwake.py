"""The command's entry point, and the diagnosis of a package that has taken the name of ours.

Other projects install packages called ``boids`` and ``continuum``, and a user's script may have any
name. This module stands outside our packages, so that it still loads when they do not.
"""

import sys
from importlib.util import find_spec
from pathlib import Path

# A public name in each package's __init__.py, by which ours is recognised without importing it.
_SIGNATURES = {"boids": b"PathPredator", "continuum": b"steady_wake", "bridge": b"compare_tracks"}
_REINSTALL = "install flockwake again with pip's --force-reinstall"


class JitDisabledError(RuntimeError):
    """numba's compiler is switched off. It is defined here so that catching it imports nothing."""


def find_clash() -> str | None:
    """What stands in the place of one of our packages, and the remedy. None if nothing does."""
    for package, signature in _SIGNATURES.items():
        spec = find_spec(package)
        if spec is None or not spec.has_location or spec.origin is None:
            return (
                f"flockwake's package `{package}` has lost its files, as happens when another "
                f"package of that name is uninstalled. To restore them, {_REINSTALL}."
            )
        found = Path(spec.origin)
        if signature in found.read_bytes():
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


def exit_on_clash() -> None:
    """Called only after a failure, so that a sound installation pays nothing for the check."""
    if clash := find_clash():
        print(f"Error: {clash}", file=sys.stderr)
        sys.exit(2)


def main() -> None:
    try:
        from bridge.cli import main as command
    except Exception:  # a stranger's package may fail in any way
        exit_on_clash()
        raise
    command()
