"""What keeps a simulation whole: no assignment is ignored, and Ctrl-C waits for a step's end."""

import difflib
import inspect
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, Generic, TypeVar, cast

Value = TypeVar("Value")


class Setting(Generic[Value]):
    """The field of this name in a simulation's `Settings`. Assigning to it changes the run."""

    def __init__(self, *, assignable: bool = True) -> None:
        self._assignable = assignable

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, simulation: Any, owner: type | None = None) -> Value:
        if simulation is None:
            return cast(Value, self)
        if "_settings" not in vars(simulation) and self._name in vars(simulation):
            return cast(Value, vars(simulation)[self._name])
        return cast(Value, getattr(simulation._settings, self._name))

    def __set__(self, simulation: Any, value: Value) -> None:
        if not self._assignable:
            raise AttributeError(
                f"{self._name} cannot be assigned to: use simulation.updated({self._name}=...)"
            )
        if "_settings" in vars(simulation):
            simulation._change({self._name: value})
        else:  # a subclass keeps it here until it calls Simulation.__init__
            vars(simulation)[self._name] = value


class reading(Generic[Value]):
    """A property that gives way to an attribute of its name, which older programs may set."""

    def __init__(self, read: Callable[[Any], Value]) -> None:
        self.read, self.__doc__ = read, read.__doc__

    def __get__(self, simulation: Any, owner: type | None = None) -> Value:
        return cast(Value, self) if simulation is None else self.read(simulation)


def warn_if_misspelt(instance: object, name: str, known: type) -> None:
    """For ``__setattr__``: warn of a new attribute that is nearly one of the class ``known``."""
    hides = isinstance(getattr(type(instance), name, None), reading)
    if name in vars(instance) or (hasattr(type(instance), name) and not hides):
        return
    caller = inspect.currentframe()
    for _ in range(2):
        caller = caller and caller.f_back
    if caller and caller.f_locals.get("self") is instance:  # a subclass names its own as it likes
        return
    public = [other for other in vars(known) if not other.startswith("_")]
    if meant := difflib.get_close_matches(name.lower(), [*public, "notes"], n=1, cutoff=0.75):
        warnings.warn(
            f"{name} is kept as your own attribute, and does not change the run. "
            + ("Use updated(), or without()." if hides else f"Did you mean {meant[0]}?"),
            stacklevel=3,
        )


@contextmanager
def interrupts_held() -> Iterator[Callable[[], None]]:
    """Ctrl-C reaches its handler only when the yielded function is called, or the block ends."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield lambda: None
        return
    held: list[FrameType | None] = []

    def release() -> None:
        if held:
            handler(signal.SIGINT, held.pop())

    signal.signal(signal.SIGINT, lambda _, frame: held.append(frame))
    try:
        yield release
    finally:
        signal.signal(signal.SIGINT, handler)
    release()
