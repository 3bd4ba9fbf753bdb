"""The Fourier integral along one axis, done to rounding error whatever the damping.

At fixed wavenumbers across the axis, the integrand is a rational function times a Gaussian:

    g(s) = integral R(k) exp(-k^2/4 + i k s) dk

Far from the obstacle g is a sum of waves exp(i p s), one for each pole p of R on that side. Near
it, the trapezoidal rule gives g plus its periodic images. Those are all far, so they form a
geometric series of the same waves, which is subtracted. Poles on the real axis are thus as easy
as any, and the cost does not grow with distance.
"""

import math

import numpy as np

from continuum.arrays import ComplexArray, FloatArray
from continuum.media import AnyMedium
from continuum.polynomials import Polynomials

LARGEST_WAVENUMBER = 10.0  # the obstacle's spectrum exp(-k^2/4) is 1e-11 here
# Screening lengths and slow decay put fine structure near k = 0, which wide panels step over.
FIRST_EDGES = np.concatenate([[0], 8.0 ** np.arange(-4, 1), np.linspace(4, LARGEST_WAVENUMBER, 3)])
_NEAR = 10.0
_PERIOD = 2 * _NEAR
_STEP = 2 * math.pi / _PERIOD
_FASTEST_DECAY = 4.0  # a wave that decays faster is below exp(-36) beyond _NEAR
_GROWTH = 1e-11  # relative to the wave's frequency: far above rounding, far below the tolerance


def streamwise_integral(
    medium: AnyMedium, axis: int, across: FloatArray, positions: FloatArray
) -> ComplexArray:
    """g at ``positions`` along ``axis``, with shape (field, row of ``across``, position).

    ``across`` holds the other components of the wavevector, in rows that are not all zero.
    The fields are the density and then each component of the velocity.
    """
    fixed = [column[:, None].astype(np.complex128) for column in across.T]
    speed = math.hypot(*medium.flow) or 1.0
    growth = (_GROWTH * speed * np.linalg.norm(across, axis=1, keepdims=True)).astype(np.complex128)

    def weighted_response(k: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        numerators, denominator = medium.steady_response([*fixed[:axis], k, *fixed[axis:]], growth)
        gaussian = np.exp(-(k**2) / 4)
        return np.stack([numerator * gaussian for numerator in numerators]), denominator

    unknown = Polynomials(np.tile(np.array([0, 1], dtype=np.complex128), (len(across), 1)))
    symbolic = [Polynomials(column) for column in fixed]
    symbolic.insert(axis, unknown)
    poles, slopes = medium.steady_response(symbolic, Polynomials(growth))[1].roots()
    matters = (abs(poles.imag) < _FASTEST_DECAY) & (abs(poles.real) < LARGEST_WAVENUMBER + 1)
    poles = np.where(matters, poles, 1j * _FASTEST_DECAY)
    side = np.where(poles.imag >= 0, 1.0, -1.0)
    amplitudes = weighted_response(poles)[0] * (2j * math.pi * side * matters / slopes)

    near = abs(positions) < _NEAR
    offset = _offset_from(poles)
    count = math.ceil(LARGEST_WAVENUMBER / _STEP)
    nodes = _STEP * np.arange(-count, count)
    numerators, denominator = weighted_response((nodes + offset).astype(np.complex128))
    result = np.zeros((len(numerators), len(across), len(positions)), dtype=np.complex128)
    sums = (numerators * (_STEP / denominator)) @ np.exp(1j * np.outer(nodes, positions[near]))
    result[:, :, near] = sums * np.exp(1j * offset * positions[near])

    ratio = np.exp(1j * side * (poles - offset) * _PERIOD)
    images = (ratio / (1 - ratio))[..., None]
    present = matters[..., None] & (near | (side[..., None] * positions > 0))
    waves = np.zeros(present.shape, dtype=np.complex128)
    np.exp(1j * poles[..., None] * positions, out=waves, where=present)
    waves[..., near] *= -images
    result += (amplitudes.swapaxes(0, 1) @ waves).swapaxes(0, 1)
    return result


def _offset_from(poles: ComplexArray) -> FloatArray:
    """For each row, the shift of the trapezoidal nodes that keeps them farthest from its poles."""
    candidates = _STEP * (np.arange(8) + 0.5) / 8
    along = (poles.real[..., None] - candidates + _STEP / 2) % _STEP - _STEP / 2
    clearance = np.hypot(along, poles.imag[..., None]).min(axis=1, initial=_STEP)
    offset: FloatArray = candidates[clearance.argmax(axis=1), None]
    return offset
