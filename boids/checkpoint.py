"""The checkpoint file: a NumPy ``.npz`` of plain arrays and a JSON header, with no pickle."""

import dataclasses
import json
import os
import uuid
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from boids import forces

FORMAT_VERSION = 1
_FORMAT = "flockwake checkpoint"
_BUILT_IN = {
    kind.__name__: kind
    for kind in (
        forces.Pressure,
        forces.Attraction,
        forces.Alignment,
        forces.Obstacle,
        forces.PathPredator,
        forces.Pursuer,
        forces.Cruise,
    )
}

PathLike: TypeAlias = str | os.PathLike[str]
Arrays: TypeAlias = dict[str, NDArray[Any]]


def write(path: PathLike, header: Mapping[str, Any], arrays: Arrays) -> None:
    """Write beside ``path`` and rename, so that a crash leaves the old file whole."""
    stamp = {"format": _FORMAT, "format_version": FORMAT_VERSION, "product_version": _version()}
    try:
        text = json.dumps({**stamp, **header}, default=_plain)
    except TypeError as error:
        raise ValueError(f"a checkpoint holds only numbers, text and lists: {error}") from None
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    contents: dict[str, Any] = {"header": np.frombuffer(text.encode(), np.uint8), **arrays}
    try:
        with partial.open("wb") as file:
            np.savez(file, **contents)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def read(path: PathLike) -> tuple[dict[str, Any], Arrays]:
    with Path(path).open("rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                arrays = {name: archive[name] for name in archive.files}
            header = json.loads(arrays.pop("header").tobytes())
            name, version = header["format"], header["format_version"]
        except (KeyError, TypeError):
            name = version = None
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            OSError,
            RuntimeError,
            ValueError,
        ) as error:
            raise ValueError(f"{path} is truncated, damaged or no checkpoint: {error}") from None
    if name != _FORMAT:
        raise ValueError(f"{path} is not a flockwake checkpoint")
    if version != FORMAT_VERSION:
        raise ValueError(
            f"{path} has checkpoint format {version}, and this flockwake reads up to "
            f"{FORMAT_VERSION}: upgrade flockwake"
        )
    return header, arrays


def describe(parameters: Any) -> dict[str, Any]:
    """A force or a cruise, as data."""
    name = type(parameters).__name__
    if not dataclasses.is_dataclass(parameters):
        raise ValueError(f"{name} cannot be saved, as it is not a dataclass")
    fields = {f.name: getattr(parameters, f.name) for f in dataclasses.fields(parameters) if f.init}
    if isinstance(parameters, forces.CustomForce):
        return {"custom": name, "fields": fields}
    kind = next(kind for kind, base in _BUILT_IN.items() if isinstance(parameters, base))
    return {"kind": kind, "fields": fields}


def rebuild(description: Mapping[str, Any], custom_forces: Iterable[type] = ()) -> Any:
    """The inverse of `describe`. A file never chooses what code runs: the caller names it."""
    fields = {name: _tupled(value) for name, value in description["fields"].items()}
    if "kind" in description:
        return _BUILT_IN[description["kind"]](**fields)
    name = description["custom"]
    for kind in custom_forces:
        if getattr(kind, "__name__", None) == name:
            return kind(**fields)
    raise ValueError(f"it uses a force of your own: give its class, as custom_forces=[{name}]")


def _plain(value: object) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{value!r} is none of these")


def _tupled(value: Any) -> Any:
    return tuple(map(_tupled, value)) if isinstance(value, list) else value


def _version() -> str:
    try:
        return metadata.version("flockwake")
    except metadata.PackageNotFoundError:
        return "unknown"
