"""The checkpoint file: a NumPy ``.npz`` of plain arrays and a JSON header, with no pickle."""

import dataclasses
import functools
import inspect
import json
import os
import uuid
import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module, metadata
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from boids.arrays import NamedArrays
from boids.forces.base import BUILT_IN, CustomForce
from boids.stepper import Epoch, Settings

FORMAT_VERSION = 4
_FORMAT = "flockwake checkpoint"
_FIELD = "flockwake_field_array_"
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_DESCRIBED = [field.name for field in dataclasses.fields(Settings) if "described" in field.metadata]

PathLike: TypeAlias = str | os.PathLike[str]


def write(path: PathLike, header: Mapping[str, Any], arrays: NamedArrays) -> None:
    """Write beside ``path`` and rename, so that a crash leaves the old file whole."""
    stamp = {"format": _FORMAT, "format_version": FORMAT_VERSION, "product_version": _version()}
    arrays = dict(arrays)

    def stored_apart(value: object) -> Any:
        if not isinstance(value, _Array):
            return _plain(value)
        arrays[name := f"{_FIELD}{len(arrays)}"] = value.values
        return {_FIELD: name}

    try:
        text = json.dumps({**stamp, **header}, default=stored_apart)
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


def read(path: PathLike) -> tuple[dict[str, Any], NamedArrays]:
    def with_array(entry: dict[str, Any]) -> Any:
        return arrays.pop(entry[_FIELD]) if entry.keys() == {_FIELD} else entry

    with Path(path).open("rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                arrays = {name: archive[name] for name in archive.files}
            header = json.loads(arrays.pop("header").tobytes(), object_hook=with_array)
            name, version = header["format"], header["format_version"]
        except (KeyError, TypeError):
            name = version = None
        except _UNREADABLE as error:
            raise ValueError(f"{path} is truncated, damaged or no checkpoint: {error}") from None
    if name != _FORMAT:
        raise ValueError(f"{path} is not a flockwake checkpoint")
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"{path} has checkpoint format {version}, and this flockwake reads up to "
            f"{FORMAT_VERSION}: upgrade flockwake"
        )
    return header, arrays


def migrate(header: dict[str, Any], arrays: NamedArrays) -> None:
    """Bring what `read` gave up to the present format, in place."""
    if header["format_version"] == 1:  # which had other names for the parts of the cell list
        header["epoch"] = Epoch()._asdict()
        arrays["cell_list_shape"] = np.array(header.pop("pencils"))
        for old, new in ("starts", "starts"), ("along", "cells"), ("travel", "displacements"):
            arrays[f"cell_list_{new}"] = arrays.pop(old)
    if header["format_version"] <= 3:  # which had no individuals
        header |= {"trait_names": [], "founders": arrays["positions"].shape[-1]}
        arrays["catches"] = np.empty(0)


def fill(arrays: NamedArrays, saved: NamedArrays) -> None:
    """Overwrite each of ``arrays`` with the saved one of its name."""
    for name, array in arrays.items():
        if saved[name].shape != array.shape or not np.isfinite(saved[name]).all():
            raise ValueError(f"its {name} do not fit its agents")
        array[...] = saved[name]


def describe_settings(settings: Settings) -> dict[str, Any]:
    """Their part of the header: an entry for each described field, and one for the plain rest."""
    plain = dict(vars(settings))
    described = {name: plain.pop(name) for name in _DESCRIBED}
    return {name: _each(describe, value) for name, value in described.items()} | {"settings": plain}


def rebuild_settings(header: Mapping[str, Any], custom_forces: Iterable[type]) -> dict[str, Any]:
    """The keywords of `Simulation`, from what `describe_settings` gave."""
    build = functools.partial(rebuild, custom_forces=tuple(custom_forces))
    fields = dataclasses.fields(Settings)
    required = {field.name for field in fields if field.default is dataclasses.MISSING}
    names = [name for name in _DESCRIBED if name in header or name in required]
    return {name: _each(build, header[name]) for name in names} | dict(header["settings"])


def _each(convert: Callable[[Any], Any], value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [convert(item) for item in value]
    return None if value is None else convert(value)


def describe(parameters: Any) -> dict[str, Any]:
    """A force, cruise, rule or wall, as data. A subclass of a built-in one counts as that one."""
    name = type(parameters).__name__
    if not dataclasses.is_dataclass(parameters):
        raise ValueError(f"{name} cannot be saved, as it is not a dataclass")
    fields = {f.name: getattr(parameters, f.name) for f in dataclasses.fields(parameters) if f.init}
    if isinstance(parameters, CustomForce):
        return {"custom": name, "fields": _marking_arrays(fields)}
    kind = next(base for base in type(parameters).__mro__ if base in BUILT_IN.values())
    if inspect.isabstract(kind):
        raise ValueError(f"{name} cannot be saved, as it is not defined in the package boids")
    return {"kind": kind.__name__, "fields": fields}


def rebuild(description: Mapping[str, Any], custom_forces: Iterable[type] = ()) -> Any:
    """The inverse of `describe`. A file never chooses what code runs: the caller names it."""
    fields = {name: _tupled(value) for name, value in description["fields"].items()}
    if "kind" in description:
        if (name := description["kind"]) not in BUILT_IN:  # its module may not be loaded yet
            getattr(import_module("boids"), name, None)
        return BUILT_IN[name](**fields)
    name = description["custom"]
    for kind in custom_forces:
        if getattr(kind, "__name__", None) == name:
            return kind(**fields)
    raise ValueError(f"it uses a force of your own: give its class, as custom_forces=[{name}]")


@dataclasses.dataclass(frozen=True)
class _Array:
    """One in a custom force. It is stored beside the header, so that it comes back as it was."""

    values: Any


def _marking_arrays(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _marking_arrays(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_marking_arrays, value))
    return _Array(value) if isinstance(value, np.ndarray) and not value.dtype.hasobject else value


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
