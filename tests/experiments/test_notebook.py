"""The example notebook, and long calls, in a real kernel."""

import os
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
NOTEBOOK = ROOT / "experiments" / "vicsek_wake.ipynb"

# docs/prediction.md gives this flock's sound speed. A standard error is under 2% of it.
CLAIMS = """
assert boids.observe(flock).polarisation[0] > 0.8
assert abs(waves.medium.sound_speed - 0.27) < 0.02
assert result.passed
assert result.standard_error < 0.1
assert result.paper.error < result.tolerance
assert "error" in repr(result.paper)
"""
INTERRUPTED = """
import os, signal, threading
import boids

start = boids.starts.random(400, (10, 10), seed=0)
rule = boids.Vicsek(speed=0.5, radius=1, noise=0.1)
flock, twin = (boids.Simulation(start, start - 5, rule=rule, box=(10, 10), dt=1) for _ in "ab")
flock.run(1)
threading.Timer(3, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    flock.run(10**9)
except KeyboardInterrupt:
    flock.run(5)
twin.run(flock.steps)
assert (flock.positions == twin.positions).all()
"""


class Watcher(NotebookClient):
    """Keeps the text of each update, which the stored notebook loses."""

    def process_message(self, message, cell, cell_index):
        if message["msg_type"] == "update_display_data":
            self.updates.append(message["content"]["data"]["text/plain"])
        return super().process_message(message, cell, cell_index)


@pytest.fixture
def execute(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))

    def execute(notebook, last_cell):
        notebook.cells.append(nbformat.v4.new_code_cell(last_cell))
        client = Watcher(notebook, timeout=1800, resources={"metadata": {"path": str(tmp_path)}})
        client.updates = []
        try:
            client.execute()
        finally:
            nbformat.write(notebook, tmp_path / "executed.ipynb")
        return client.updates

    return execute


def test_the_notebook_is_stored_without_outputs():
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


@pytest.mark.slow
def test_the_notebook_goes_from_a_flock_to_its_verdict(execute):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    updates = execute(notebook, CLAIMS)
    assert any("replicas of" in words for words in updates)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}) for output in outputs]
    assert sum("<img" in data.get("text/html", "") for data in shown) == 5
    assert sum("image/png" in data for data in shown) == 1
    assert not any("Warning" in output.get("text", "") for output in outputs)


@pytest.mark.slow
def test_a_run_shows_progress_and_goes_on_after_an_interrupt(execute):
    updates = execute(nbformat.v4.new_notebook(), INTERRUPTED)
    assert "of 1,000,000,000" in updates[0]
    assert updates[-1] == ""
