"""The manual's examples run, its links lead somewhere, and it leaves out nothing public."""

import re
import shlex
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest
import typer.main

import boids
import bridge
import continuum
from bridge.cli import app
from bridge.scenario.scenario import KEYS
from bridge.scenario.tables import Predator, Subgroup

ROOT = Path(__file__).parent.parent
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, *sorted(DOCS.glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAG = re.compile(r"--[a-z][a-z-]*")
DEFAULT_VALIDATION = ["validate"]  # long, and tested with the physics

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return [code for kind, code in FENCE.findall(text(page)) if kind == language]


def prose(page):
    return FENCE.sub("", text(page))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def unmentioned(names, manual):
    """The names that are neither in code on their own nor called."""
    return [name for name in names if not re.search(rf"`{re.escape(name)}[`(]", manual)]


def flags_of(command):
    return {flag for each in COMMANDS[command].params for flag in each.opts if flag[:2] == "--"}


def flockwake_commands(script):
    lines = (shlex.split(line, comments=True) for line in script.splitlines())
    return [words[1:] for words in lines if words[:1] == ["flockwake"]]


def run_flockwake(arguments):
    command = [sys.executable, "-m", "bridge.cli", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    """Do as a page says, in an empty folder. A text block is output of the block before it."""
    monkeypatch.chdir(tmp_path)

    def follow(page, until=None):
        names, printed = {"__name__": "__main__"}, ""
        end = text(page).index(until) if until else None
        for language, code in FENCE.findall(text(page)[:end]):
            if language == "python":
                exec(compile(code, page.name, "exec"), names)
                printed = capsys.readouterr().out
            elif language == "sh":
                commands = [c for c in flockwake_commands(code) if c != DEFAULT_VALIDATION]
                printed = "".join(map(run_flockwake, commands))
            elif language == "toml" and (named := re.match(r"# (\S+\.toml)\n", code)):
                Path(named[1]).write_text(code, encoding="utf-8")
            elif language == "text":
                assert code in printed
        return names

    return follow


def test_the_readme_runs(follow):
    assert "wedge_angles" in follow(README)


@pytest.mark.slow
def test_the_tutorial_runs_and_prints_what_it_shows(follow):
    follow(DOCS / "tutorial.md")
    for output in ("first", "describe", "waves"):
        assert Path("results", output, "report.html").stat().st_size
    assert all(Path(picture.name).exists() for picture in (DOCS / "images").glob("first_*"))


# The other pages' examples need a cluster, a long run or the reader's own files.
@pytest.mark.parametrize(
    "name",
    [
        "python.md",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in (
                "agents.md",
                "gallery.md",
                "individuals.md",
                "architecture.md",
                "theory.md",
                "experiments.md",
            )
        ),
    ],
)
def test_a_reference_page_runs(follow, name):
    assert blocks(DOCS / name, "python")
    follow(DOCS / name)


@pytest.mark.slow
def test_the_local_sweeps_run(follow):
    names = follow(DOCS / "sweep.md", until="## Use a cluster")
    errors = pd.read_csv("results/coarse/results.csv")["error"]
    assert errors.is_monotonic_decreasing
    assert names["table"]["error"].notna().tolist() == [True, True]


@every_page
def test_examples_are_python_and_scenarios(page, tmp_path):
    for code in blocks(page, "python"):
        compile(code, page.name, "exec")
    for code in blocks(page, "toml"):
        (tmp_path / "scenario.toml").write_text(code, encoding="utf-8")
        bridge.Scenario.load(tmp_path / "scenario.toml")


@every_page
def test_links_and_images_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_every_image_is_shown():
    shown = set(re.findall(r"images/([\w.]+)\)", "".join(map(prose, PAGES))))
    assert {image.name for image in (DOCS / "images").iterdir()} == shown


@every_page
def test_commands_in_examples_have_real_flags(page):
    for name, rest in re.findall(r"^ *flockwake ([a-z][a-z-]*)(.*)", text(page), re.MULTILINE):
        if FLAG.search(rest):
            assert set(FLAG.findall(rest)) <= flags_of(name)


@every_page
def test_named_source_files_exist(page):
    paths = re.findall(r"`((?:boids|bridge|continuum|experiments|tests)/[\w/.]*)`", text(page))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page_and_only_real_make_targets():
    contents = text(README).partition("\n## Manual\n")[2]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in contents] == []
    targets = set(re.findall(r"(?:^|`)make ([\w-]+)", text(README), re.MULTILINE))
    assert targets == set(re.search(r"\.PHONY:(.*)", text(ROOT / "Makefile"))[1].split())


@pytest.mark.parametrize("package", [boids, continuum, bridge], ids=lambda p: p.__name__)
def test_every_exported_name_is_described(package):
    sections = text(DOCS / "python.md").split("\n## ")
    (section,) = (part for part in sections if part.startswith(f"`{package.__name__}`"))
    assert unmentioned(package.__all__, section) == []


def test_every_scenario_key_is_described():
    tables = {"predators": "[[predators]]", "sweep": "[sweep]"}
    tables |= {"rule": "[rule]", "walls": "[[walls]]", "groups": "[[groups]]"}
    keys = [
        *(tables.get(key, key) for key in KEYS),
        *(key.name for key in (*fields(Predator), *fields(Subgroup))),
    ]
    assert unmentioned(keys, text(DOCS / "scenario.md")) == []


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_flag_is_described(name):
    sections = text(DOCS / "commands.md").split("\n## ")
    (entry,) = (part for part in sections if part.startswith(f"`{name}`"))
    if "(#options-for-reading)" in entry:
        entry += next(part for part in sections if part.startswith("Options for reading"))
    assert set(FLAG.findall(entry)) == flags_of(name)
