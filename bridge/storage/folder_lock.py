"""One run at a time in a folder. The system frees the lock however its holder ends."""

import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


_SECONDS_PER_TRY = 0.02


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
