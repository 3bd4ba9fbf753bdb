import os
import signal
from pathlib import Path

import pytest

from bridge.storage.output_folder import check_writable, staged


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def write(folder, text, then=None):
    with staged(folder) as scratch:
        (scratch / "a").write_text(text)
        if then:
            raise then
        (scratch / "b").write_text(text)


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_a_failure_keeps_the_earlier_files(tmp_path, failure):
    write(tmp_path, "old")
    with pytest.raises(failure):
        write(tmp_path, "new", then=failure)
    assert contents(tmp_path) == {"a": "old", "b": "old"}


def test_other_files_in_the_folder_are_kept(tmp_path):
    (tmp_path / "notes").write_text("mine")
    write(tmp_path, "new")
    assert contents(tmp_path) == {"a": "new", "b": "new", "notes": "mine"}


def test_ctrl_c_between_two_moves_waits_for_the_last(tmp_path, monkeypatch):
    def move_and_interrupt(source, target):
        os.rename(source, target)  # noqa: PTH104
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Path, "replace", move_and_interrupt)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        with pytest.raises(KeyboardInterrupt):
            write(tmp_path, "new")
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert contents(tmp_path) == {"a": "new", "b": "new"}


def test_checking_leaves_no_trace(tmp_path):
    check_writable(tmp_path / "new" / "folder", ["a"])
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("folder", ["file", "file/below", "taken", "x" * 300])
def test_a_place_that_cannot_be_written_is_refused(tmp_path, folder):
    (tmp_path / "file").touch()
    (tmp_path / "taken" / "a").mkdir(parents=True)
    with pytest.raises(ValueError, match="cannot write"):
        check_writable(tmp_path / folder, ["a"])
