"""Independent tasks, in workers or on a cluster. Answers that are arrays can be kept too."""

import base64
import hashlib
import io
import zipfile
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from bridge.aliases import FloatArray
from bridge.storage.output_folder import check_writable, staged
from bridge.storage.version import product_fingerprint
from bridge.workers.cluster import connected, run_on_cluster
from bridge.workers.pool import Reply, Task, run_locally, worker_count

FORMAT_VERSION = 1

Arrays = dict[str, FloatArray]
Advance = Callable[[int], None]
"""Is told how many more steps are done."""


@dataclass(frozen=True)
class CachedTask:
    identity: str
    """All that decides the answer, apart from the product itself."""
    task: Task
    """For a worker."""
    work: Callable[[Advance], Arrays]
    """The same, for this process."""
    steps: int

    @property
    def name(self) -> str:
        return hashlib.sha256(f"{product_fingerprint()}\n{self.identity}".encode()).hexdigest()[:24]


@dataclass(frozen=True, kw_only=True)
class Batch:
    """Where jobs run, and where their answers are kept. One worker means this process."""

    workers: int | None = None
    scheduler: str | None = None
    keep: Path | None = None
    say: Callable[[str], None] = lambda _: None

    @property
    def place(self) -> str:
        return "on the cluster" if self.scheduler else f"{worker_count(self.workers)} at a time"

    def require_ready(self) -> None:
        """Raise ValueError now for a number, a folder or a cluster that would fail later."""
        workers = self.workers
        if isinstance(workers, bool) or (
            workers is not None
            and not (isinstance(workers, Real) and workers in range(1, 1_000_001))
        ):
            raise ValueError(f"workers must be a whole number from 1 to 1,000,000, not {workers!r}")
        if self.keep:
            check_writable(self.keep, ())
        if self.scheduler is not None:
            with connected(self.scheduler):
                pass

    def replies(
        self, program: str, tasks: Mapping[str, Task]
    ) -> Generator[tuple[str, Reply], None, None]:
        """Each task's name and its reply from ``program``, as they finish."""
        tasks = {name: task | {"product": product_fingerprint()} for name, task in tasks.items()}
        workers = self.workers and int(self.workers)
        if self.scheduler is None:
            yield from run_locally(program, tasks, worker_count(workers))
            return
        with connected(self.scheduler) as client:
            yield from run_on_cluster(program, tasks, client, workers, self.say)

    def answers(self, program: str, jobs: Sequence[CachedTask], advance: Advance) -> list[Arrays]:
        """In the jobs' order."""
        named = {job.name: job for job in jobs}
        found = {name: kept for name in named if (kept := self._recall(name))}
        for name in found:
            advance(named[name].steps)
        pending = {name: job for name, job in named.items() if name not in found}
        with closing(self._run(program, pending, advance)) as finished:
            for name, packed in finished:
                found[name] = unpack(packed)
                if self.keep:
                    with staged(self.keep) as scratch:
                        (scratch / f"{name}.npz").write_bytes(packed)
        return [found[job.name] for job in jobs]

    def _recall(self, name: str) -> Arrays | None:
        """None if it is absent or damaged, and so must run again."""
        try:
            return unpack((self.keep / f"{name}.npz").read_bytes()) if self.keep else None
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def _run(
        self, program: str, jobs: Mapping[str, CachedTask], advance: Advance
    ) -> Generator[tuple[str, bytes], None, None]:
        if not jobs or (self.scheduler is None and worker_count(self.workers) == 1):
            yield from ((name, pack(job.work(advance))) for name, job in jobs.items())
            return
        with closing(
            self.replies(program, {name: job.task for name, job in jobs.items()})
        ) as replies:
            for name, reply in replies:
                if "arrays" not in reply:
                    failure = FloatingPointError if reply.get("lasting") else ChildProcessError
                    raise failure(f"a replica failed: {reply['reason']}")
                advance(jobs[name].steps)
                yield name, base64.b64decode(reply["arrays"])


def as_reply(arrays: Arrays) -> Reply:
    return {"arrays": base64.b64encode(pack(arrays)).decode("ascii")}


def pack(arrays: Arrays) -> bytes:
    file = io.BytesIO()
    contents: dict[str, Any] = {"format_version": FORMAT_VERSION, **arrays}
    np.savez(file, **contents)
    return file.getvalue()


def unpack(packed: bytes) -> Arrays:
    with np.lib.npyio.NpzFile(io.BytesIO(packed), allow_pickle=False) as archive:
        arrays = dict(archive)
    if arrays.pop("format_version") != FORMAT_VERSION:
        raise ValueError("it has another format")
    return arrays
