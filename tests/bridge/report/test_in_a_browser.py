"""Every kind of report fits a phone, with all its folds open. It needs Chromium or Chrome."""

import json
import os
import re
import shutil
import subprocess
import warnings

import numpy as np
import pytest
from typer.testing import CliRunner

from bridge import Scenario
from bridge.cli import app
from experiments.made_recordings import patch

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not BROWSER, reason="no browser is installed")]

COARSE = {"agents.resolution": 4, "window": {"x": (-0.3, 0.9), "y": (-0.6, 0.6)}}
RULE = {
    "rule": {"kind": "vicsek", "noise": 0.08, "separation": 0.12},
    "flock": {"density": 4, "speed": 0.5},
}
SCENARIOS = {
    "coarse": COARSE | {"agents.resolution": 5, "validation.tolerance": 0.1},
    "noisy": COARSE | {"agents.noise": 10, "validation.replicas": 4},
    "measured": RULE
    | {
        "obstacle": {"strength": 0.012, "radius": 1.5},
        "validation": {"averaging_time": 50, "replicas": 4},
    },
    "errors": COARSE | {"sweep": {"flock.speed": [30, 45], "obstacle.strength": [1, 10]}},
    "orders": RULE
    | {
        "agents": {"count": 100, "duration": 200},
        "sweep": {"rule.noise": [0.1, 0.4, 0.8], "flock.density": [1, 4]},
    },
}
COMMANDS = {
    "validate": ["validate coarse.toml"],
    "limit": ["validate coarse.toml --limit"],
    "noisy": ["validate noisy.toml"],
    "measured": ["validate measured.toml"],
    "errors": ["sweep errors.toml"],
    "orders": ["sweep orders.toml"],
    "compare": ["simulate coarse.toml", "compare out/trajectory.gsd coarse.toml --fit"],
    "describe": ["describe a_name_with_no_spaces_that_is_far_too_long_for_any_phone.npy"],
    "waves": ["waves a_name_with_no_spaces_that_is_far_too_long_for_any_phone.npy"],
    "paper": ["paper"],
}
# A headless window cannot be as narrow as a phone, but a frame can.
PHONE = """<iframe src="out/report.html" style="width: 390px; height: 800px; border: 0" onload="
const page = this.contentDocument;
page.querySelectorAll('details').forEach(fold => fold.open = true);
const parts = [...page.querySelectorAll('main, th, td, img, p, pre')];
const right = Math.max(...parts.map(part => part.getBoundingClientRect().right));
document.title = JSON.stringify([page.documentElement.scrollWidth, right, parts.length]);
"></iframe>"""


@pytest.mark.parametrize("kind", COMMANDS)
def test_no_report_scrolls_sideways_at_390_pixels(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, changes in SCENARIOS.items():
        (tmp_path / f"{name}.toml").write_text(Scenario().updated(changes).to_toml())
    for words in map(str.split, COMMANDS[kind]):
        if words[-1].endswith(".npy"):
            np.save(words[-1], patch("stiff", 0, frames=900))
        with warnings.catch_warnings(action="ignore"):
            result = CliRunner().invoke(app, [*words, "--out", "out"], catch_exceptions=False)
        assert result.exit_code in (0, 1), result.stderr
    (tmp_path / "phone.html").write_text(PHONE)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (os.geteuid() == 0)
    command = [BROWSER, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}/own"]
    shown = subprocess.run(
        [*command, (tmp_path / "phone.html").as_uri()],
        capture_output=True,
        text=True,
        check=True,
        timeout=60,
    )
    width, rightmost, elements = json.loads(re.search("<title>(.*)</title>", shown.stdout)[1])
    assert elements > 20
    assert max(width, rightmost) <= 390
