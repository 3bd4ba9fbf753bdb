import shlex

import pytest
import typer.main
from typer.testing import CliRunner

from bridge import Scenario
from bridge.cli import app
from bridge.cli.agent_commands import FOLDER

NAMES = [path.stem for path in sorted(FOLDER.glob("*.toml"))]


def flockwake_example(*arguments):
    return CliRunner().invoke(app, ["example", *arguments], catch_exceptions=False)


def printed(name, folder):
    (folder / "saved.toml").write_bytes(flockwake_example(name).stdout_bytes)
    return Scenario.load(folder / "saved.toml")


@pytest.mark.parametrize("name", NAMES)
def test_an_example_loads_is_listed_and_says_how_to_run_it(name, tmp_path):
    listed = dict(line.split(maxsplit=1) for line in flockwake_example().stdout.splitlines())
    assert listed[name] == printed(name, tmp_path).title
    first_line = flockwake_example(name).stdout.partition("\n")[0]
    comment, program, command, file, *_ = shlex.split(first_line)
    assert (comment, program, file) == ("#", "flockwake", f"{name}.toml")
    assert command in typer.main.get_command(app).commands


def test_the_papers_case_is_the_default_scenario(tmp_path):
    assert printed("paper.toml", tmp_path).updated({"title": Scenario().title}) == Scenario()


@pytest.mark.parametrize("name", ["nothing", "", "../../pyproject"])
def test_an_unknown_name_gets_the_choices(name):
    result = flockwake_example(name)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "pursuit" in result.stderr
