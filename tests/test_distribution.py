"""What an installed flockwake says when another package has taken one of its names."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import flockwake

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
COMMAND = "from {} import {} as main; main()".format(*PROJECT["scripts"]["flockwake"].split(":"))
PACKAGES = ["boids", "continuum", "bridge"]


def python(folder, code, *arguments):
    """Run with ``folder`` first on the path, and this checkout next."""
    code = f"import sys; sys.path.insert(1, {str(ROOT)!r}); {code}"
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def plant_stranger(folder, package):
    (folder / package).mkdir()
    (folder / package / "__init__.py").write_text("__version__ = '1.2'\n")


def test_our_own_packages_are_no_clash():
    assert flockwake._find_clash() is None


@pytest.mark.parametrize("package", PACKAGES)
def test_a_stranger_earlier_on_the_path_is_named(package, tmp_path):
    plant_stranger(tmp_path, package)
    done = python(tmp_path, COMMAND, "validate")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert f"{tmp_path / package / '__init__.py'} hides" in line
    assert f"pip uninstall {package}" in line


def test_a_stranger_installed_over_ours_is_named(tmp_path):
    shutil.copy(flockwake.__file__, tmp_path)
    for package in "boids", "continuum":
        (tmp_path / f"{package}.py").write_text("# flockwake")
    plant_stranger(tmp_path, "bridge")
    done = python(tmp_path, COMMAND)
    assert done.returncode == 2
    assert re.search("`bridge` has overwritten.*--force-reinstall", done.stderr)


def test_the_hole_that_an_uninstalled_stranger_leaves_is_named(tmp_path, monkeypatch):
    (tmp_path / "boids").mkdir()
    monkeypatch.setattr(sys, "path", [str(tmp_path)])
    monkeypatch.delitem(sys.modules, "boids", raising=False)
    assert re.search("`boids` has lost its files.*--force-reinstall", flockwake._find_clash())


def test_a_users_script_of_the_same_name_is_named_in_python(tmp_path):
    (tmp_path / "continuum.py").write_text("")
    last_line = python(tmp_path, "from bridge import Scenario").stderr.splitlines()[-1]
    assert re.match(r"ImportError: .*continuum\.py hides.*rename it", last_line)


def test_the_citation_is_of_this_version_and_licence():
    lines = (ROOT / "CITATION.cff").read_text("utf-8").splitlines()
    assert {f"version: {PROJECT['version']}", f"license: {PROJECT['license']}"} <= set(lines)


def test_every_dependency_is_pinned_for_the_lowest_tests():
    script = [sys.executable, ROOT / ".ci" / "lowest_versions.py"]
    pins = subprocess.run(script, capture_output=True, text=True, check=True).stdout.split()
    assert {each.replace(">=", "==") for each in PROJECT["dependencies"]} <= set(pins)
