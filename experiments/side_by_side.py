"""Both models in ten lines, with no calibration in between. Costs a few seconds.

python experiments/side_by_side.py
"""

import numpy as np

import boids
import bridge
import continuum

x, y, box = np.linspace(-0.3, 0.9, 121), np.linspace(-0.7, 0.7, 141), (1.8, 1.8)
flock = continuum.Flock(density=1, speed=30, sound_speed=15, attraction=0, alignment=0)
theory = continuum.steady_wake(flock, continuum.Obstacle(radius=0.1), x, y, smoothing=0.015)

sites = np.array([(i + j % 2 / 2, j) for i in range(194) for j in range(224)]) * box / (194, 224)
pressure, mass = boids.Pressure(strength=15**2, support=0.029), 1.8**2 / len(sites)
forces = (pressure, boids.Obstacle(strength=1, radius=0.1, position=(0, 0)))
cruise, velocities = boids.Cruise(speed=30, relaxation_time=0), np.tile([30, 0], (len(sites), 1))
agents = boids.Simulation(
    sites, velocities, forces=forces, cruise=cruise, box=box, mass=mass, dt=7e-4
)
agents.run(57)

contrast = (
    bridge.coarse_grain(agents.positions, x, y, bandwidth=0.015, box=box, mass=mass).density - 1
)
gap = np.linalg.norm(contrast - theory.density_contrast) / np.linalg.norm(theory.density_contrast)
print(f"error: {gap:.2%}")
