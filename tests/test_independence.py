"""The two models agree as evidence only while neither can see the other."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = {"boids", "continuum", "bridge"}


def imported_packages(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module.split(".")[0]


@pytest.mark.parametrize("package", ["boids", "continuum"])
def test_a_model_imports_no_sibling_package(package):
    files = list((ROOT / package).rglob("*.py"))
    assert files
    for file in files:
        siblings = PACKAGES.intersection(imported_packages(file.read_text(encoding="utf-8")))
        assert siblings <= {package}, file


def test_an_import_inside_a_function_is_seen():
    source = "def f():\n    from bridge.cli import main\n    import continuum.steady"
    assert set(imported_packages(source)) == {"bridge", "continuum"}
