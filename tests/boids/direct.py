"""Slow, obvious twins of the fast sums. They share nothing with the package."""

import itertools
import pickle

import numpy as np
from scipy import integrate, interpolate, special


def remembered(function):
    """Each way of summing is held against the same slow answer."""
    answers = {}

    def answer(*given):
        if (key := pickle.dumps(given)) not in answers:
            answers[key] = function(*given)
        return answers[key].copy()

    return answer


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def separations(targets, sources, box, reach):
    """x_i - x_j for every image within reach, one image at a time."""
    offsets = targets[:, None] - sources[None]
    if box is None:
        yield offsets
        return
    offsets -= box * np.round(offsets / box)
    images = [range(-int(reach / side + 0.5), int(reach / side + 0.5) + 1) for side in box]
    for image in itertools.product(*images):
        yield offsets + np.multiply(image, box)


def wendland(q):
    return (1 - q) ** 6 * (1 + 6 * q + 35 * q**2 / 3)


def pressure(force, positions, box, mass):
    dimensions = positions.shape[1]
    shell = 2 * (dimensions - 1) * np.pi
    integral = integrate.quad(lambda q: shell * q ** (dimensions - 1) * wendland(q), 0, 1)[0]
    total = np.zeros_like(positions)
    for offsets in separations(positions, positions, box, force.support):
        r = np.linalg.norm(offsets, axis=-1, keepdims=True)
        # A complex step differentiates the kernel itself, to rounding.
        slope = wendland(np.minimum(r / force.support, 1) + 1e-30j).imag / 1e-30
        total -= (slope * offsets / np.where(r > 0, r, 1)).sum(axis=1)
    return total * mass * force.strength / (integral * force.support ** (dimensions + 1))


def obstacle(force, positions, box, centre):
    total = np.zeros_like(positions)
    for offsets in separations(positions, np.array([centre]), box, 7 * force.radius):
        scaled = offsets[:, 0] / force.radius
        total += 2 * scaled * np.exp(-(scaled**2).sum(axis=1, keepdims=True))
    return total * force.strength / force.radius


def fourier_sum(transform, softening, positions, box, weights):
    """sum_j K(x_i - x_j) weights_j over all images, and its gradient, mode by mode.

    By Poisson's formula this is the image sum; it also converges when the range is long.
    """
    limits = [int(7 / softening * side / (2 * np.pi)) + 1 for side in box]
    modes = np.array(list(itertools.product(*(range(-n, n + 1) for n in limits))))
    k = 2 * np.pi * modes / box
    k_squared = (k**2).sum(axis=1)
    factors = transform(k_squared) * np.exp(-k_squared * softening**2 / 2) / np.prod(box)
    waves = np.exp(1j * positions @ k.T)
    spectrum = factors[:, None] * (waves.conj().T @ weights)
    return (waves @ spectrum).real, (waves @ (1j * k * spectrum[:, :1])).real


def screened_sum(force, positions, box, weights):
    def transform(k_squared):
        return 4 * np.pi / (k_squared + force.screening**2)

    return fourier_sum(transform, force.softening, positions, box, weights)


@remembered
def attraction(force, positions, box, mass):
    masses = np.full((len(positions), 1), mass)
    return force.strength * screened_sum(force, positions, box, masses)[1]


@remembered
def alignment(force, positions, velocities, box, mass):
    masses = np.full((len(positions), 1), mass)
    density = force.density
    if density is None:
        density = fourier_sum(np.ones_like, force.softening, positions, box, masses)[0]
    volumes = masses / density
    sums, _ = screened_sum(force, positions, box, np.hstack([volumes, volumes * velocities]))
    return force.strength * (sums[:, 1:] - sums[:, :1] * velocities)


def open_kernel(force, r, dimensions):
    """The softened kernel and its slope over r, from the unsoftened one in real space.

    In 3-D the blur has a closed form. In 2-D the kernel is the 3-D one integrated along z.
    """
    kappa, s = force.screening, force.softening

    def blurred(r):
        centre, lag = r / (np.sqrt(2) * s), kappa * s / np.sqrt(2)
        behind = np.where(
            centre.real < lag,
            np.exp(-(centre**2)) * special.erfcx(lag - np.where(centre.real < lag, centre, 0)),
            np.exp(np.where(centre.real < lag, 0, lag**2 - kappa * r)) * special.erfc(lag - centre),
        )
        return (behind - np.exp(-(centre**2)) * special.erfcx(lag + centre)) / (2 * r)

    def both(r):
        r = np.maximum(r, 1e-3 * s)
        step = 1e-4 * np.minimum(r, 1 / kappa + s)
        return np.array([blurred(r), (blurred(r + step) - blurred(r - step)) / (2 * step * r)])

    knots = s * np.sinh(np.linspace(0, np.arcsinh(r.max() / s + 1), 2000))
    if dimensions == 3:
        table = both(knots)
    else:
        u = np.linspace(0, np.arcsinh(40 / (kappa * s) + 10), 300)
        integrand = both(np.hypot(knots[:, None], s * np.sinh(u))) * s * np.cosh(u)
        table = 2 * integrate.trapezoid(integrand, u)
    return interpolate.CubicSpline(knots, table, axis=1)(r)


def open_forces(attraction, alignment, positions, velocities, mass):
    """Attraction and alignment in open space, over all pairs."""
    offsets = positions[:, None] - positions[None]
    r, dimensions = np.linalg.norm(offsets, axis=-1), positions.shape[1]
    slope = open_kernel(attraction, r, dimensions)[1]
    pull = attraction.strength * mass * np.einsum("ij,ijk->ik", slope, offsets)
    variance = alignment.softening**2
    gaussian = np.exp(-(r**2) / (2 * variance)) / (2 * np.pi * variance) ** (dimensions / 2)
    density = alignment.density or mass * gaussian.sum(axis=1)
    weights = open_kernel(alignment, r, dimensions)[0] * mass / density
    np.fill_diagonal(weights, 0)
    turn = weights @ velocities - weights.sum(axis=1)[:, None] * velocities
    return pull, alignment.strength * turn
