"""The wake that a lattice of agents should make, from its phonons and without running it.

To first order in the obstacle, each Fourier mode of the agents' displacement obeys

    xi'' = -(A rho0 D(k) - 4 pi rho0 u0 g k k / (k^2 + kappa_rho^2)) xi - nu xi' - i k eta + cruise
    nu   = 4 pi w0 (1 / kappa_w^2 - g / (k^2 + kappa_w^2)),     drho/rho0 = -i k.xi

D is the lattice's dynamical matrix, which holds both the slowing of short waves by the pair kernel
and the lattice's resistance to shear. g = exp(-k^2 s^2 / 2) is each force's softening.
"""

import math
from collections.abc import Sequence

import numpy as np

from bridge.aliases import ComplexArray, FloatArray
from bridge.planning.plan import Plan
from continuum.parameters import relative_velocity

_CUTOFF = 7.5  # times 1/l; the modes beyond hold about 1e-5 of a wake
_SLAB = 4096  # modes that are stepped at once, so that they stay in cache


def lattice_wake(plan: Plan) -> FloatArray:
    """The density contrast after the plan's steps, on its axes and with its bandwidth."""
    cutoff = _CUTOFF / plan.scenario.obstacle.radius
    counts = [int(cutoff * side / math.tau) for side in plan.box]
    # The field is real, so the last axis needs no negative wavenumbers.
    orders = [*(np.arange(-count, count + 1) for count in counts[:-1]), np.arange(counts[-1] + 1)]
    wavenumbers = [
        order.astype(np.float64) * (math.tau / side)
        for order, side in zip(orders, plan.box, strict=True)
    ]
    grid = np.stack(np.meshgrid(*wavenumbers, indexing="ij"))
    kept = np.linalg.norm(grid, axis=0) <= cutoff
    slabs = np.array_split(grid[:, kept], math.ceil(kept.sum() / _SLAB), axis=1)
    spectrum = np.zeros(kept.shape, dtype=np.complex128)
    spectrum[kept] = np.concatenate([_density_modes(plan, k) for k in slabs])
    spectrum[..., 1:] *= 2
    return _on_axes(spectrum, wavenumbers, plan.axes)


def lattice_dispersion(plan: Plan, kx: FloatArray, ky: FloatArray) -> FloatArray:
    """The factor on cs^2 with which a 2-D fluid's sound keeps pace with the stepped lattice's.

    The kernel gives A rho0 k.D.k / (cs^2 k^4), and the step 1 + (omega dt)^2 / 12.
    """
    flock, spacing = plan.scenario.flock, plan.spacing
    # The mean, k = 0, feels no force, so any long wave may stand in for it.
    ky = np.where((kx == 0) & (ky == 0), 1 / max(plan.box), ky)
    k = np.stack(np.broadcast_arrays(kx, ky), axis=-1) * spacing
    reach, k2 = plan.support / spacing, (k**2).sum(axis=-1)
    compression = np.array([
        np.einsum("mi,mij,mj->m", row, plan.lattice.dynamical_matrices(row, reach), row)
        for row in k
    ])  # fmt: skip
    speed2 = plan.pressure_strength * flock.density * compression.clip(0) / k2**2
    # A wave moves the flock along its heading only if it is quicker than the cruise.
    lag = np.arctan(flock.relaxation_time * flock.sound_speed * np.sqrt(k2) / (2 * spacing))
    frequency2 = speed2 * (ky**2 + (kx * np.sin(lag)) ** 2)
    factor: FloatArray = speed2 / flock.sound_speed**2 * (1 + frequency2 * plan.dt**2 / 12)
    return factor


def _density_modes(plan: Plan, k: FloatArray) -> ComplexArray:
    """Velocity Verlet as the agents take it, on wavevectors of shape (axis, mode)."""
    flock, obstacle, dt = plan.scenario.flock, plan.scenario.obstacle, plan.dt
    k2 = (k**2).sum(axis=0)
    stiffness, damping = _stiffness(plan, k), _damping(plan, k2)
    memory, gain = _half_kick(flock.relaxation_time, dt, len(k))
    # The lattice's frame moves with the flock, so the obstacle's phase turns in it.
    turn = np.exp(1j * dt * (np.array(relative_velocity(flock, obstacle, len(k))) @ k))
    area = (math.pi * obstacle.radius**2) ** (len(k) / 2) / math.prod(plan.box)
    push = -1j * k * (obstacle.strength * area * np.exp(-k2 * obstacle.radius**2 / 4))

    def strength(time: float) -> float:
        ramp = plan.ramp
        return math.sin(math.pi / 2 * time / ramp) ** 2 if time < ramp else 1.0

    displacement, velocity = np.zeros_like(push), np.zeros_like(push)
    kick = gain * strength(0) * push
    for step in range(1, plan.steps + 1):
        velocity = memory * velocity + kick
        displacement += dt * velocity
        velocity *= memory
        push *= turn
        force = strength(step * dt) * push - damping * (velocity + kick)
        for column, part in zip(stiffness, displacement, strict=True):
            force -= column * part
        kick = gain * force
        velocity += kick
    smoothing = np.exp(-k2 * plan.bandwidth**2 / 2)
    density: ComplexArray = -1j * (k * displacement).sum(axis=0) * smoothing
    density /= turn**plan.steps
    return density


def _stiffness(plan: Plan, k: FloatArray) -> FloatArray:
    """The restoring acceleration per displacement, a symmetric (axis, axis, mode) [1/time^2]."""
    flock, spacing, k2 = plan.scenario.flock, plan.spacing, (k**2).sum(axis=0)
    phonons = plan.lattice.dynamical_matrices(k.T * spacing, plan.support / spacing)
    pull = 4 * math.pi * flock.attraction * np.exp(-k2 * plan.attraction_softening**2 / 2)
    pressure = plan.pressure_strength / spacing**2 * np.moveaxis(phonons, 0, -1)
    attraction = pull / (k2 + flock.attraction_screening**2) * k[:, None] * k
    return np.ascontiguousarray(flock.density * (pressure - attraction))


def _damping(plan: Plan, k2: FloatArray) -> FloatArray:
    flock = plan.scenario.flock
    softened = np.exp(-k2 * plan.alignment_softening**2 / 2)
    screening = flock.alignment_screening**2
    return 4 * math.pi * flock.alignment * (1 / screening - softened / (k2 + screening))


def _half_kick(relaxation_time: float, dt: float, dimensions: int) -> FloatArray:
    """On each axis, m and g of v -> m v + g a over half a step. Cruise acts along x alone."""
    memory, gain = coefficients = np.ones((2, dimensions, 1))
    decay = dt / relaxation_time if relaxation_time else math.inf
    if decay:
        memory[0], gain[0] = math.exp(-decay), -math.expm1(-decay) / decay
    gain *= dt / 2
    return coefficients


def _on_axes(
    spectrum: ComplexArray, wavenumbers: Sequence[FloatArray], axes: Sequence[FloatArray]
) -> FloatArray:
    for k, points in zip(wavenumbers[::-1], axes[::-1], strict=True):
        spectrum = np.tensordot(np.exp(1j * np.outer(points, k)), spectrum, axes=(1, -1))
    return spectrum.real
