import json
import math
import tomllib
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from bridge import Scenario, validate
from bridge.report.comparison_outputs import write_report
from tests.bridge.stand_in import SMALL, replace_agents, scaled_theory

SAMPLES = Path(__file__).parents[1] / "samples"
TITLE = r"</title></pre><em>A & B</em> $\frac$ {{ 7*7 }} étourneaux"
APOSTROPHE = "\N{RIGHT SINGLE QUOTATION MARK}"
SCENARIO = Scenario().updated(
    SMALL
    | {
        "validation.tolerance": 0.5,
        "title": TITLE,
        "flock.relaxation_time": math.inf,
        "agents.seed": 2**40,
    }
)


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.texts, self.addresses = [], [], []
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def written(folder, factor, tolerance=0.5):
    with pytest.MonkeyPatch.context() as monkeypatch:
        replace_agents(monkeypatch, scaled_theory(factor))
        write_report(validate(SCENARIO.updated({"validation.tolerance": tolerance})), folder)
    return folder


def read_metrics(path):
    return json.loads(path.read_text(encoding="utf-8"), parse_constant=pytest.fail)


def scenario_in(text):
    document = tomllib.loads(text)
    del document["format_version"]
    return Scenario().updated(document)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return written(tmp_path_factory.mktemp("report"), 1.02)


def test_the_page_is_self_contained_and_gives_the_verdict(folder):
    page = Page(folder)
    assert [address[:15] for address in page.addresses] == ["data:image/png;"] * 3
    assert f"Passed: the agents reproduce the theory{APOSTROPHE}s wake to 2%" in page.texts
    assert 'class="verdict passed"' in (folder / "report.html").read_text(encoding="utf-8")


def test_a_pass_that_rests_on_the_time_step_is_not_green(tmp_path):
    page = (written(tmp_path, 1.02, tolerance=0.05) / "report.html").read_text(encoding="utf-8")
    metrics = read_metrics(tmp_path / "metrics.json")
    assert metrics["error"] < 0.05 < metrics["error_at_zero_step"]
    assert metrics["verdict"] == "passed"
    assert 'class="verdict passed"' not in page
    assert f"Passed, but only with the time step{APOSTROPHE}s help" in page


def test_a_title_stays_text(folder):
    page = Page(folder)
    assert TITLE in page.texts
    assert "em" not in page.tags


def test_every_output_holds_the_scenario(folder):
    (on_page,) = (text for text in Page(folder).texts if "[flock]" in text)
    fields = xr.load_dataset(folder / "fields.nc")
    for text in (on_page, read_metrics(folder / "metrics.json")["scenario"], fields.scenario):
        assert scenario_in(text) == SCENARIO
    assert int(fields.seed) == 2**40


@pytest.mark.parametrize("source", ["new", "sample"])
def test_the_error_follows_from_the_stored_fields(folder, source):
    place, suffix = (folder, "") if source == "new" else (SAMPLES, "-1")
    fields = xr.load_dataset(place / f"fields{suffix}.nc")
    error = np.linalg.norm(fields.agents - fields.continuum) / np.linalg.norm(fields.continuum)
    assert read_metrics(place / f"metrics{suffix}.json")["error"] == pytest.approx(error)


def key_paths(content):
    paths = {(key,) for key in content}
    for key, value in content.items():
        if isinstance(value, dict):
            paths |= {(key, *path) for path in key_paths(value)}
    return paths


def test_nothing_in_format_1_has_gone(folder):
    old, new = read_metrics(SAMPLES / "metrics-1.json"), read_metrics(folder / "metrics.json")
    assert key_paths(old) <= key_paths(new)
    old, new = xr.load_dataset(SAMPLES / "fields-1.nc"), xr.load_dataset(folder / "fields.nc")
    assert set(old.attrs) <= set(new.attrs)
    assert all(old[name].dims == new[name].dims for name in old.variables)


@pytest.mark.slow
def test_a_wake_of_nan_is_reported_as_failed(tmp_path):
    metrics = read_metrics(written(tmp_path, math.nan) / "metrics.json")
    assert (metrics["error"], metrics["passed"]) == (None, False)
    texts = Page(tmp_path).texts
    assert any(text.startswith("Failed") for text in texts)
    assert "not measurable" in texts
