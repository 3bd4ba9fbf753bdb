import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.sound.plane_wave import fit_oscillations

TIMES = np.arange(60) * 0.05


@given(st.floats(1, 30), st.floats(-0.5, 3), st.floats(0, 3), st.floats(-20, 20))
def test_exact_frequencies_are_recovered(swing, damping, decay, drift):
    omega = drift + np.array([swing - 1j * damping, -1j * decay, -swing - 1j * damping])
    fit = fit_oscillations(np.exp(-1j * np.outer(TIMES, omega)) @ [1, 0.3j, 2], 0.05, terms=3)
    assert fit.frequencies == pytest.approx(omega, abs=1e-7)  # rounding, made worse by close terms
    assert fit.misfit < 1e-10


def test_a_missing_term_shows_in_the_misfit():
    assert fit_oscillations(np.cos(9 * TIMES) + 0j, 0.05, terms=1).misfit > 0.5


@pytest.mark.parametrize("signal", [np.ones(7), np.zeros(20), np.full(20, np.nan)])
def test_a_signal_that_cannot_be_fitted_is_refused(signal):
    with pytest.raises(ValueError, match="finite samples"):
        fit_oscillations(signal + 0j, 0.05, terms=2)
