"""What the layout promises: one entry, no import circle, and one name for one thing."""

import ast
import graphlib
import subprocess
import sys
from collections import Counter
from pathlib import Path

import grimp

import flockwake

ROOT = Path(__file__).parents[1]
PACKAGES = ("boids", "continuum", "bridge")


def test_no_import_closes_a_circle_even_within_a_function():
    graph = grimp.build_graph(*PACKAGES, exclude_type_checking_imports=True, cache_dir=None)
    imports = {
        name: graph.find_modules_directly_imported_by(name) - {name} for name in graph.modules
    }
    assert "boids.display.snapshot" in imports["boids.observing"]  # which is within a function
    graphlib.TopologicalSorter(imports).prepare()


def test_the_only_module_at_the_top_leads_to_all_three_packages():
    assert [path.name for path in ROOT.glob("*.py")] == ["flockwake.py"]
    assert [getattr(flockwake, name).__name__ for name in PACKAGES] == list(PACKAGES)
    assert set(PACKAGES) <= set(dir(flockwake))


def test_the_module_is_the_command_and_its_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "flockwake", "validate", "--help"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "--out" in result.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "matplotlib"}


def test_no_two_classes_of_a_package_share_a_name():
    for package in PACKAGES:
        trees = (ast.parse(path.read_bytes()) for path in (ROOT / package).rglob("*.py"))
        names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
        assert [name for name, count in names.items() if count > 1] == []
