"""JSON, NetCDF and CSV outputs."""

import json
import math
from collections.abc import Mapping
from pathlib import Path

import xarray as xr


def write_json(path: Path, content: Mapping[str, object]) -> None:
    """Write strict JSON, in which a number that is not finite becomes null."""
    path.write_text(json.dumps(_finite(content), indent=2, allow_nan=False) + "\n", "utf-8")


def _finite(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_netcdf(path: Path, fields: xr.Dataset, attributes: Mapping[str, object]) -> None:
    """Write classic NetCDF, which xarray opens with nothing but scipy."""
    storable = {  # its integers have 32 bits
        name: str(value) if isinstance(value, int) and abs(value) >= 2**31 else value
        for name, value in attributes.items()
    }
    fields.assign_attrs(storable).to_netcdf(path, engine="scipy")


def as_cell(text: str) -> str:
    """Text for a CSV file, marked so that no spreadsheet runs it as a formula."""
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky else text
