"""LAMMPS with the agents' pressure as a tabulated pair force, in the fastest settings found."""

import ctypes
import math
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from boids.arrays import FloatArray

_TABLE_NODES = 4096


class Lammps:
    """Agents of unit mass in a periodic box from 0, under a pressure of ``strength``."""

    def __init__(
        self,
        positions: FloatArray,
        box: Sequence[float],
        *,
        support: float,
        strength: float = 1.0,
        speed: float,
        dt: float,
        threads: int = 1,
    ) -> None:
        self._dimensions = len(box)
        self._lammps = _open(threads)
        with tempfile.TemporaryDirectory() as folder:
            _write_atoms(Path(folder, "atoms"), positions, box)
            _write_table(Path(folder, "table"), len(box), support, strength)
            self.command(f"""
                package omp {threads}
                suffix omp
                units lj
                dimension {len(box)}
                atom_style atomic
                atom_modify sort 1000 0.0
                read_data "{folder}/atoms"
                mass 1 1
                velocity all set {speed!r} 0 0
                pair_style table linear {_TABLE_NODES}
                pair_coeff 1 1 "{folder}/table" W {support!r}
                # A fixed schedule, which is right only while relative motion stays in the skin.
                neighbor 0.5 bin
                neigh_modify every 5 delay 0 check no
                fix 1 all nve
                timestep {dt!r}
                run 0 post no
            """)

    def command(self, text: str) -> None:
        self._lammps.commands_string(text)

    def run(self, steps: int) -> None:
        self.command(f"run {steps} pre no post no")

    def vectors(self, name: str) -> FloatArray:
        """Positions ("x"), velocities ("v") or forces ("f"), in the order given."""
        return np.array(self._lammps.gather_atoms(name, 1, 3)).reshape(-1, 3)[:, : self._dimensions]


def _open(threads: int) -> Any:
    # MPI stays on shared memory, and the mpich wheel's library is not on the loader's path.
    os.environ.setdefault("UCX_TLS", "self,sm")
    os.environ.setdefault("FI_PROVIDER", "shm")
    os.environ["OMP_NUM_THREADS"] = str(threads)
    mpi = Path(sys.prefix, "lib", "libmpi.so.12")
    if mpi.exists():
        ctypes.CDLL(str(mpi), ctypes.RTLD_GLOBAL)
    try:
        from lammps import lammps
    except ImportError:
        raise ImportError('LAMMPS is in the bench extra: pip install ".[bench]"') from None
    return lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"])


def _write_atoms(path: Path, positions: FloatArray, box: Sequence[float]) -> None:
    count = len(positions)
    ranges = [*((0, side) for side in box), (-0.5, 0.5)]
    lines = [f"{low} {high} {x}lo {x}hi" for (low, high), x in zip(ranges, "xyz", strict=False)]
    header = "\n".join([f"flock\n\n{count} atoms\n1 atom types", *lines, "\nAtoms # atomic\n"])
    rows = np.column_stack([np.arange(count) + 1, positions, np.zeros(count)])[:, :4]
    np.savetxt(path, rows, "%d 1 %.17g %.17g %.17g", header=header, comments="")


def _write_table(path: Path, dimensions: int, support: float, strength: float) -> None:
    """The nodes are even in r^2, as LAMMPS stores them, so that it does not spline them again."""
    nearest = 1e-4
    r = np.sqrt(np.linspace(nearest**2, support**2, _TABLE_NODES))
    q = r / support
    peak = strength * (9 if dimensions == 2 else 495 / 32) / (math.pi * support**dimensions)
    energy = peak * (1 - q) ** 6 * (1 + 6 * q + 35 / 3 * q**2)
    force = 56 / 3 * peak / support * q * (1 - q) ** 5 * (1 + 5 * q)
    rows = np.column_stack([np.arange(_TABLE_NODES) + 1, r, energy, force])
    header = f"W\nN {_TABLE_NODES} RSQ {nearest!r} {support!r}\n"
    np.savetxt(path, rows, "%d %.17g %.17g %.17g", header=header, comments="")
