import json
from importlib.metadata import version

import pytest
from typer.testing import CliRunner

from bridge import Scenario
from bridge.cli import app
from bridge.cli.terminal import step_progress
from tests.bridge.stand_in import SMALL, replace_agents, scaled_theory


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "case.toml"
    path.write_text(Scenario().updated(SMALL).to_toml())
    return path


def flockwake(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize(("factor", "status", "verdict"), [(1.01, 0, "Passed"), (1.2, 1, "Failed")])
@pytest.mark.mostly_slow
def test_the_status_is_the_verdict(case, monkeypatch, factor, status, verdict):
    replace_agents(monkeypatch, scaled_theory(factor))
    result = flockwake("validate", case)
    assert result.exit_code == status
    assert result.stdout.startswith(verdict)
    assert "100%" in result.stderr
    out = case.parent / "results" / "validate"
    assert {path.name for path in out.glob("[!.]*")} == {"report.html", "metrics.json", "fields.nc"}
    assert json.loads((out / "metrics.json").read_text())["passed"] == (status == 0)


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        ("", ["absent.toml"], "absent.toml: No such file"),
        ("", ["case.toml", "--out", "case.toml/out"], "not a folder"),
        ("[flock]\nsped = 3", ["case.toml"], "did you mean 'flock.speed'"),
        ('"[/bold]" = 1', ["case.toml"], "[/bold]"),
        ("[flock]\nattraction = 5", ["case.toml"], "unstable"),
        ("[agents]\nresolution = 1e5", ["case.toml"], "resolution"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(case, monkeypatch, content, arguments, message):
    replace_agents(monkeypatch, lambda *_: pytest.fail("the agents ran"))
    case.write_text(content)
    result = flockwake("validate", *arguments)
    assert result.exit_code == 2
    (line,) = result.stderr.splitlines()
    assert message in line
    assert list(case.parent.iterdir()) == [case]


@pytest.mark.parametrize(
    ("failing", "failure", "status", "message"),
    [
        (
            "jobs.validate.validation.measure_wake",
            FloatingPointError("went non-finite"),
            1,
            "non-finite",
        ),
        ("jobs.validate.validation.measure_wake", KeyboardInterrupt(), 130, "Interrupted"),
        ("report.comparison_outputs.write_netcdf", OSError(28, "No space left"), 1, "No space"),
    ],
)
@pytest.mark.mostly_slow
def test_a_broken_run_keeps_the_earlier_result(
    case, monkeypatch, failing, failure, status, message
):
    def fail(*_):
        raise failure

    replace_agents(monkeypatch, scaled_theory(1))
    monkeypatch.setattr(f"bridge.{failing}", fail)
    earlier = case.parent / "report.html"
    earlier.write_text("earlier")
    result = flockwake("validate", case, "--out", ".")
    assert result.exit_code == status
    assert message in result.stderr
    assert set(case.parent.iterdir()) == {case, earlier}
    assert earlier.read_text() == "earlier"


def test_a_terminal_gets_a_bar(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with step_progress(20) as progress:
        progress(13, 20)
    assert "13/20" in capsys.readouterr().err


def test_the_version_is_the_distributions():
    assert flockwake("--version").stdout == f"flockwake {version('flockwake')}\n"
