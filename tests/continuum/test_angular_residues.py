import numpy as np
import pytest

from continuum.angular_residues import angular_coefficients


@pytest.mark.parametrize(
    "flow", [(2, 0), (0.5, 0), (-1.3, 0.7), (0.4, -2), (0, 1.5), (0, -0.5), (0, 1), (0, 0)]
)
def test_residues_match_a_fourier_transform_in_the_angle(flow):
    c2, mu = np.array([1.0, 0.8]), np.array([0.3, 2.0])
    phi = (np.arange(4096)[:, None] + 0.5) * 2 * np.pi / 4096
    u = flow[0] * np.cos(phi) + flow[1] * np.sin(phi)
    response = -(np.sin(phi) ** 2) / (c2 * np.sin(phi) ** 2 - u**2 + 1j * mu * u)
    expected = np.exp(-1j * np.arange(13) * phi).T @ response / len(phi)
    # The midpoint rule converges geometrically on a smooth periodic function, leaving rounding.
    assert abs(angular_coefficients(flow, c2, mu, 12) - expected).max() < 1e-12
