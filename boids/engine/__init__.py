"""The agents' arrays and the compiled loops over them. Nothing here is public."""

from boids import jit  # noqa: F401  (first, as it explains a numba that the rest cannot use)
