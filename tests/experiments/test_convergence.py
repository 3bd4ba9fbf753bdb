import pytest

from experiments import convergence
from tests.experiments.printed import printed_figures


@pytest.mark.slow
def test_agents_converge_at_second_order_in_spacing_and_step(tmp_path, capsys):
    convergence.main(quick=True, out=tmp_path / "convergence.png")
    figures = printed_figures(capsys)
    assert 1.8 <= figures["order, a quarter of the default step"] <= 2.2
    assert figures["order, resolution 6"] == pytest.approx(2, abs=0.2)  # in the time step
    assert (tmp_path / "convergence.png").exists()
