import pytest

from experiments import couzin_states, split_school, vicsek_bands
from tests.experiments.printed import printed_figures


@pytest.mark.slow
def test_vectorial_noise_ends_order_in_a_jump_with_bands(tmp_path, capsys, monkeypatch):
    noises = {"angular": (0.2, 0.4), "vectorial": (0.58, 0.65)}
    monkeypatch.setattr(vicsek_bands, "NOISES", noises)
    vicsek_bands.main(steps=1500, length=64, out=tmp_path / "vicsek.png")
    found = printed_figures(capsys)
    assert found["polarisation at angular noise 0.2"] > 0.85
    assert 0.4 < found["polarisation at angular noise 0.4"] < 0.7
    assert found["polarisation at vectorial noise 0.58"] > 0.7
    assert found["polarisation at vectorial noise 0.65"] < 0.15
    # Bands leave most of the box to a thin gas, which an even flock's clumps do not.
    assert found["median slice over the mean at 0.6"] < 0.65
    assert found["median slice over the mean at 0.3"] > 0.75
    assert (tmp_path / "vicsek.png").exists()


@pytest.mark.slow
def test_a_school_swarms_mills_or_swims_in_parallel(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(couzin_states, "RADII", tuple(couzin_states.PICTURED))
    couzin_states.main(seeds=1, out=tmp_path / "couzin.png")
    found = printed_figures(capsys)
    for radius, order in {1.0: None, 2.0: "rotation", 8.0: "polarisation"}.items():
        for name in ("polarisation", "rotation"):
            value = found[f"median {name} at radius {radius}"]
            assert value > 0.7 if name == order else value < 0.4
    assert (tmp_path / "couzin.png").exists()


@pytest.mark.slow
def test_only_a_predator_that_is_felt_splits_the_school(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(split_school, "STRENGTHS", (0, 40))
    split_school.main(seeds=3, out=tmp_path / "school.png")
    found = printed_figures(capsys)
    assert found["schools split at strength 0"] == 0
    assert found["schools split at strength 40"] == 1
    assert (tmp_path / "school.png").exists()
