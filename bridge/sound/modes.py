"""The long Fourier modes of a 2-D flock's density and flux, frame by frame."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bridge.aliases import ComplexArray, FloatArray, IntArray
from bridge.planning.listening import USUAL_WAVENUMBER

# Over the mean spacing. A small flock has too few long waves, so its range is stretched up to this.
HIGHEST_WAVENUMBER = 0.45
_RANGE = 3.5  # the highest wavenumber over the lowest; viscosity changes over more
_ENOUGH_MODES, _MOST_MODES = 10, 72
_ALONG = math.radians(20)
_MOST_ORDERS = 2000  # along one axis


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

    def default_orders(self, spacing: float) -> IntArray:
        for highest in np.geomspace(USUAL_WAVENUMBER, HIGHEST_WAVENUMBER, 12) / spacing:
            if len(orders := self.orders(highest / _RANGE, highest)) >= _ENOUGH_MODES:
                break
        return orders

    @property
    def blur(self) -> FloatArray:
        """The variance that a window's taper gives each part of a mode's wavevector."""
        return np.where(self.periodic, 0.0, (math.tau / np.array(self.sides)) ** 2 / 3)

    def overlap(self, shifts: FloatArray) -> FloatArray:
        """The share of a wave that is still in view once it has moved by ``shifts`` (..., 2)."""
        x = np.minimum(np.abs(shifts) / self.sides, 1.0) * np.logical_not(self.periodic)
        hann = (1 - x) * (2 + np.cos(math.tau * x)) / 3 + np.sin(math.tau * x) / math.tau
        return np.asarray(hann.prod(axis=-1))


@dataclass(frozen=True, kw_only=True, eq=False)
class Modes:
    """The first axis of each array but ``wavevectors`` is the frame."""

    region: Region
    wavevectors: FloatArray
    times: FloatArray
    amplitudes: ComplexArray
    """Means of exp(-i k.x) times 1 and times each part of v - drift, as (frame, 3, mode)."""
    drift: FloatArray
    """The mean velocity."""
    polarisation: FloatArray
    count: float
    """The individuals in the region, on average."""

    def banding(self, direction: FloatArray | None = None) -> float:
        """The rms density contrast of the waves along a direction, or else along the heading."""
        k, lines = self.wavevectors, self.drift if direction is None else direction[None]
        sizes = np.outer(np.linalg.norm(lines, axis=1), np.linalg.norm(k, axis=1))
        along = np.abs(lines @ k.T) > math.cos(_ALONG) * sizes
        return math.sqrt(2 * (np.square(abs(self.amplitudes[:, 0])) * along).sum(axis=1).mean())


def follow_modes(
    frames: Iterable[tuple[float, FloatArray, FloatArray]], region: Region, orders: IntArray
) -> Modes:
    """From each frame's time, positions and velocities. Frames with no velocity are left out."""
    rows = []
    for time, positions, velocities in frames:
        axes = zip(positions.T, region.origin, region.sides, strict=True)
        places, motions = np.array([(x - low) / side for x, low, side in axes]), velocities.T
        inside = np.isfinite(motions[0] + motions[1])
        for place in places[np.logical_not(region.periodic)]:
            inside &= (place > 0) & (place < 1)
        if inside.any():
            places, motions = (part.compress(inside, axis=1) for part in (places, motions))
            rows.append((time, inside.sum(), *_frame(places, motions, region, orders)))
    if not rows:
        raise ValueError("no frame has a velocity: the tracks need ids, or stored velocities")
    times, counts, amplitudes, drift, polarisation = map(np.array, zip(*rows, strict=True))
    return Modes(
        region=region,
        wavevectors=math.tau * orders / np.array(region.sides),
        times=times,
        amplitudes=amplitudes,
        drift=drift,
        polarisation=polarisation,
        count=float(counts.mean()),
    )


def _frame(
    places: FloatArray, velocities: FloatArray, region: Region, orders: IntArray
) -> tuple[ComplexArray, FloatArray, float]:
    """Both arrays are (axis, individual), and ``places`` are fractions of the sides."""
    weights = (np.sin(math.pi * places[np.logical_not(region.periodic)]) ** 2).prod(axis=0)
    weights /= weights.sum()
    drift, speeds = velocities @ weights, np.sqrt(np.square(velocities).sum(axis=0))
    polarisation = math.hypot(*velocities @ (weights / np.where(speeds > 0, speeds, 1)))

    # A plane wave is a product over the axes, so all modes come from one product of matrices.
    most_x, most_y = np.abs(orders).max(axis=0, initial=0)
    along, across = _powers(places[0], most_x), _powers(places[1], most_y)
    loads = np.vstack([weights, weights * (velocities - drift[:, None])]).astype(np.float32)
    loaded = (loads[:, None] * across).reshape(-1, len(weights))
    sums = (np.vstack([along[:0:-1].conj(), along]) @ loaded.T).reshape(-1, 3, most_y + 1)
    return sums[most_x + orders[:, 0], :, orders[:, 1]].T.astype(complex), drift, polarisation


def _powers(places: FloatArray, highest: int) -> NDArray[np.complex64]:
    """exp(-2 pi i n x) for n up to ``highest``. Single precision is far below the shot noise."""
    powers = np.ones((highest + 1, len(places)), np.complex64)
    phases = (math.tau * (places - np.floor(places))).astype(np.float32)
    first = np.cos(phases) - 1j * np.sin(phases)
    for order in range(highest):
        np.multiply(powers[order], first, out=powers[order + 1])
    return powers
