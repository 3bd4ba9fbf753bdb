import re
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from bridge.cli import app
from bridge.report.paper import outputs

SAMPLE = Path(__file__).parents[1] / "samples" / "claims-1.csv"


def paper(out):
    return CliRunner().invoke(app, ["paper", "--out", str(out)], catch_exceptions=False)


def test_an_unwritable_folder_is_refused_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setattr("bridge.jobs.paper.reproduction.reproduce", lambda _: pytest.fail("it ran"))
    (tmp_path / "figure-2-cone.pdf").mkdir()
    result = paper(tmp_path)
    assert result.exit_code == 2
    (line,) = result.stderr.splitlines()
    assert "figure-2-cone.pdf" in line


def test_an_interrupted_run_keeps_the_earlier_result(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("bridge.jobs.paper.reproduction.reproduce", lambda _: None)
    monkeypatch.setattr("bridge.jobs.paper.claims.judge_claims", lambda _: {})
    monkeypatch.setitem(outputs.FIGURES, "figure-2-cone", interrupt)
    earlier = tmp_path / "figure-1-wedge.png"
    earlier.write_text("earlier")
    assert paper(tmp_path).exit_code == 130
    assert list(tmp_path.iterdir()) == [earlier]
    assert earlier.read_text() == "earlier"


def test_the_first_format_of_the_claims_reads_plainly():
    sample = pd.read_csv(SAMPLE)
    assert list(sample.columns[:4]) == ["claim", "predicted", "measured", "passed"]
    assert list(sample.dtypes[1:4]) == [float, float, bool]
    assert set(sample["format_version"]) == {1}


@pytest.mark.slow
def test_the_whole_paper(tmp_path):
    result = paper(tmp_path)
    assert result.exit_code == 0
    assert "100%" in result.stderr
    assert {path.name for path in tmp_path.glob("[!.]*")} == set(outputs.FILES)
    assert {path.name.split("-")[1] for path in tmp_path.glob("*.png")} == set("123456789")

    claims = pd.read_csv(tmp_path / "claims.csv")
    sample = pd.read_csv(SAMPLE)
    assert claims.dtypes[: sample.shape[1]].equals(sample.dtypes)
    assert set(claims["product_version"]) == {version("flockwake")}
    assert result.stdout.startswith(f"{len(claims)} claims")
    claims = claims.set_index("claim")
    assert claims.index.is_unique
    angles = claims[claims["topic"] == "Wedge angles"]
    assert len(angles) >= 7
    assert angles["passed"].all()
    assert (angles["measured"] - angles["predicted"]).abs().max() < 0.1
    assert claims.loc["The height formula gives the peak, at l = 0.1", "passed"]
    wide = claims.loc["The height formula gives the peak, at l = 0.5"]
    assert not wide["passed"]
    assert wide["gap"] == pytest.approx(0.11, abs=0.005)  # as an independent quadrature has it

    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("<table") < page.index("<img")
    assert page.count(">Fails<") == (claims["verdict"] == "fails").sum()
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 10
