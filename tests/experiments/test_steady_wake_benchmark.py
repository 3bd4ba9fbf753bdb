import pytest

from continuum import Flock, steady_wake
from experiments.benchmarks import steady_wake as benchmark
from tests.experiments.printed import printed_figures


def test_all_three_methods_compute_the_same_wake(capsys):
    benchmark.main(size=24, sample=8)
    found = printed_figures(capsys)
    assert found["tuned series' difference"] < 1e-6  # what steady_wake promises
    assert found["plain series' difference"] < 1e-6
    assert {"steady_wake", "tuned series", "plain series"} < found.keys()


def test_unequal_results_are_not_timed(monkeypatch, capsys):
    wrong = Flock(alignment=0.501)
    monkeypatch.setattr(benchmark, "steady_wake", lambda _, *rest: steady_wake(wrong, *rest))
    with pytest.raises(RuntimeError, match="disagree"):
        benchmark.main(size=24, sample=8)
    assert "steady_wake" not in printed_figures(capsys)
