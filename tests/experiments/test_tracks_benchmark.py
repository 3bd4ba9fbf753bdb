import pytest

from experiments.benchmarks import tracks


@pytest.mark.slow
def test_the_benchmark_reads_the_same_positions_from_every_format(capsys):
    tracks.main(agents=50, frames=2)
    assert capsys.readouterr().out.count("x pandas") == 3
