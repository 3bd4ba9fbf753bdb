"""The view of a scenario: what it changes, and a sketch. Neither plans a run."""

from contextlib import suppress
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Rectangle

from boids.display.scenery import draw_walls
from boids.notebook import View
from boids.walls import Inlet
from bridge.agreement.wedge import section_angles
from bridge.aliases import FloatArray
from bridge.planning.parts import origin_in, walls_in
from bridge.report.page import ACCENT, INK, MUTED
from bridge.report.sweep_figures import label
from bridge.scenario import Scenario

_ALWAYS = ("flock.density", "flock.speed", "flock.sound_speed")
_OF_OBSTACLE = ("obstacle.strength", "obstacle.radius")
_WAKE_LENGTH = 10  # obstacle radii
_MOST_PREDATORS = 100


def scenario_view(scenario: Scenario) -> View:
    document, settings = scenario.to_dict(), {}
    for key in (*_ALWAYS, *(_OF_OBSTACLE if scenario.obstacle.strength else ())):
        table, _, name = key.partition(".")
        settings[key] = document[table].get(name)
    settings |= {key: mine for key, (mine, _) in scenario.differences(Scenario()).items()}
    settings |= {f"sweep of {key}": values for key, values in scenario.sweep}
    title = settings.pop("title", "The paper's case" if scenario == Scenario() else None)
    return View(
        title=f"Scenario: {title}" if title else "Scenario",
        facts={key: label(value) for key, value in settings.items() if value is not None},
        paragraphs=["Keys that are not listed have their defaults."],
        draw=partial(_sketch, scenario=scenario),
    )


def _sketch(axes: Axes, scenario: Scenario) -> None:
    """The plane z = 0 at time 0, with the wedge that the paper's theory predicts."""
    obstacle, given = scenario.obstacle, scenario.agents
    if given.box:
        corner = (-given.box[0] / 2, -given.box[1] / 2)
        axes.add_patch(Rectangle(corner, *given.box[:2], fill=False, color=MUTED, label="box"))
    if given.blob_radius:
        axes.add_patch(Circle((0, 0), given.blob_radius, color=MUTED, alpha=0.2, label="start"))
    elif given.start_kind == "blob":
        axes.plot(0, 0, "+", color=MUTED, markersize=12, label="centre of the start")
    if obstacle.strength:
        centre = _flat(obstacle.position)
        axes.add_patch(Circle(tuple(centre), obstacle.radius, color=INK, label="obstacle"))
        axes.update_datalim([(centre[0] + _WAKE_LENGTH * obstacle.radius, centre[1])])
        for number, angle in enumerate(_angles(scenario)):
            ray = _WAKE_LENGTH * obstacle.radius * np.array([np.cos(angle), np.sin(angle)])
            name = None if number else "predicted wedge"
            axes.plot(*np.c_[centre, centre + ray], "--", color=INK, linewidth=1, label=name)
    for number, predator in enumerate(scenario.predators[:_MOST_PREDATORS]):
        path = np.array([_flat(point) for point in predator.points or [predator.position]])
        axes.plot(*path.T, color=ACCENT, linewidth=1)
        name = None if number else "predator"
        axes.add_patch(Circle(tuple(path[0]), predator.radius, color=ACCENT, label=name))
    box = given.box and (*given.box, 0.0)[:3]
    origin = origin_in(scenario, box, 3)
    # An inlet is at a face of the box, so it has no place until that is known.
    walls = [wall for wall in walls_in(scenario, box, 3) if box or not isinstance(wall, Inlet)]
    for wall in walls:
        if points := getattr(wall, "points", None):
            axes.update_datalim(np.subtract(points, origin[:2]))
        place = _flat(getattr(wall, "centre", getattr(wall, "point", origin))) - origin[:2]
        axes.update_datalim(place + getattr(wall, "radius", 0) * np.array([[-1], [1]]))
    axes.update_datalim([(0, 0)])
    corners = axes.dataLim.get_points()
    half = 0.65 * (float(np.ptp(corners, axis=0).max()) or _WAKE_LENGTH * obstacle.radius)
    (left, bottom), (right, top) = corners.mean(axis=0) + np.array([[-half], [half]])
    axes.set(xlim=(left, right), ylim=(bottom, top), xlabel="x", ylabel="y", aspect="equal")
    draw_walls(axes, walls, [0, 1], None, origin)
    if given.headings != "random":
        axes.annotate(
            "flock", (0.3, 0.95), (0.04, 0.95), xycoords="axes fraction", va="center",
            arrowprops={"arrowstyle": "->"},
        )  # fmt: skip
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left")


def _angles(scenario: Scenario) -> tuple[float, ...]:
    """A rule has no sound speed until it is measured, and some obstacles leave no wedge."""
    if scenario.validation.theory != "measured" and not scenario.rule:
        with suppress(ValueError, ArithmeticError):
            return section_angles(scenario.flock, scenario.obstacle) or ()
    return ()


def _flat(vector: tuple[float, ...] | None) -> FloatArray:
    return np.array((*(vector or ()), 0.0, 0.0)[:2])
