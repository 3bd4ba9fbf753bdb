"""The product's name and version, as outputs record them."""

import hashlib
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

PRODUCT = "flockwake"


def product_version() -> str:
    try:
        return version(PRODUCT)
    except PackageNotFoundError:  # imported from a checkout that was never installed
        return "unknown"


def made_by(format_version: int) -> dict[str, str | int]:
    """What every output records."""
    return {
        "format_version": format_version,
        "product": PRODUCT,
        "product_version": product_version(),
    }


@cache
def product_fingerprint() -> str:
    """The version with a digest of the source, which in a checkout changes under one version."""
    root = Path(__file__).parents[2]
    names = sorted(
        path.relative_to(root).as_posix()
        for package in ("boids", "bridge", "continuum")
        for path in (root / package).rglob("*.py")
        if path.stem.isidentifier() and path.parent.name.isidentifier()  # no editor's litter
    )
    source = b"\0".join((root / name).read_bytes().replace(b"\r\n", b"\n") for name in names)
    return f"{product_version()}+{hashlib.sha256(source).hexdigest()[:12]}"
