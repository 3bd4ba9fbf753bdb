import numpy as np
import pytest

from continuum.polynomials import Polynomials


@pytest.mark.parametrize("lone", [0.7, 1e-12 + 1e-22j])
def test_a_lone_root_is_exact_beside_a_triple_one(lone):
    # Weak screened forces put such a cluster near i k_across, far from the wave that matters.
    coefficients = np.poly([lone, 3.1j, 3.1j, 3.1j, 40])[None, ::-1]
    (roots,), (slopes,) = Polynomials(coefficients).roots()
    found = abs(roots - lone).argmin()
    assert abs(roots[found] / lone - 1) < 1e-13  # rounding error
    assert abs(slopes[found] / ((lone - 3.1j) ** 3 * (lone - 40)) - 1) < 1e-13
