import re
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from bridge.cli import app
from bridge.report.paper import outputs

ROOT = Path(__file__).parents[3]
SAMPLES = Path(__file__).parents[1] / "samples"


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
    monkeypatch.setattr("bridge.jobs.paper.claims.judge_notes", lambda _: {})
    monkeypatch.setitem(outputs.FIGURES, "figure-2-cone", interrupt)
    earlier = tmp_path / "figure-1-wedge.png"
    earlier.write_text("earlier")
    assert paper(tmp_path).exit_code == 130
    assert list(tmp_path.iterdir()) == [earlier]
    assert earlier.read_text() == "earlier"


@pytest.mark.parametrize("name", ["claims-1.csv", "notes-1.csv"])
def test_the_first_format_of_the_claims_reads_plainly(name):
    sample = pd.read_csv(SAMPLES / name)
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
    sample = pd.read_csv(SAMPLES / "claims-1.csv")
    assert claims.dtypes[: sample.shape[1]].equals(sample.dtypes)
    assert set(claims["product_version"]) == {version("flockwake")}
    assert result.stdout.startswith(f"{len(claims)} claims")
    assert "with no agents" in result.stdout
    notes = pd.read_csv(tmp_path / "notes.csv")
    assert notes.dtypes.equals(claims.dtypes)
    rows = pd.concat([claims, notes]).set_index("claim")
    assert rows.index.is_unique
    assert claims["source"].str.match(r"Sec\. .*(Eq|Fig)").all()
    # A row that cannot fail has no gap but rounding.
    assert claims["gap"].abs().min() > 1e-9
    assert not claims["claim"].str.contains("l = 0.5|Gauss").any()

    angles = claims[claims["topic"] == "Wedge angles"]
    assert angles["passed"].tolist() == [True] * 3
    assert (angles["measured"] - angles["predicted"]).abs().max() < 0.1
    assert rows.loc["The height formula holds from l = 0.15 up", "verdict"] == "fails"
    count = claims["verdict"].value_counts()
    for document in ("README.md", "docs/paper.md"):
        assert re.search(
            rf"{len(claims)} claims.*{count['holds']} hold.*"
            rf"{count['holds in a range']} hold in a range and {count['fails']} fail",
            (ROOT / document).read_text("utf-8"),
        )

    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("<table") < page.index("<img")
    assert page.count(">Fails<") == (rows["verdict"] == "fails").sum()
    assert f"{count['holds']} of {len(claims)} claims hold" in page
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 10
