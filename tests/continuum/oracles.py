"""Slow, obvious solutions of the linearised equations, which share nothing with the solvers."""

import numpy as np


def equations_of_motion(flock, obstacle, k):
    """d/dt (drho/rho0, dv) = matrix @ (drho/rho0, dv) + forcing, for each row of ``k``."""
    dimensions = k.shape[1]
    k2 = (k**2).sum(axis=1)
    flow = -np.array((*obstacle.velocity, 0)[:dimensions])
    flow[0] += flock.speed
    kw2, kr2 = flock.alignment_screening**2, flock.attraction_screening**2
    nu = 4 * np.pi * flock.alignment * (1 / kw2 - 1 / (k2 + kw2))
    c2 = flock.sound_speed**2 - 4 * np.pi * flock.density * flock.attraction / (k2 + kr2)
    eta = obstacle.strength * (np.pi * obstacle.radius**2) ** (dimensions / 2)
    eta = eta * np.exp(-k2 * obstacle.radius**2 / 4)

    matrix = -1j * (k @ flow)[:, None, None] * np.eye(dimensions + 1)
    matrix[:, 0, 1:] = -1j * k
    matrix[:, 1:, 0] = -1j * k * c2[:, None]
    matrix[:, 1:, 1:] -= nu[:, None, None] * np.eye(dimensions)
    forcing = np.concatenate([np.zeros((len(k), 1)), -1j * k * eta[:, None]], axis=1)
    if flock.relaxation_time == 0:
        matrix[:, 1, :], forcing[:, 1] = 0, 0
        matrix[:, 1, 1] = -1
    else:
        matrix[:, 1, 1] -= 2 / flock.relaxation_time
    return matrix, forcing


def fourier_sum(flock, obstacle, k, weights, x, y):
    """The steady (field, x, y), from nodes ``k`` that cover half of the plane."""
    matrix, forcing = equations_of_motion(flock, obstacle, k)
    modes = np.linalg.solve(matrix, -forcing[..., None])[..., 0].T * weights
    along_x, along_y = np.exp(1j * np.outer(x, k[:, 0])), np.exp(1j * np.outer(k[:, 1], y))
    return ((modes[:, None, :] * along_x) @ along_y).real / (2 * np.pi**2)


def polar_wake(flock, obstacle, x, y, angles=1500):
    """Brute force in polar coordinates, for wakes with no pole near the real axis."""
    edges = np.array([0, 0.01, 0.04, 0.15, 0.5, 1.5, 3, 5, 7, 9.5]) / obstacle.radius
    nodes, weights = np.polynomial.legendre.leggauss(12)
    half = np.diff(edges)[:, None] / 2
    radii = (edges[:-1, None] + half * (nodes + 1)).ravel()
    theta = np.pi * (np.arange(angles) + 0.5) / angles
    k = radii[:, None, None] * np.stack([np.cos(theta), np.sin(theta)], axis=1)
    areas = np.repeat(radii * (half * weights).ravel() * np.pi / angles, angles)
    return fourier_sum(flock, obstacle, k.reshape(-1, 2), areas, x, y)


def causal_wake(flock, obstacle, x, y, downstream):
    """A Laplace transform in x, for local forces and waves that all go ``downstream`` (+-1)."""
    step = 0.08 / obstacle.radius
    kx = step * np.arange(-120, 121) - 0.5j * downstream / obstacle.radius
    ky = step / 2 * (np.arange(240) + 0.5)
    k = np.stack(np.meshgrid(kx, ky), axis=-1).reshape(-1, 2)
    return fourier_sum(flock, obstacle, k, step**2 / 2, x, y)


def spatial_sum(flock, obstacle, k, weights, axes):
    """The steady (field, x, y, z), from nodes ``k`` that cover half of space."""
    matrix, forcing = equations_of_motion(flock, obstacle, k)
    modes = np.linalg.solve(matrix, -forcing[..., None])[..., 0].T * weights
    x, y, z = (np.exp(1j * np.outer(points, part)) for points, part in zip(axes, k.T, strict=True))
    total = (modes[:, None] * x) @ (y[:, None] * z).reshape(-1, len(k)).T
    return total.real.reshape(4, *map(len, axes)) / (4 * np.pi**3)


def spherical_wake(flock, obstacle, axes, angles=48):
    """Brute force in spherical coordinates, for wakes with no pole near the real axis."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    radii, steps = (nodes + 1) * 4.6 / obstacle.radius, weights * 4.6 / obstacle.radius
    cosines, bands = np.polynomial.legendre.leggauss(2 * angles)
    phi = np.pi * (np.arange(angles) + 0.5) / angles
    r, c, phi = (part.ravel() for part in np.meshgrid(radii, cosines, phi, indexing="ij"))
    k = r * np.stack([c, np.sqrt(1 - c**2) * np.cos(phi), np.sqrt(1 - c**2) * np.sin(phi)])
    volumes = np.repeat(np.outer(radii**2 * steps, bands) * np.pi / angles, angles)
    return spatial_sum(flock, obstacle, k.T, volumes, axes)


def causal_spatial_wake(flock, obstacle, axes, downstream):
    """`causal_wake` in three dimensions, for points within three radii."""
    step = 0.3 / obstacle.radius
    line = step * (np.arange(-30, 30) + 0.5)
    k = np.stack(np.meshgrid(line, line, line[30:]), axis=-1).reshape(-1, 3)
    k = k - 1j * np.asarray(downstream) / obstacle.radius
    return spatial_sum(flock, obstacle, k, step**3, axes)


def stacked(wake):
    """A dataset's density and velocity as one array of shape (field, x, y[, z])."""
    velocity = wake.velocity_change.transpose("component", ...)
    return np.concatenate([wake.density_contrast.to_numpy()[None], velocity])


def error(computed, exact):
    """The worse of the density's and the velocity's largest error, each over its own peak."""
    parts = (slice(0, 1), slice(1, None))
    return max(abs(computed[p] - exact[p]).max() / abs(exact[p]).max() for p in parts)
