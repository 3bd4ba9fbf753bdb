"""The command around the cases, which a formula stands in for."""

import sys
import tomllib
from dataclasses import asdict
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from bridge import run_sweep
from bridge.cli import app
from bridge.jobs.sweep.combinations import list_cases, swept_values
from bridge.jobs.sweep.outcome import NUMBERS, Outcome, recall
from bridge.jobs.sweep.sweep_folder import tabulate
from bridge.report import sweep_figures
from tests.bridge.jobs.sweep.sweeps import swept

SAMPLES = Path(__file__).parents[2] / "samples"
DRAW = sweep_figures.draw_errors


def formula(strength):
    if strength == 13:
        return Outcome(reason="=unlucky <b>")
    numbers = dict.fromkeys(NUMBERS) | {"error": strength / 100, "tolerance": 0.05, "agents": 9}
    return Outcome(verdict="passed" if strength <= 5 else "failed", numbers=numbers, lasting=True)


@pytest.fixture(autouse=True)
def computed(tmp_path, monkeypatch):
    strengths = []

    def run_locally(program, jobs, workers):
        for name, job in reversed(jobs.items()):
            strength = tomllib.loads(job["scenario"])["obstacle"]["strength"]
            if strength == 99:
                raise KeyboardInterrupt
            strengths.append(strength)
            yield name, asdict(formula(strength))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("bridge.workers.batch.run_locally", run_locally)
    monkeypatch.setattr(sweep_figures, "draw_errors", lambda *_: ())
    return strengths


def sweep(strengths, *options, **changes):
    Path("case.toml").write_text(swept({"obstacle.strength": strengths}, **changes).to_toml())
    arguments = ["sweep", "case.toml", "--out", "out", *options]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_a_miss_is_a_result_and_a_failure_is_not():
    assert sweep([1, 10]).exit_code == 0
    result = sweep([1, 13, 10])
    assert result.exit_code == 1
    assert "unlucky" in result.stderr
    assert "100%" in result.stderr
    table = pd.read_csv("out/results.csv")
    assert list(table["obstacle.strength"]) == [1, 13, 10]
    assert list(table["verdict"]) == ["passed", "not computed", "failed"]
    assert list(table["error"].fillna(-1)) == [0.01, -1, 0.1]
    assert set(pd.read_csv(SAMPLES / "results-1.csv")) <= set(table)


def test_only_what_is_missing_or_stale_runs(computed):
    def newly(*arguments, **changes):
        computed.clear()
        sweep(*arguments, **changes)
        return sorted(computed)

    assert newly([1, 2]) == [1, 2]
    assert newly([3, 2, 1, 13]) == [3, 13]
    assert newly([1, 13]) == [13]
    assert newly([1], flock={"speed": 29}) == [1]
    for file in Path("out/cases").iterdir():
        file.write_bytes(file.read_bytes()[:200])
    assert newly([1, 2]) == [1, 2]


def test_an_interruption_keeps_the_cases_and_the_earlier_table(computed):
    sweep([1])
    earlier = Path("out/results.csv").read_bytes()
    assert sweep([99, 2]).exit_code == 130
    assert Path("out/results.csv").read_bytes() == earlier
    sweep([1, 2])
    assert computed == [1, 2]


def test_a_bad_combination_is_recorded_and_large_seeds_stay_exact():
    scenario = swept({"agents.space": ["periodic", "open"]}, agents={"seed": 2**62 + 1})
    table = run_sweep(scenario, "out")
    assert list(table["verdict"]) == ["passed", "not computed"]
    assert "agents.space" in table["reason"][1]
    assert str(2**62 + 1) in Path("out/results.csv").read_text()


def test_text_stays_text():
    titles = ["=1+1", '<script>"a",\rb']
    run_sweep(swept({"title": titles, "obstacle.strength": [13]}, title="<script>"), "out")
    table = pd.read_csv("out/results.csv")
    assert list(table["title"]) == ["'=1+1", titles[1]]
    assert table["reason"][0] == "'=unlucky <b>"
    page = Path("out/report.html").read_text()
    assert "<script>" not in page
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("strengths", "options", "message"),
    [
        ([1, "x"], [], "obstacle.strength"),
        ([1], ["--workers", "0"], "workers must be"),
        ([1], ["--out", "case.toml/out"], "not a folder"),
        ([1], ["--scheduler", "tcp://127.0.0.1:1"], "cluster extra"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(monkeypatch, computed, strengths, options, message):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = sweep(strengths, *options)
    assert result.exit_code == 2
    (line,) = result.stderr.splitlines()
    assert message in line
    assert not computed
    assert not Path("out").exists()


def test_a_case_of_the_first_format_still_reads():
    outcome = recall(SAMPLES / "case-1.json")
    row = pd.read_csv(SAMPLES / "results-1.csv").iloc[0]
    assert outcome.verdict == row["verdict"]
    assert outcome.numbers["error"] == pytest.approx(row["error"], rel=1e-12)


@pytest.mark.parametrize(
    ("more", "maps"),
    [
        ({}, 0),
        ({"obstacle.velocity": [(0, 0), (0, 5)]}, 1),
        ({"flock.speed": [20, 30], "title": ["$a^^$", "b"]}, 2),
        (
            {
                "flock.speed": [20, 30, 40],
                "agents.seed": [1, 2, 3],
                "flock.density": [1, 2, 3],
                "title": ["a", "b"],
            },
            1,
        ),
    ],
)
@pytest.mark.mostly_slow
def test_the_picture_suits_the_keys(more, maps):
    scenario = swept({"obstacle.strength": [25, 1, 30, 13], **more})
    cases = list_cases(scenario)
    table = tabulate(cases, {case.name: formula(case.scenario.obstacle.strength) for case in cases})
    figure, _ = next(DRAW(table, swept_values(scenario)))
    figure.draw_without_rendering()
    images = [image for axes in figure.axes for image in axes.images]
    assert len(images) == maps
    for image in images:
        assert image.get_array()[0].tolist() == pytest.approx([0.2, None, 5, 6])


def test_a_map_marks_the_tolerance_and_what_is_inconclusive():
    scenario = swept({"obstacle.strength": [1, 25], "flock.speed": [20, 30]})
    cases = list_cases(scenario)
    table = tabulate(cases, {case.name: formula(case.scenario.obstacle.strength) for case in cases})
    table.loc[0, "verdict"] = "inconclusive"
    figure, _ = next(DRAW(table, swept_values(scenario)))
    assert [hatched.get_xy() for hatched in figure.axes[0].patches] == [(-0.5, -0.5)]
    (path,) = figure.axes[0].collections[0].get_paths()
    assert path.vertices[:, 0] == pytest.approx(0.5)  # 5% is the geometric mean of 1% and 25%
