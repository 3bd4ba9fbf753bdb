"""Writing a set of outputs so that a failure leaves the earlier ones as they were."""

import os
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

_STAGING_PREFIX = ".flockwake-"


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Raise ValueError if files of these names could not be put in ``folder``. Leaves no trace."""
    try:
        existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not existing.is_dir():
            raise ValueError(f"cannot write to {folder}: {existing} is not a folder")
        for name in names:
            if (folder / name).is_dir():
                raise ValueError(f"cannot write {folder / name}: a folder has that name")
        with tempfile.TemporaryDirectory(prefix=_STAGING_PREFIX, dir=existing) as probe:
            if ".." not in (missing := folder.relative_to(existing)).parts:
                (probe / missing).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"cannot write to {folder}: {error.strerror}") from None


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into ``folder`` only if the block ends without error."""
    with scratch_folder(folder) as scratch:
        yield scratch
        names = sync_files(scratch)
        with interrupts_deferred():
            move_files(scratch, names, folder)


@contextmanager
def scratch_folder(folder: Path) -> Iterator[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=_STAGING_PREFIX, dir=folder) as scratch:
        yield Path(scratch)


def sync_files(folder: Path) -> list[str]:
    """Wait until the folder's files are on disk, and return their names."""
    files = sorted(folder.iterdir())
    for file in files:
        with file.open("rb+") as written:
            os.fsync(written.fileno())
    return [file.name for file in files]


def move_files(source: Path, names: Iterable[str], target: Path) -> None:
    for name in names:
        (source / name).replace(target / name)


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Hold Ctrl-C back, so that old and new outputs are never left mixed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
