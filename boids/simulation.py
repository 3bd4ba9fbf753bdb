"""A flock of agents, advanced in time."""

import copy
import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from boids import checkpoint, checks
from boids.arrays import FloatArray, NamedArrays, Vector
from boids.display.summary import view_of
from boids.engine.agents import Agents
from boids.forces.base import CustomForce, Force
from boids.forces.field import ForceField
from boids.guards import Setting, interrupts_held, warn_if_misspelt
from boids.notebook import Shown, View, notebook_progress
from boids.rules.base import Rule
from boids.rules.stepper import RuleStepper
from boids.stability import PASSING, StepWatch
from boids.stepper import Cruise, Epoch, Settings, Stepper
from boids.verlet import FusedVerlet, ThreadedVerlet, verlet_for
from boids.walls import Wall, require_fit


class Simulation(Shown):
    """Agents under ``forces``, speed regulation and noise.

        dx = v dt,    dv = (sum of forces + cruise) dt + sqrt(2 noise) dW

    ``positions`` and ``velocities`` have shape (agents, 2) or (agents, 3), and are copied. ``box``
    is periodic from 0; without one, space is open. The scheme is second order in ``dt``, and its
    results do not depend on the number of threads, nor on how the steps are split over calls.

    With a ``rule`` in place of ``cruise`` and ``noise``, agents keep its speed, and ``velocities``
    are their first headings. In each step the rule sets the heading e, the forces turn it to
    unit(speed e + a dt), and the agent moves along it. ``walls`` reflect agents of either kind.

    `updated` gives a changed run. Assigning to ``cruise``, ``mass``, ``noise`` or ``seed`` changes
    this one in the same way.
    """

    forces = Setting[tuple[Force, ...]](assignable=False)
    dt = Setting[float](assignable=False)
    cruise = Setting[Cruise | None]()
    box = Setting[Vector | None](assignable=False)
    mass = Setting[float]()
    noise = Setting[float]()
    seed = Setting[int]()
    rule = Setting[Rule | None]()
    walls = Setting[tuple[Wall, ...]]()
    _agents: Agents
    _field: ForceField
    _compiled: bool

    def __init__(
        self,
        positions: ArrayLike,
        velocities: ArrayLike,
        *,
        forces: Iterable[Force] = (),
        dt: float,
        cruise: Cruise | None = None,
        box: Iterable[float] | None = None,
        mass: float = 1.0,
        noise: float = 0.0,
        seed: int = 0,
        rule: Rule | None = None,
        walls: Iterable[Wall] = (),
    ) -> None:
        given = locals()
        settings = Settings(**{key.name: given[key.name] for key in dataclasses.fields(Settings)})
        self._assemble(_table(_checked(positions, velocities), settings), settings, 0.0)
        self._watch = StepWatch(settings.dt)
        self._epoch = Epoch()
        self._mid_step = False
        self._steps = 0
        self.notes: dict[str, Any] = {}
        """Whatever you put here is saved with the run, as JSON."""

    @property
    def positions(self) -> FloatArray:
        """A copy, in the caller's order, and inside the box if there is one."""
        return self._agents.wrap(self._agents.in_callers_order(self._agents.positions))

    @property
    def velocities(self) -> FloatArray:
        """A copy, in the caller's order."""
        return self._agents.in_callers_order(self._agents.velocities)

    @property
    def obstacle_positions(self) -> FloatArray:
        """A row for each obstacle and predator, in the order of the forces."""
        none = np.empty((0, self._agents.dimensions))
        return self._agents.wrap(self._field.state().get("obstacle_positions", none).copy())

    @property
    def steps(self) -> int:
        """Steps taken so far."""
        return self._steps

    @property
    def time(self) -> float:
        return float(self._epoch.time_at(self._steps, self._settings.dt))

    def accelerations(self) -> FloatArray:
        """The sum of the forces now, without cruise or noise, in the caller's order."""
        return self._agents.in_callers_order(self._stepper.accelerations(self.time))

    def run(self, steps: int) -> None:
        """Advance by ``steps``. Ctrl-C stops between two steps, so the run can go on from there.

        Warns once if ``dt`` is too long for a force, and raises FloatingPointError if the flock
        blows up or goes non-finite.
        """
        self._require_whole()
        agents, watch, end = self._agents, self._watch, self._steps + checks.whole("steps", steps)
        watched = self.rule is None  # a rule holds the speed, so nothing can blow up
        if steps and not watched:
            watch.look_for_leaps(self._field)
        bar = notebook_progress("Running")
        if steps and not self._compiled:
            self._stepper.step(0, np.empty(0))
            self._compiled = True
        # Non-finite values are caught and named, so numpy need not warn of them.
        with np.errstate(all="ignore"), interrupts_held() as release, bar as progress:
            while self._steps < end:
                if watched and self._steps >= watch.due:
                    watch.look(agents, self._field, self._steps)
                    if not self._settings.driven:
                        watch.look_for_heat(agents, self._field, self._steps)
                self._mid_step = True
                first, stop = self._steps + 1, min(self._steps + self._stepper.stride, end)
                self._steps = min(stop, watch.due) if watched else stop
                times = self._epoch.time_at(np.arange(first, self._steps + 1), self._settings.dt)
                self._stepper.step(first, times)
                self._mid_step = False
                progress(steps - (end - self._steps), steps)
                release()
            if watched and steps and watch.surged(agents):
                watch.look(agents, self._field, self._steps)
                self._require_whole()
        watch.require_sound(agents, self._steps)

    def updated(self, **changes: Any) -> Self:
        """A copy of this run that goes on with other values for any arguments of `Simulation`.

        The clock, the noise's stream and the predators go on. So paths and ramps still count from
        time 0, and a `Pursuer` stays where it is unless its ``position`` or ``velocity`` changes.
        """
        names = ["positions", "velocities", *vars(self._settings)]
        for name in changes:
            if name not in names:
                raise TypeError(f"updated() has no keyword {name!r}: it takes {', '.join(names)}")
        later = object.__new__(type(self))
        vars(later).update(vars(self), notes=copy.deepcopy(self.notes))
        later._change(changes)
        return later

    def save(self, path: checkpoint.PathLike) -> None:
        """Write a checkpoint, from which `load` goes on bit for bit."""
        self._require_whole()
        header = checkpoint.describe_settings(self._settings)
        header |= {"steps": self._steps, "epoch": self._epoch._asdict(), "notes": self.notes}
        checkpoint.write(path, header, self._state())

    @classmethod
    def load(
        cls, path: checkpoint.PathLike, *, custom_forces: Iterable[type[CustomForce]] = ()
    ) -> Self:
        """The run that `save` wrote. Give the classes of any forces of your own that it uses."""
        header, arrays = checkpoint.read(path)
        try:
            checkpoint.migrate(header, arrays)
            keywords = checkpoint.rebuild_settings(header, custom_forces)
            simulation = cls(arrays["positions"].T, arrays["velocities"].T, **keywords)
            simulation._restore(arrays)
            simulation._steps = checks.whole("steps", header["steps"])
            step, time = header["epoch"]["step"], header["epoch"]["time"]
            simulation._epoch = Epoch(checks.whole("epoch", step), checks.finite("epoch", time))
            simulation._watch.slack = PASSING if simulation.steps else 1.0
            simulation.notes = header["notes"]
        except (KeyError, TypeError) as error:
            raise ValueError(f"{path} is damaged: {error!r}") from error
        except ValueError as error:
            raise ValueError(f"{path} cannot be loaded: {error}") from error
        return simulation

    def _view(self) -> View:
        return view_of(self)

    def __setattr__(self, name: str, value: Any) -> None:
        if name[:1] != "_":
            warn_if_misspelt(self, name, Simulation)
        super().__setattr__(name, value)

    def __copy__(self) -> Self:
        return self.updated()

    def __getstate__(self) -> dict[str, Any]:
        """What is assembled shares arrays in ways that a pickle would lose, so it is left out."""
        self._require_whole()
        state = vars(self) | {"_arrays": self._state()}
        del state["_agents"], state["_field"], state["_stepper"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        arrays, settings = vars(self).pop("_arrays"), self._settings
        self._assemble(_table(arrays, settings), settings, self.time)
        self._restore(arrays)

    def _assemble(
        self, agents: Agents, settings: Settings, time: float, earlier: ForceField | None = None
    ) -> None:
        """Build what steps the run. If that fails, the simulation is left as it was."""
        require_fit(settings.walls, agents, settings.forces)
        field = ForceField(settings.forces, agents)
        if earlier:
            field.take_over(earlier, time)
        self._stepper: Stepper = (
            RuleStepper(settings.rule, agents, field, settings)
            if settings.rule
            else verlet_for(agents, field, settings, time)
        )
        self._compiled = False
        self._agents, self._field, self._settings = agents, field, settings

    def _change(self, changes: Mapping[str, Any]) -> None:
        """Go on with new parts, and write to none of the old ones, which a copy may share."""
        self._require_whole()
        old, time, arrays = self._settings, self.time, self._state()
        now = {name: self._agents.in_callers_order(v).T for name, v in self._agents.columns.items()}
        self._agents.wrap(now["positions"].T)
        settings = dataclasses.replace(old, **{k: v for k, v in changes.items() if k not in now})
        columns = _checked(*(changes.get(k, now[k].T) for k in ("positions", "velocities")))
        changed = {k for k, values in columns.items() if not np.array_equal(values, now[k])}
        columns = now | columns if columns["positions"].shape == now["positions"].shape else columns
        changed |= {k for k, v in vars(settings).items() if not _same(v, getattr(old, k))}
        self._assemble(_table(columns, settings), settings, time, self._field)
        if not changed:
            self._restore(arrays)
        if "dt" in changed:
            self._epoch = Epoch(self._steps, time)
        as_stiff = changed <= {"velocities", "cruise", "noise", "seed"}
        self._watch = copy.copy(self._watch) if as_stiff else self._watch.afresh(settings.dt)

    def _restore(self, arrays: NamedArrays) -> None:
        if isinstance(self._stepper, FusedVerlet) and "cell_list_starts" in arrays:
            # An older run goes on as it began, and so keeps its rounding.
            self._stepper = ThreadedVerlet(self._agents, self._field, self._settings, self.time)
        columns = {name: own for name, own in self._agents.columns.items() if name in arrays}
        checkpoint.fill(columns | self._field.state(), arrays)
        if not np.array_equal(np.sort(self._agents.ids), np.arange(self._agents.count)):
            raise ValueError("its ids do not name each agent once")
        self._stepper.restore(arrays)

    def _state(self) -> NamedArrays:
        """The arrays that change as the run goes on."""
        return self._agents.columns | self._field.state() | self._stepper.state()

    def _require_whole(self) -> None:
        if self._mid_step:
            raise RuntimeError(f"step {self._steps} failed half way, so this run cannot go on")
        if not self.rule and not np.isfinite(self._agents.velocities).all():
            raise self._settings.non_finite(self._steps, self.time)
        self._watch.require_sound(self._agents, self._steps)


def _same(new: object, old: object) -> bool:
    try:
        return bool(new == old)
    except ValueError:  # a force of the user's own that holds arrays
        return False


def _checked(positions: ArrayLike, velocities: ArrayLike) -> NamedArrays:
    places = checks.agent_vectors("positions", positions)
    motions = checks.agent_vectors("velocities", velocities)
    if places.shape != motions.shape:
        raise ValueError(f"velocities have shape {motions.shape}, but positions {places.shape}")
    return {"positions": places.T, "velocities": motions.T}


def _table(columns: NamedArrays, settings: Settings) -> Agents:
    sides, dimensions = settings.box, len(columns["positions"])
    if sides is not None and len(sides) != dimensions:
        raise ValueError(f"box has {len(sides)} sides, but positions are {dimensions}-D")
    return Agents.of(columns, settings.mass, sides)
