import itertools
import shutil
import threading
import time
import warnings
from pathlib import Path

import pytest

from bridge.storage.output_sets import LISTING, published

SAMPLES = Path(__file__).parents[1] / "samples"
PAGE = '<p class="kicker">flockwake · {}</p>'
PICTURE = "PNG tEXtSoftware Matplotlib"
RELEASED = {  # a stored sample, or the part of the file that tells it
    "validate": {
        "report.html": PAGE.format("validation report"),
        "metrics.json": SAMPLES / "metrics-1.json",
        "fields.nc": SAMPLES / "fields-1.nc",
    },
    "compare": {
        "report.html": PAGE.format("comparison with tracks"),
        "metrics.json": SAMPLES / "compare-metrics-1.json",
        "fields.nc": "CDF tracks_format compare_options continuum_velocity",
    },
    "coarse-grain": {
        "fields.nc": SAMPLES / "track-fields-1.nc",
        "density.png": PICTURE,
        "velocity.png": PICTURE,
    },
    "sweep": {"report.html": PAGE.format("sweep report"), "results.csv": SAMPLES / "results-1.csv"},
    "paper": {
        "report.html": PAGE.format("the paper, computed again"),
        "claims.csv": SAMPLES / "claims-1.csv",
        "figure-1-wedge.png": "PNG",
    },
}


def contents(folder):
    files = (path for path in folder.iterdir() if path.is_file() and path.name != LISTING)
    return {path.name: path.read_bytes() for path in files}


def write(folder, command, names=None, text=None):
    with published(folder, command) as scratch:
        for name in names or RELEASED[command]:
            (scratch / name).write_text(text or command)


def write_as_released(folder, command):
    for name, content in RELEASED[command].items():
        data = content.read_bytes() if isinstance(content, Path) else content.encode()
        (folder / name).write_bytes(data)


@pytest.mark.parametrize("write_first", [write, write_as_released])
@pytest.mark.parametrize(("first", "second"), list(itertools.product(RELEASED, repeat=2)))
def test_no_pair_of_commands_loses_a_file(tmp_path, recwarn, write_first, first, second):
    write_first(tmp_path, first)
    earlier, later = contents(tmp_path), dict.fromkeys(RELEASED[second], b"new")
    (tmp_path / "notes").write_text("mine")
    write(tmp_path, second, text="new")
    aside = [path for path in tmp_path.iterdir() if path.is_dir()]
    if first != second and earlier.keys() & later.keys():
        assert aside == [tmp_path / f"earlier-{first}"]
        assert contents(aside[0]) == earlier
        assert contents(tmp_path) == later | {"notes": b"mine"}
        assert f"`flockwake {first}`, now moved to {aside[0]}" in str(recwarn.pop().message)
    else:
        assert contents(tmp_path) == earlier | later | {"notes": b"mine"}
        assert not aside
    assert not recwarn


@pytest.mark.filterwarnings("ignore:.*now moved")
def test_what_was_moved_aside_is_never_replaced(tmp_path):
    for number, command in enumerate(["waves", "compare"] * 2):
        write(tmp_path, command, ["report.html"], str(number + 1))
    found = {path.parent.name: path.read_text() for path in tmp_path.glob("*/report.html")}
    assert found == {"earlier-waves": "1", "earlier-compare": "2", "earlier-waves-2": "3"}


@pytest.mark.parametrize("listing", [None, "[1", '{"files": 3}'])
def test_a_file_from_elsewhere_is_kept(tmp_path, listing):
    write(tmp_path, "sweep")
    (tmp_path / "report.html").write_text("my own page")
    if listing:
        (tmp_path / LISTING).write_text(listing)
    with pytest.warns(UserWarning, match="report.html.* from elsewhere"):
        write(tmp_path, "sweep")
    assert (tmp_path / "earlier-files" / "report.html").read_text() == "my own page"


def test_format_1_of_the_list_is_read(tmp_path):
    shutil.copy(SAMPLES / "listing-1.json", tmp_path / LISTING)
    (tmp_path / "report.html").write_text("waves")
    with pytest.warns(UserWarning, match="flockwake waves"):
        write(tmp_path, "sweep")


def test_runs_that_end_at_once_leave_whole_sets(tmp_path, monkeypatch):
    move = Path.replace

    def slowly(source, target):
        time.sleep(0.003)
        return move(source, target)

    monkeypatch.setattr(Path, "replace", slowly)
    runs = [
        threading.Thread(target=write, args=(tmp_path, command, None, f"{command} {number}"))
        for number, command in enumerate(["validate", "compare"] * 4)
    ]
    with warnings.catch_warnings(action="ignore"):
        for run in runs:
            run.start()
        for run in runs:
            run.join()
    folders = [tmp_path, *(path for path in tmp_path.iterdir() if path.is_dir())]
    assert len(folders) > 1
    for found in map(contents, folders):
        assert (len(found), len(set(found.values()))) == (3, 1)
