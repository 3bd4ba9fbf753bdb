"""The exact wake at tau = 0 with neither alignment nor attraction, found in real space."""

import numpy as np
from scipy.special import erfc


def undamped_wake(flock, obstacle, x, y):
    """d'Alembert's solution: each line of the flock is a string that the obstacle plucks.

    drho/rho0 = sum over +- of -+ 1/(2 cs) integral_0^inf d(eta)/dy (x - (vr +- cs y_hat) t) dt
    """
    points = (np.asarray(x)[:, None] + 1j * np.asarray(y)) / obstacle.radius
    flow = (flock.speed - complex(*obstacle.velocity)) / flock.sound_speed
    total = 0
    for side in (1, -1):
        ray = flow + side * 1j
        heading = ray / abs(ray)
        along, across = (points / heading).real, (points / heading).imag
        slope = heading.imag * np.exp(-(along**2))
        slope -= heading.real * np.sqrt(np.pi) * across * erfc(-along)
        total -= side * slope * np.exp(-(across**2)) / (2 * abs(ray))
    return obstacle.strength / flock.sound_speed**2 * total
