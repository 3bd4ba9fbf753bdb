"""The uncertainty of a bounded least-squares fit, from independent parts of its data."""

import math

import numpy as np
from scipy.linalg import hadamard
from scipy.optimize import lsq_linear

from bridge.aliases import FloatArray


def half_sample_changes(
    slopes: FloatArray, scores: FloatArray, room: tuple[FloatArray, FloatArray], ridge: float
) -> FloatArray:
    """Rows of changes in the parameters, whose outer products add up to their covariance.

    This is balanced half-sampling (McCarthy 1969) of the linearised fit. It takes no two points of
    one part as independent, and keeps each parameter within its bounds. Two fits of the same parts
    get the same halves, so the difference of their rows gives the error of their difference.

    ``slopes`` is the Jacobian, and ``scores`` has a row for each part: its residuals times that.
    ``room`` is how far each parameter may fall and rise. ``ridge`` is added to the curvature, and
    holds a parameter that the data do not feel.
    """
    count = len(scores)
    root = np.linalg.cholesky(slopes.T @ slopes + ridge * np.eye(slopes.shape[1]))
    pulls = np.linalg.solve(root, (scores - scores.mean(axis=0)).T).T
    signs = hadamard(2 ** count.bit_length())[:, 1 : count + 1] * math.sqrt(count / (count - 1))
    halves = np.vstack([signs, -signs]) @ pulls
    moves = np.array([lsq_linear(root.T, half, room, method="bvls").x for half in halves])
    return np.asarray((moves - moves.mean(axis=0)) / math.sqrt(len(moves)))
