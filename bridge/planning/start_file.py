"""The user's own starting arrays, from a ``.npy`` or ``.npz`` file."""

import hashlib
import zipfile
import zlib
from pathlib import Path

import numpy as np

from boids import checks
from bridge.aliases import FloatArray


def read_start(path: Path) -> tuple[FloatArray, FloatArray | None]:
    """Positions, and velocities if the file has them."""
    with path.open("rb") as file:
        try:
            stored = np.load(file, allow_pickle=False)
            arrays = {"positions": stored} if isinstance(stored, np.ndarray) else dict(stored)
        except (ValueError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error):
            raise ValueError(
                f"agents.start: {path} is damaged, or holds something other than arrays of "
                "numbers. Write it with numpy.save or numpy.savez"
            ) from None
    if not {"positions"} <= set(arrays) <= {"positions", "velocities"}:
        raise ValueError(
            f"agents.start: {path} must hold an array named positions and may hold one named "
            f"velocities, but it holds {', '.join(arrays) or 'none'}"
        )
    checked = {
        name: checks.agent_vectors(f"the {name} in {path}", array) for name, array in arrays.items()
    }
    if len({array.shape for array in checked.values()}) > 1:
        raise ValueError(f"agents.start: the positions and velocities in {path} differ in shape")
    return checked["positions"], checked.get("velocities")


def start_digest(path: Path) -> str:
    """A fingerprint of the numbers, wherever the file is and however it was packed."""
    digest = hashlib.sha256()
    for array in read_start(path):
        if array is not None:
            digest.update(repr(array.shape).encode() + array.astype("<f8").tobytes())
    return digest.hexdigest()
