"""The long Fourier modes of a 2-D flock's density and flux, frame by frame."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from bridge.aliases import ComplexArray, FloatArray, IntArray
from bridge.planning.listening import USUAL_WAVENUMBER, Band

# Over the mean spacing. A small flock has too few long waves, so its range is stretched up to this.
HIGHEST_WAVENUMBER = 0.45
_RANGE = 3.5  # the highest wavenumber over the lowest; viscosity changes over more
_ENOUGH_MODES, _MOST_MODES = 10, 72
_ALONG = math.radians(20)
_MOST_ORDERS = 2000  # along one axis
_MIXED = np.arange(-1.5, 2, 0.5).tolist()  # orders; the taper's main lobe ends at two


@dataclass(frozen=True, kw_only=True)
class Region:
    """A rectangle that the flock fills. Along an axis that is not periodic it is only a window."""

    origin: tuple[float, ...]
    sides: tuple[float, ...]
    periodic: tuple[bool, ...]

    def orders(self, lowest: float, highest: float) -> IntArray:
        """The whole numbers of waves along each side, for one of each pair k and -k in a range."""
        units = math.tau / np.array(self.sides)
        along, across = np.minimum(highest / units, _MOST_ORDERS).astype(int)
        orders = np.mgrid[-along : along + 1, : across + 1].reshape(2, -1).T
        sizes = np.linalg.norm(orders * units, axis=1)
        # A window's taper has waves of the first order itself.
        clear = (np.abs(orders) > np.where(self.periodic, 0, 1)).any(axis=1)
        upper = (orders[:, 1] > 0) | (orders[:, 0] > 0)
        orders = orders[clear & upper & (sizes >= lowest) & (sizes <= highest)]
        chosen = np.random.default_rng(0).permutation(len(orders))[:_MOST_MODES]
        return np.asarray(orders[np.sort(chosen)])

    def chosen_orders(self, wavenumbers: Band | None, spacing: float) -> IntArray:
        if wavenumbers and wavenumbers[1] * spacing > math.tau:
            raise ValueError(
                f"--wavenumbers reach to waves that are shorter than the spacing, {spacing:.3g}: "
                f"{HIGHEST_WAVENUMBER / spacing:.2g} would be a usual highest one"
            )
        return self.orders(*wavenumbers) if wavenumbers else self.default_orders(spacing)

    def default_orders(self, spacing: float) -> IntArray:
        for highest in np.geomspace(USUAL_WAVENUMBER, HIGHEST_WAVENUMBER, 12) / spacing:
            if len(orders := self.orders(highest / _RANGE, highest)) >= _ENOUGH_MODES:
                break
        return orders

    @property
    def mixing(self) -> tuple[FloatArray, FloatArray]:
        """The changes of wavevector that a window's taper mixes into a mode, and their weights."""
        orders = np.array(list(product(*([0] if each else _MIXED for each in self.periodic))))
        hann = np.sinc(orders) + (np.sinc(orders - 1) + np.sinc(orders + 1)) / 2
        weights = np.square(hann).prod(axis=1)
        return math.tau * orders / self.sides, weights / weights.sum()


class Sighting(NamedTuple):
    """Everybody at one tick of an even clock. Without ``ids``, nobody can be followed."""

    tick: int
    positions: FloatArray
    velocities: FloatArray
    ids: NDArray[Any] | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Modes:
    """The first axis of each array but ``wavevectors`` is the frame."""

    region: Region
    wavevectors: FloatArray
    ticks: IntArray
    interval: float
    amplitudes: ComplexArray
    """Means of exp(-i k.x), as (frame, 5, mode): times 1, times each part of v - drift, and times
    those again with a random sign for each individual, which leaves only what they do alone."""
    drift: FloatArray
    """The mean velocity."""
    count: float
    """The individuals in the region. This and the rest are means over the frames."""
    polarisation: float
    rotation: float = 0.0
    shot_noise: float = 0.0
    """The mean square of a density mode, if the individuals stood at random."""
    followed: bool = True
    """Whether an individual keeps its sign from frame to frame."""
    differenced: bool = False
    """Whether the velocities are central differences of the positions."""

    def banding(self, direction: FloatArray | None = None) -> float:
        """The rms density contrast of the waves along a direction, or else along the heading.

        What individuals at random places might show by chance is left out.
        """
        k, lines = self.wavevectors, self.drift if direction is None else direction[None]
        sizes = np.outer(np.linalg.norm(lines, axis=1), np.linalg.norm(k, axis=1))
        along = np.abs(lines @ k.T) > math.cos(_ALONG) * sizes
        power = (np.square(abs(self.amplitudes[:, 0])) * along).sum(axis=1).mean()
        modes = along.sum(axis=1).mean()
        return math.sqrt(2 * max(power - self.shot_noise * (modes + 2 * math.sqrt(modes)), 0))


def band_of(wavevectors: FloatArray) -> Band | None:
    sizes = np.linalg.norm(wavevectors, axis=1)
    return (float(sizes.min()), float(sizes.max())) if len(sizes) else None


@contextmanager
def serial_matrices() -> Iterator[None]:
    """BLAS's idle threads spin, and between a simulation's steps they would take its cores."""
    with threadpool_limits(1, "blas"):
        yield


@serial_matrices()
def follow_modes(
    sightings: Iterable[Sighting], region: Region, orders: IntArray, interval: float = 1.0
) -> Modes:
    """Frames with no velocity are left out."""
    rows: list[tuple[Any, ...]] = []
    names, signs = None, np.empty(0)
    for tick, positions, velocities, ids in sightings:
        if ids is None:
            signs = np.random.default_rng(len(rows)).choice([-1.0, 1.0], len(positions))
        elif names is None or not np.array_equal(ids, names):
            names, signs = ids, np.where(pd.util.hash_array(ids) & 1, 1.0, -1.0)
        axes = zip(positions.T, region.origin, region.sides, strict=True)
        places, motions = np.array([(x - low) / side for x, low, side in axes]), velocities.T
        inside = np.isfinite(motions[0] + motions[1])
        for place in places[np.logical_not(region.periodic)]:
            inside &= (place > 0) & (place < 1)
        if inside.any():
            places, motions = (part.compress(inside, axis=1) for part in (places, motions))
            rows.append((tick, *_frame(places, motions, signs[inside], region, orders)))
    if not rows:
        raise ValueError("no frame has a velocity: the tracks need ids, or stored velocities")
    ticks, amplitudes, drift, measures = map(np.array, zip(*rows, strict=True))
    count, polarisation, rotation, shot_noise = measures.mean(axis=0).tolist()
    return Modes(
        region=region,
        wavevectors=math.tau * orders / np.array(region.sides),
        ticks=ticks,
        interval=interval,
        amplitudes=amplitudes,
        drift=drift,
        count=count,
        polarisation=polarisation,
        rotation=rotation,
        shot_noise=shot_noise,
        followed=names is not None,
    )


def _frame(
    places: FloatArray, velocities: FloatArray, signs: FloatArray, region: Region, orders: IntArray
) -> tuple[ComplexArray, FloatArray, tuple[float, ...]]:
    """Both arrays are (axis, individual), and ``places`` are fractions of the sides."""
    weights = (np.sin(math.pi * places[np.logical_not(region.periodic)]) ** 2).prod(axis=0)
    weights /= weights.sum()
    drift, speeds = velocities @ weights, np.sqrt(np.square(velocities).sum(axis=0))
    headings = velocities * (weights / np.where(speeds > 0, speeds, 1))
    polarisation, rotation = math.hypot(*headings.sum(axis=1)), 0.0
    if polarisation < 0.7:  # a mill has no more
        x, y = (places - places.mean(axis=1, keepdims=True)) * np.array(region.sides)[:, None]
        rotation = abs(((x * headings[1] - y * headings[0]) / np.hypot(x, y).clip(1e-300)).sum())

    flux = weights * (velocities - drift[:, None])
    amplitudes = mode_sums(places, np.vstack([weights, flux, flux * signs]), orders)
    return amplitudes, drift, (len(weights), polarisation, rotation, weights @ weights)


def mode_sums(places: FloatArray, loads: FloatArray, orders: IntArray) -> ComplexArray:
    """Each row of ``loads``, summed times exp(-i k.x). ``places`` are as in `plane_waves`."""
    # A plane wave is a product over the axes, so all modes come from one product of matrices.
    along, across = _factors(places, orders)
    loaded = (loads.astype(np.float32)[:, None] * across).reshape(-1, loads.shape[1])
    sums = (along @ loaded.T).reshape(len(along), len(loads), len(across))
    return np.asarray(sums[len(along) // 2 + orders[:, 0], :, orders[:, 1]].T, complex)


def plane_waves(places: FloatArray, orders: IntArray) -> NDArray[np.complex64]:
    """exp(-i k.x) as (mode, individual), for (axis, individual) fractions of the sides."""
    along, across = _factors(places, orders)
    return np.asarray(along[len(along) // 2 + orders[:, 0]] * across[orders[:, 1]])


def _factors(places: FloatArray, orders: IntArray) -> tuple[NDArray[np.complex64], ...]:
    """Along x for orders of both signs, and along y for those from 0."""
    most_x, most_y = np.abs(orders).max(axis=0, initial=0)
    along = _powers(places[0], most_x)
    return np.vstack([along[:0:-1].conj(), along]), _powers(places[1], most_y)


def _powers(places: FloatArray, highest: int) -> NDArray[np.complex64]:
    """exp(-2 pi i n x) for n up to ``highest``. Single precision is far below the shot noise."""
    powers = np.ones((highest + 1, len(places)), np.complex64)
    phases = (math.tau * (places - np.floor(places))).astype(np.float32)
    first = np.cos(phases) - 1j * np.sin(phases)
    for order in range(highest):
        np.multiply(powers[order], first, out=powers[order + 1])
    return powers
