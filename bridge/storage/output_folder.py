"""A folder of outputs that a failure leaves as it was, and in which one run writes at a time.

The system frees a lock however its holder ends.
"""

import os
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_STAGING_PREFIX = ".flockwake-"
if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


_SECONDS_PER_TRY = 0.02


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


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    # The file stays: were it removed, two later runs could each lock a file of their own.
    with (folder / ".lock").open("ab") as file:
        try:
            _lock(file.fileno())
        except (BlockingIOError, PermissionError):
            raise ValueError(f"another run is writing to {folder} now") from None
        except OSError as error:  # some cluster file systems are mounted without locks
            warnings.warn(
                f"{folder} cannot be locked ({error.strerror}), so start no other run in it",
                stacklevel=3,
            )
        yield


@contextmanager
def taking_turns(folder: Path) -> Iterator[None]:
    """Wait for any other run that is moving its outputs into the folder. Leaves no file."""
    path = folder / ".turn.lock"
    while True:
        with path.open("ab") as file:
            try:
                _lock(file.fileno())
                # The last holder may have removed this file after it was opened here.
                ours = os.path.samestat(os.fstat(file.fileno()), path.stat())
            except (BlockingIOError, PermissionError, FileNotFoundError):
                ours = False
            except OSError:  # no locks on this file system, and the moves take only a moment
                ours = True
            if ours:
                try:
                    yield
                finally:
                    with suppress(OSError):  # Windows keeps a file that is open
                        path.unlink()
                return
        time.sleep(_SECONDS_PER_TRY)
