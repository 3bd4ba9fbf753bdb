"""Groups, hunts and polygons, from a scenario to its files."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bridge
from bridge import Scenario, launch, plan_simulation
from bridge.jobs.simulate.run_folder import opened_run
from bridge.jobs.sweep.averages import averages, plan_averages
from tests.bridge.jobs.simulate.runs import frames, results, simulate

SAMPLE = Path(__file__).parents[2] / "samples" / "run-2"
HUNT = Scenario.load(SAMPLE / "scenario.toml")
LEADERS = Scenario.load(Path(bridge.__file__).parent / "examples" / "leaders.toml")


@pytest.fixture(
    scope="module", autouse=True, params=["staged", pytest.param("fused", marks=pytest.mark.slow)]
)
def driver(request):
    """As `either_driver`, for the run that these tests share."""
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "staged":
            patch.setattr("boids.rules.stepper.MOST_FUSED", 0)
        yield


@pytest.fixture(scope="module")
def whole(tmp_path_factory, driver):
    folder = tmp_path_factory.mktemp("hunt")
    assert simulate(HUNT.updated({"agents.duration": 120}), folder).exit_code == 0
    return folder


@pytest.mark.filterwarnings("ignore:.*--types")
def test_the_living_and_the_caught_add_up_in_every_file(whole):
    table, catches = (pd.read_csv(whole / f"{name}.csv") for name in ("observables", "catches"))
    assert (table["count"] + table["caught"] == 8).all()
    assert table["count"].iloc[-1] == 0
    assert catches.groupby("group")["id"].max().to_dict() == {"quick": 1, "étourdi": 5, "others": 7}
    assert table["accuracy"].iloc[0] == pytest.approx(0, abs=1e-12)
    tracks = bridge.read_tracks(whole / "trajectory.gsd")
    assert "vx" in tracks
    for frame, time in zip(frames(whole), table["time"], strict=True):
        left = sorted({*range(8)} - {*catches["id"][catches["time"] <= time]})
        assert tracks["id"][tracks["time"] == time].tolist() == left
        names = [frame.particles.types[n] for n in frame.particles.typeid]
        assert names == ["quick" if n < 2 else "étourdi" if n < 6 else "others" for n in left]
    quick = bridge.read_tracks(whole / "trajectory.gsd", types=["quick"])
    assert set(quick["id"]) == {0, 1}
    np.testing.assert_allclose(np.hypot(quick["vx"], quick["vy"]), 1.25, rtol=1e-6)


def test_a_run_that_is_killed_after_its_checkpoint_resumes_to_the_same_files(whole, tmp_path):
    class Killed(BaseException):
        pass

    def kill(done, _):
        if done == 170:
            raise Killed

    scenario = HUNT.updated({"agents.duration": 120})
    with pytest.raises(Killed), opened_run(scenario, tmp_path) as run:
        run.finish(kill)
    assert simulate(scenario, tmp_path, "--resume").exit_code == 0
    assert results(tmp_path) == results(whole)
    assert (tmp_path / "catches.csv").read_text() == (whole / "catches.csv").read_text()


def test_the_second_format_of_a_folder_is_read_extended_and_filmed(tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "run")
    before = pd.read_csv(folder / "catches.csv")
    longer = HUNT.updated({"agents.duration": 120})
    assert (
        simulate(longer, folder, "--resume", "--movie", "gif", "--colour", "speed").exit_code == 0
    )
    catches = pd.read_csv(folder / "catches.csv")
    assert 0 < len(before) < len(catches) == 8
    pd.testing.assert_frame_equal(catches.head(len(before)), before)
    refused = simulate(longer, folder, "--resume", "--movie", "gif", "--colour", "hue")
    assert "group or speed or noise or goal or heading" in refused.stderr
    changed = simulate(longer.updated({"groups.quick.count": 1}), folder, "--resume")
    assert "groups.1.count was 2 and is 1" in changed.stderr


def test_a_sweeps_case_counts_its_catches():
    plan, readings = plan_averages(HUNT.updated({"output.transient": 0}))
    run = launch(plan)
    run.run(plan.steps)
    found = {name: average.mean for name, average in averages(plan, readings, list).items()}
    assert (found["caught"], found["count"]) == (len(run.catches), len(run.ids))
    assert found["catch_rate"] == pytest.approx(len(run.catches) / 20)


def test_groups_are_dealt_out_in_order_and_changed_by_name():
    scenario = HUNT.updated({"groups.étourdi.count": 1, "groups.1.fraction": 0.5})
    assert Scenario._from_toml(scenario.to_toml()) == scenario
    traits = launch(plan_simulation(scenario)).traits
    assert traits["group"].tolist() == ["quick"] * 4 + ["étourdi"] + ["others"] * 3
    assert traits["speed"].tolist() == [1.25] * 4 + [1] * 4
    assert traits["noise"].tolist() == [0.05] * 4 + [0.2] + [0.05] * 3


def test_a_flock_fills_its_polygon_at_its_density():
    plan = plan_simulation(HUNT.updated({"agents.count": None, "flock.density": 5}))
    assert plan.agents == pytest.approx(5 * 48, rel=0.01)
    assert np.ptp(plan.start.positions, axis=0) == pytest.approx(8, abs=0.2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"groups.quik.count": 1}, "no groups.quik: the groups are quick, étourdi"),
        ({"groups.quick.cont": 1}, "did you mean 'groups.quick.count'"),
        ({"groups.quick.count": 5}, "9 members, but there are 8"),
        ({"groups.quick.goal": [0, 0, 1]}, "groups.quick.goal has a z component"),
        ({"groups.2.name": "quick"}, "2 groups have the name"),
        ({"groups": [{"name": "a"}]}, "groups.1 needs either a count or a fraction"),
        ({"groups": [{"count": 1}]}, "groups.1.name must be given"),
        ({"groups": {"name": "a"}}, r"write \[\[groups\]\]"),
        ({"rule": None}, "goal needs a .rule."),
        ({"predators.1.confined": 1}, "true or false"),
        ({"predators.1.position": [3, 3]}, "confined, but starts inside the wall walls.1"),
        ({"walls.1.points": [[0, 0], [1, 1], [1, 0], [0, 1]]}, "walls.1.points cross themselves"),
        ({"agents.dimensions": 3}, "two planes along z"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        launch(plan_simulation(HUNT.updated(changes)))


def test_no_theory_is_offered_for_individuals():
    with pytest.raises(ValueError, match="cannot honour groups"):
        bridge.validate(Scenario().updated({"groups": [{"name": "a", "count": 1}]}))
    with pytest.raises(ValueError, match="no goal"):
        bridge.measure_waves(LEADERS, method="pairs")


# Independent measurements of the same model: the mean accuracy and its standard error.
ACCURACY = {
    (10, 1): (0.60, 0.04), (10, 2): (0.87, 0.02), (10, 5): (0.98, 0),
    (30, 1): (0.32, 0.06), (30, 3): (0.71, 0.04), (30, 6): (0.95, 0.01),
    (100, 2): (0.45, 0.08), (100, 5): (0.92, 0.02), (100, 10): (0.98, 0),
}  # fmt: skip


@pytest.mark.slow
def test_the_example_of_leaders_is_as_accurate_as_an_independent_program(tmp_path):
    runs = bridge.run_sweep(LEADERS, tmp_path).groupby(["agents.count", "groups.leaders.count"])
    found = runs["accuracy"].agg(["mean", "sem"])
    for case, (accuracy, error) in ACCURACY.items():
        mean, own_error = found.loc[case]
        assert abs(mean - accuracy) < max(3 * np.hypot(error, own_error), 0.05), case
