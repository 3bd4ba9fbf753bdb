import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.agreement.uncertainty import estimate_uncertainty

THEORY = np.sin(np.linspace(0, 9, 200))
SIZE = np.sqrt(np.mean(THEORY**2))


def trial(seed, gap, noise, replicas=8):
    """The error and the uncertainty of a mean whose true gap and standard error are known."""
    draws = np.random.default_rng(seed).normal(size=(replicas, len(THEORY)))
    fields = (1 + gap) * THEORY + noise * SIZE * np.sqrt(replicas) * draws
    error = np.linalg.norm(fields.mean(axis=0) - THEORY) / np.linalg.norm(THEORY)
    return error, estimate_uncertainty(fields, THEORY)


def test_the_estimates_match_the_truth_and_the_scatter_of_repeats():
    errors, found = zip(*(trial(seed, 0.2, 0.1) for seed in range(400)), strict=True)
    # 400 repeats fix these means to 0.2%, a scatter to 4% and a coverage to 1%.
    assert np.mean([one.noise for one in found]) == pytest.approx(0.1, rel=0.01)
    assert np.mean([one.gap for one in found]) == pytest.approx(0.2, rel=0.01)
    assert np.mean([one.error_spread for one in found]) == pytest.approx(np.std(errors), rel=0.15)
    covered = [one.gap_interval[0] < 0.2 < one.gap_interval[1] for one in found]
    assert 0.92 < np.mean(covered) < 0.99


@pytest.mark.parametrize(
    ("gap", "noise", "verdict"),
    [
        (0.01, 0.01, "passed"),
        (0.2, 0.05, "failed"),
        (0.0, 0.2, "inconclusive"),
        (0.049, 0.03, "inconclusive"),
        (0.5, 0.7, "inconclusive"),
    ],
)
def test_the_verdict_stands_clear_of_the_noise(gap, noise, verdict):
    error, found = trial(0, gap, noise)
    assert found.verdict(error, 0.05) == verdict


@settings(derandomize=True, max_examples=60)
@given(st.integers(0, 2**32), st.floats(0.08, 100), st.integers(4, 30))
def test_a_true_theory_in_deep_noise_neither_passes_nor_fails(seed, noise, replicas):
    error, found = trial(seed, 0, noise, replicas)
    assert found.verdict(error, 0.05) == "inconclusive"


def test_the_interval_covers_the_gap_to_a_theory_that_is_itself_uncertain():
    rng, true = np.random.default_rng(0), np.ones(200)
    agents, doubts = (
        true + 0.05 * np.sin(np.arange(200)),
        0.02 * np.sin(np.arange(400).reshape(2, 200)),
    )
    gap, covered = np.linalg.norm(agents - true) / np.linalg.norm(true), []
    for _ in range(200):
        replicas, theory = (
            agents + rng.normal(0, 0.01, (8, 200)),
            true + rng.normal(size=2) @ doubts,
        )
        intervals = (
            estimate_uncertainty(replicas, theory, each).gap_interval for each in (doubts, ())
        )
        covered.append([low <= gap <= high for low, high in intervals])
    widened, plain = np.mean(covered, axis=0)
    assert widened > 0.9 > 0.2 > plain
