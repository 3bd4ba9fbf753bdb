import pytest

from experiments import mach_cone
from tests.experiments.printed import printed_figures


@pytest.mark.slow
def test_agents_form_the_cone(tmp_path, capsys):
    mach_cone.main(resolution=3, out=tmp_path / "cone.png")
    # Half a degree is the accuracy that the paper claims for its own angles.
    assert printed_figures(capsys)["half-angle from agents"] == pytest.approx(26.565, abs=0.5)
    assert (tmp_path / "cone.png").exists()
