import pytest

from experiments.benchmarks import tracks


@pytest.mark.slow
def test_the_benchmark_reads_the_same_positions_from_every_format(capsys):
    tracks.main(agents=50, frames=2)
    assert capsys.readouterr().out.count("x pandas") == 3


@pytest.mark.slow
def test_a_large_table_reads_as_pandas_reads_it_in_either_order(capsys):
    tracks.main(agents=50, mebibytes=0.01)
    assert capsys.readouterr().out.count("x its size") == 2
