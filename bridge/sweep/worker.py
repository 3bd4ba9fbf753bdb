"""The process in which cases run, one after another. `bridge.sweep.pool` starts and directs it.

Each message is a line of JSON. The pool sends a job; the worker plans it and says what memory it
needs; the pool lets it go; the worker says when its loops are compiled, and then the outcome.
"""

import json
import math
import os
import queue
import signal
import sys
import threading
import tomllib
from collections.abc import Callable
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from bridge.calibration.calibration import BYTES_PER_AGENT
from bridge.scenario import Scenario
from bridge.sweep.cases import product_fingerprint
from bridge.sweep.outcome import ANGLE_ERRORS, WEDGE_COLUMNS, Outcome
from bridge.validation.run import ValidationResult, carry_out, prepare

_LONGEST_IDLE = 60  # seconds; frees a cluster's memory after a sweep that was killed
_MEMORY_MARGIN = 2  # for the meshes, which the agents' own bytes leave out


def summarize(result: ValidationResult) -> Outcome:
    numbers = {
        "error": result.error,
        "standard_error": result.standard_error,
        "tolerance": result.tolerance,
        "velocity_error": result.velocity_error,
        "agents": result.calibration.agents,
        "steps": result.calibration.steps,
        "cut_x": result.wedge.x,
    }
    for column, (source, quantity, side) in WEDGE_COLUMNS.items():
        value = getattr(getattr(result.wedge, source), quantity)[side]
        numbers[column] = math.degrees(value) if value and quantity == "angles" else value
    for column, value in zip(ANGLE_ERRORS, result.wedge.angle_errors, strict=True):
        numbers[column] = value and math.degrees(value)
    return Outcome(
        verdict=result.verdict,
        numbers=numbers,
        warnings=" ".join(result.warnings),
        libraries=", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scipy")),
        lasting=True,
    )


def _compute(
    job: dict[str, str], send: Callable[[object], None], wait: Callable[[], object]
) -> Outcome:
    if job["product"] != product_fingerprint():
        return Outcome(reason="flockwake changed during the sweep; run the sweep again")
    compiled = False

    def progress(done: int, _: int) -> None:
        nonlocal compiled
        if done and not compiled:
            compiled = True
            send({"compiled": True})

    try:
        plan = prepare(Scenario.from_dict(tomllib.loads(job["scenario"])))
        run, flocks = plan.calibration, 2 if plan.ensemble and plan.ensemble.twins else 1
        send({"memory": _MEMORY_MARGIN * flocks * run.agents * BYTES_PER_AGENT[run.dimensions]})
        wait()
        return summarize(carry_out(plan, progress=progress))
    except FloatingPointError as error:
        return Outcome(reason=str(error), lasting=True)
    except MemoryError:
        return Outcome(reason="out of memory", crowded=True)
    except ValueError as error:
        return Outcome(reason=str(error), crowded="of memory" in str(error))
    except Exception as error:  # a fault in one case must not end the sweep
        return Outcome(reason=f"{type(error).__name__}: {error}")


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the pool's to handle
    product_fingerprint()  # of the source as it was imported
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a library prints must not pass for a message
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            for line in sys.stdin:
                inbox.put(json.loads(line))
        finally:
            os._exit(0)  # the pipe closes however the pool ends, even in the middle of a case

    def send(message: object) -> None:
        print(json.dumps(message), file=replies, flush=True)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            job = inbox.get(timeout=_LONGEST_IDLE)
        except queue.Empty:
            os._exit(0)
        send({"outcome": asdict(_compute(job, send, inbox.get))})


if __name__ == "__main__":
    serve()
