"""JSON and NetCDF outputs, each saying what made it."""

import json
import math
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from bridge.scenario import Scenario
from bridge.version import PRODUCT, product_version


def provenance(scenario: Scenario | None, format_version: int) -> dict[str, str | int]:
    """What every output records. The scenario is TOML, which unlike JSON can hold ``inf``."""
    made: dict[str, str | int] = {
        "format_version": format_version,
        "product": PRODUCT,
        "product_version": product_version(),
    }
    if scenario:
        made |= {"seed": scenario.agents.seed, "scenario": scenario.to_toml()}
    return made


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
