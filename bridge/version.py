"""The product's name and version, as outputs record them."""

from importlib.metadata import PackageNotFoundError, version

PRODUCT = "flockwake"


def product_version() -> str:
    try:
        return version(PRODUCT)
    except PackageNotFoundError:  # imported from a checkout that was never installed
        return "unknown"
