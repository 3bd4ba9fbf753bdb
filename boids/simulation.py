"""A flock of agents, advanced in time."""

import copy
import dataclasses
from collections.abc import Iterable, Mapping, Set
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from boids import checkpoint, checks
from boids.arrays import FloatArray, IntArray, NamedArrays, Vector
from boids.display.summary import view_of
from boids.engine.agents import Agents
from boids.forces.base import CustomForce, Force
from boids.forces.field import ForceField
from boids.guards import Setting, interrupts_held, reading, warn_if_misspelt
from boids.notebook import Shown, View, notebook_progress, plotted
from boids.rules.base import Rule
from boids.rules.stepper import RuleStepper
from boids.stability import PASSING, StepWatch
from boids.stepper import Cruise, Deserted, Epoch, Settings, Stepper
from boids.traits import Traits, acting_column, checked_traits
from boids.verlet import FusedVerlet, ThreadedVerlet, verlet_for
from boids.walls import Wall, boundaries_of, require_fit, require_room

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Simulation(Shown):
    r"""A flock of agents, in two or three dimensions.

    .. math:: dx = v\,dt, \qquad dv = (\text{forces} + \text{cruise})\,dt + \sqrt{2D}\,dW

    The scheme is of second order in the step. Its results depend neither on the number of threads,
    nor on how the steps are split over calls.

    With a rule, agents keep its speed. In each step the rule sets the heading e, the forces turn it
    to unit(speed e + a dt), and the agent moves along it.

    Any consistent units will do. `updated` gives a changed run, and assigning to ``cruise``,
    ``mass``, ``noise`` or ``seed`` changes this one in the same way.

    Parameters
    ----------
    positions
        Of shape (agents, 2) or (agents, 3) [length]. They are copied.
    velocities
        Of the same shape [length/time]. Under a rule, they give only the first headings.
    forces
        Any of `Pressure`, `Attraction`, `Alignment`, `Obstacle`, `PathPredator`, `Pursuer` and your
        own `CustomForce`.
    dt
        The time step [time].
    cruise
        A `Cruise`, which regulates the speed.
    box
        The sides of a box that is periodic from 0 [length]. Without one, space is open.
    mass
        The number of individuals that each agent stands for [mass].
    noise
        D [length^2/time^3].
    seed
        A whole number, which fixes the noise.
    rule
        `Vicsek`, `Reynolds` or `Couzin`, in place of ``cruise`` and ``noise``.
    walls
        Any of `Plane`, `Ball`, `Arena`, `Polygon` and `Inlet`.
    traits
        Named arrays with a row for each agent. "speed" and "noise" replace the model's own, in its
        units. Under a rule, "goal" is a vector that is added to the agent's unit wish. Any other is
        a label.

    Attributes
    ----------
    ids
        Each remaining agent's row in the arrays that were first given.
    traits
        The traits of those agents, by name.
    catches
        A DataFrame with each catch's time, id, predator and place.
    notes
        Any JSON data of your own, which checkpoints keep.

    Examples
    --------
    >>> positions = boids.starts.random(200, box=(7, 7))
    >>> rule = boids.Vicsek(speed=0.3, noise=0.1)
    >>> flock = boids.Simulation(positions, positions - 3.5, rule=rule, box=(7, 7), dt=1)
    >>> flock.run(200)
    >>> print(boids.observe(flock).polarisation[0] > 0.9)
    True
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
    _traits: Traits
    _field: ForceField
    _stepper: Stepper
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
        traits: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        given = locals()
        settings = Settings(**{key.name: given[key.name] for key in dataclasses.fields(Settings)})
        self._assemble(_checked(positions, velocities), traits, settings, 0.0)
        self._catches: list[Vector] = []
        self._watch = StepWatch(settings.dt)
        self._epoch = Epoch()
        self._mid_step = False
        self._steps = 0
        self.notes: dict[str, Any] = {}
        """Whatever you put here is saved with the run, as JSON."""

    @property
    def positions(self) -> FloatArray:
        """A copy, in the caller's order, and inside the box if there is one [length]."""
        return self._agents.wrap(self._agents.in_callers_order(self._agents.positions))

    @property
    def velocities(self) -> FloatArray:
        """A copy, in the caller's order [length/time]."""
        return self._agents.in_callers_order(self._agents.velocities)

    @reading
    def ids(self) -> IntArray:
        """Who is left, as rising rows of the arrays that were first given."""
        return self._agents.in_callers_order(self._agents.ids)

    @reading
    def traits(self) -> NamedArrays:
        """Copies, with a row for each agent who is left."""
        return self._traits.of(self._agents.in_callers_order(self._agents.ids))

    @reading
    def catches(self) -> "pd.DataFrame":
        """For each: the time, the id, the predator's row in `obstacle_positions`, and the place."""
        import pandas as pd  # slow to import, and most runs never need it

        names = ["time", "id", "predator", *"xyz"[: self._agents.dimensions]]
        table = pd.DataFrame(self._catches, columns=names, dtype=float)
        return table.astype({"id": np.int64, "predator": np.int64})

    @property
    def obstacle_positions(self) -> FloatArray:
        """A row for each obstacle and predator, in the order of the forces [length]."""
        none = np.empty((0, self._agents.dimensions))
        return self._agents.wrap(self._field.state().get("obstacle_positions", none).copy())

    @property
    def steps(self) -> int:
        """Steps taken so far."""
        return self._steps

    @property
    def time(self) -> float:
        """The clock, which starts at 0 [time]."""
        return float(self._epoch.time_at(self._steps, self._settings.dt))

    def accelerations(self) -> FloatArray:
        """The sum of the forces now, without cruise or noise.

        Returns
        -------
        numpy.ndarray
            A row for each agent, in the caller's order [length/time^2].
        """
        return self._agents.in_callers_order(self._stepper.accelerations(self.time))

    def run(self, steps: int) -> None:
        """Advance the flock. Ctrl-C stops between two steps, so the run can go on from there.

        It warns once if ``dt`` is too long for a force.

        Parameters
        ----------
        steps
            How many time steps to take.

        Raises
        ------
        FloatingPointError
            If the flock blows up or goes non-finite.
        """
        self._require_whole()
        agents, watch, end = self._agents, self._watch, self._steps + checks.whole("steps", steps)
        watched = not self.rule and agents.count  # A rule holds the speed, so nothing can blow up.
        driven = self._settings.driven or self._field.hunters or agents.trait_rows.noise >= 0
        if steps and self.rule and agents.count:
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
                    if not driven:
                        watch.look_for_heat(agents, self._field, self._steps)
                self._mid_step = True
                first, stop = self._steps + 1, min(self._steps + self._stepper.stride, end)
                self._steps = min(stop, watch.due) if watched else stop
                times = self._epoch.time_at(np.arange(first, self._steps + 1), self._settings.dt)
                self._steps = first - 1 + self._stepper.step(first, times)
                if self._field.hunters:
                    self._take_catches()
                    watched = watched and agents.count
                self._mid_step = False
                progress(steps - (end - self._steps), steps)
                release()
            if watched and steps and watch.surged(agents):
                watch.look(agents, self._field, self._steps)
                self._require_whole()
        watch.require_sound(agents, self._steps)

    def _take_catches(self) -> None:
        agents, potentials, time = self._agents, self._field.potentials, self.time
        for predator, row in potentials.catches(time, self._settings.dt) if potentials else ():
            place = agents.wrap(agents.positions[:, row].copy()).tolist()
            self._catches.append((time, int(agents.ids[row]), int(predator), *place))
            self._stepper.remove(row)
        if not agents.count:
            self._stepper = Deserted(agents, self._field, self._settings)

    def updated(self, **changes: Any) -> Self:
        """A copy of this run that goes on with other settings.

        The clock, the noise's stream and the predators go on. So paths and ramps still count from
        time 0, and a `Pursuer` stays where it is unless its ``position`` or ``velocity`` changes.
        Agents keep their ids and traits, unless ``positions`` has another number of rows.

        Parameters
        ----------
        **changes
            New values for any arguments of `Simulation`.

        Returns
        -------
        Simulation
            The copy. This run is left as it is.
        """
        names = ["positions", "velocities", "traits", *vars(self._settings)]
        for name in changes:
            if name not in names:
                raise TypeError(f"updated() has no keyword {name!r}: it takes {', '.join(names)}")
        return self._changed_copy(changes)

    def without(self, ids: ArrayLike) -> Self:
        """A copy of this run without some agents. This counts as no catch.

        Parameters
        ----------
        ids
            Those to take out.

        Returns
        -------
        Simulation
            The copy, in which the others keep their ids, their traits and their noise.
        """
        leaving = np.ravel(list(ids) if isinstance(ids, Set) else ids)
        if len(leaving) and leaving.dtype.kind not in "iu":
            raise ValueError(
                f"ids must be whole numbers, not {leaving.dtype}. For a mask, give ids[mask]"
            )
        for absent in np.setdiff1d(leaving, self._agents.ids)[:1]:
            raise ValueError(f"there is no agent with the id {absent} in this run")
        return self._changed_copy({}, leaving)

    def _changed_copy(self, changes: Mapping[str, Any], leaving: ArrayLike = ()) -> Self:
        later = object.__new__(type(self))
        vars(later).update(vars(self), notes=copy.deepcopy(self.notes), _catches=[*self._catches])
        later._change(changes, leaving)
        return later

    def save(self, path: checkpoint.PathLike) -> None:
        """Write a checkpoint, from which `load` goes on bit for bit.

        Parameters
        ----------
        path
            The file, which is replaced only once the new one is whole.
        """
        self._require_whole()
        header = checkpoint.describe_settings(self._settings)
        header |= {"steps": self._steps, "epoch": self._epoch._asdict(), "notes": self.notes}
        traits = self._traits.of(self._agents.ids)
        catches = np.reshape(self._catches, (-1, 3 + self._agents.dimensions))
        arrays = {f"trait_{number}": values for number, values in enumerate(traits.values())}
        header |= {"trait_names": list(traits), "founders": self._agents.founders}
        checkpoint.write(path, header, self._state() | arrays | {"catches": catches})

    @classmethod
    def load(
        cls, path: checkpoint.PathLike, *, custom_forces: Iterable[type[CustomForce]] = ()
    ) -> Self:
        """Read a checkpoint.

        Parameters
        ----------
        path
            A file that `save` wrote.
        custom_forces
            The classes of any forces of your own that the run uses.

        Returns
        -------
        Simulation
            The run, at the step at which it was saved.
        """
        header, arrays = checkpoint.read(path)
        try:
            checkpoint.migrate(header, arrays)
            keywords = checkpoint.rebuild_settings(header, custom_forces)
            simulation = cls._rebuilt(header, arrays, keywords)
            simulation._restore(arrays)
            simulation._catches = list(map(tuple, arrays["catches"].tolist()))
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

    @classmethod
    def _rebuilt(
        cls, header: dict[str, Any], arrays: NamedArrays, keywords: dict[str, Any]
    ) -> Self:
        """A run that is ready to take up a checkpoint's arrays."""
        positions, velocities = arrays["positions"].T, arrays["velocities"].T
        traits = {name: arrays[f"trait_{n}"] for n, name in enumerate(header["trait_names"])}
        confined = any(getattr(force, "confined", False) for force in keywords["forces"])
        if not (traits or confined or header["founders"] != len(positions)):
            return cls(positions, velocities, **keywords)
        # These could not start as they are now, so a bare run is made first.
        nobody = np.zeros((1, positions.shape[1]))
        start = (positions, velocities) if len(positions) else (nobody, nobody)
        bare: dict[str, Any] = {"forces": (), "walls": (), "rule": None}
        simulation = cls(*start, **keywords | bare)
        columns = {"positions": positions.T.astype(float), "velocities": velocities.T.astype(float)}
        columns["ids"] = np.empty(len(positions), np.int64)
        checkpoint.fill(columns, arrays)
        founders = checks.counting("founders", header["founders"])
        simulation._assemble(columns, traits, Settings(**keywords), None, founders=founders)
        return simulation

    def plot(self, ax: "Axes | None" = None, *, colour: str | None = None) -> "Axes":
        """Draw the flock, with its walls and predators.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. By default, there is a new figure.
        colour
            The name of a trait to colour by, in place of the heading.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return plotted(view_of(self, colour), ax)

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
        state = vars(self) | {"_arrays": self._state(), "_founders": self._agents.founders}
        state["_traits"] = self._traits.of(self._agents.ids)
        del state["_agents"], state["_field"], state["_stepper"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        own = vars(self)
        own.update({"_catches": [], "_traits": None, "_founders": 0} | state)
        arrays, traits = own.pop("_arrays"), own.pop("_traits")
        self._assemble(arrays, traits, self._settings, None, founders=own.pop("_founders"))
        self._restore(arrays)

    def _assemble(
        self,
        columns: NamedArrays,
        traits: Any,
        settings: Settings,
        time: float | None,
        earlier: ForceField | None = None,
        founders: int = 0,
    ) -> None:
        """Build what steps the run. If that fails, the simulation is left as it was.

        The rows of the ``traits`` follow the ``columns``. With no ``time``, a state is to follow.
        """
        dimensions, count = columns["positions"].shape
        if settings.box is not None and len(settings.box) != dimensions:
            raise ValueError(f"box has {len(settings.box)} sides, but positions are {dimensions}-D")
        traits = checked_traits(traits, count, dimensions)
        acting, trait_rows = acting_column(traits, settings, count)
        agents = Agents.of(columns | {"traits": acting}, settings.mass, settings.box)
        agents.trait_rows, agents.founders = trait_rows, founders or agents.founders
        order = np.argsort(agents.ids) if traits else np.arange(0)
        by_id = Traits(agents.ids[order], {name: values[order] for name, values in traits.items()})
        require_fit(settings.walls, agents, settings.forces)
        agents.walls = boundaries_of(settings.walls, agents, settings.seed)
        field = ForceField(settings.forces, agents)
        if time is not None:
            if earlier:
                field.take_over(earlier, time)
            if potentials := field.potentials:
                for row in potentials.confined:
                    require_room(settings.walls, potentials.positions[row], agents.box, row)
        self._stepper = _stepper_for(agents, field, settings, time or 0.0)
        self._compiled = False
        self._agents, self._traits, self._field, self._settings = agents, by_id, field, settings

    def _change(self, changes: Mapping[str, Any], leaving: ArrayLike = ()) -> None:
        """Go on with new parts, and write to none of the old ones, which a copy may share."""
        self._require_whole()
        agents, old, time, arrays = self._agents, self._settings, self.time, self._state()
        now = {name: agents.in_callers_order(values).T for name, values in agents.columns.items()}
        agents.wrap(now["positions"].T)
        given = {name: value for name, value in changes.items() if name not in now}
        settings, columns = dataclasses.replace(old, **given), now
        if changes.keys() & {"positions", "velocities"}:
            moved = _checked(*(changes.get(k, now[k].T) for k in ("positions", "velocities")))
            columns = now | moved if moved["positions"].shape == now["positions"].shape else moved
        elif np.size(leaving):
            columns = {k: v[..., ~np.isin(now["ids"], leaving)] for k, v in now.items()}
        traits = changes.get("traits", self._traits.of(columns.get("ids", now["ids"])))
        changed = {k for k, values in columns.items() if not np.array_equal(values, now[k])}
        changed |= {k for k, v in vars(settings).items() if not _same(v, getattr(old, k))}
        founders = 0 if changed else agents.founders
        self._assemble(columns, traits, settings, time, self._field, founders)
        acting = self._agents.trait_rows, self._agents.in_callers_order(self._agents.traits).T
        if acting[0] != agents.trait_rows or not np.array_equal(acting[1], now["traits"]):
            changed.add("traits")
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
        if (np.diff(np.sort(self._agents.ids), prepend=-1) < 1).any():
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


def _stepper_for(agents: Agents, field: ForceField, settings: Settings, time: float) -> Stepper:
    if not agents.count:
        return Deserted(agents, field, settings)
    if settings.rule:
        return RuleStepper(settings.rule, agents, field, settings)
    return verlet_for(agents, field, settings, time)
