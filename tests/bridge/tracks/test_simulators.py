import gzip
from pathlib import Path

import gsd.hoomd
import numpy as np
import pytest

from bridge import read_tracks

BOX = "pp pp pp\n-2 8\n1 5\n-0.5 0.5"


def dump(step, names, *atoms, box=BOX):
    head = f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(atoms)}\nITEM: BOX BOUNDS {box}\n"
    return head + "".join(f"{line}\n" for line in (f"ITEM: ATOMS {names}", *atoms))


@pytest.fixture
def read(tmp_path):
    def reader(content, **options):
        (tmp_path / "dump").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_tracks(tmp_path / "dump", **options)

    return reader


@pytest.mark.parametrize(
    ("names", "atoms"),
    [
        ("id element x y z", ["7 Ar 3 4 0.25", "2 Ar 0.5 2 0.25"]),
        ("id xs ys zs", ["7 0.5 0.75 0.5", "2 0.25 0.25 0.5"]),
        ("yu xu id", ["4 3 7", "2 0.5 2"]),
        ("id xu yu x y", ["7 13 4 3 4", "2 0.5 -2 0.5 2"]),
    ],
)
@pytest.mark.parametrize("save", [str.encode, lambda text: gzip.compress(text.encode())])
def test_every_style_of_dump_gives_the_same_positions(read, names, atoms, save):
    table = read(save(dump(50, names, *atoms)))
    assert table.to_numpy().tolist() == [[0, 2, 0.5, 2, 50], [0, 7, 3, 4, 50]]
    assert (table.attrs["box"], table.attrs["box_origin"]) == ((10, 4), (-2, 1))


def test_units_times_and_changing_counts(read):
    frames = [[], ["1 0 2 0 5 6 7", "2 1 2 0.1 0 0 0"], ["2 1 2 0.2 0 0 0"]]
    text = "ITEM: UNITS\nsi\n" + "".join(
        f"ITEM: TIME\n{i / 2}\n" + dump(i, "id x y z vx vy vz", *atoms)
        for i, atoms in enumerate(frames)
    )
    table = read(text)
    assert table[["frame", "id", "time"]].to_numpy().tolist() == [
        [1, 1, 0.5],
        [1, 2, 0.5],
        [2, 2, 1],
    ]
    assert (table.attrs["unit"], table["vz"][0]) == ("m", 7)


def test_a_dump_cut_anywhere_keeps_its_whole_frames(read):
    first, last = (dump(step, "id x y", "1 0.5 2", "2 1.5 3") for step in (0, 10))
    for kept in range(1, len(last) - 1, 3):
        with pytest.warns(UserWarning, match="cut short"):
            assert len(read(first + last[:kept])) == 2


@pytest.mark.parametrize(
    "box",
    [
        "xy xz yz pp pp pp\n0 13 2\n0 5 -1\n0 2 1",
        "abc origin pp pp pp\n10 0 0 1\n2 4 0 0\n-1 1 2 0",
    ],
)
def test_scaled_positions_in_a_tilted_box(read, box):
    table = read(dump(0, "id xs ys zs", "1 0 0 0", "2 0.5 0.25 1", box=box))
    assert table[["x", "y", "z"]].to_numpy().tolist() == [[1, 0, 0], [5.5, 2, 2]]


def test_image_flags_give_moves_longer_than_the_box(read):
    text = dump(0, "id x y ix iy", "1 0 2 0 0") + dump(10, "id x y ix iy", "1 1 2 2 -1")
    table = read(text, velocities="positions", time_step=0.1)
    assert table[["vx", "vy"]].to_numpy().tolist() == [[21, -4]] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dump(0, "id x y z", "1 0 2 0") + dump(1, "id x y z", "1 0 2 0.1"), "--dimensions 3"),
        (dump(0, "id x y", "1 0 2", "1 1 2"), "repeated in frame 0"),
        (dump(0, "id x y", "1 0 oops"), "step 0 are damaged"),
        (dump(0, "id vx vy", "1 0 2"), "no x and y"),
        (dump(0, "id x y").replace("ATOMS\n0", "ATOMS\n99000000"), "limit is 20,000,000"),
    ],
)
def test_a_fault_in_a_dump_is_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def write_gsd(path, velocity):
    with gsd.hoomd.open(path, "w") as file:
        for index in range(3):
            frame = gsd.hoomd.Frame()
            frame.configuration.step, frame.configuration.box = 10 * index, [8, 8, 0, 0, 0, 0]
            frame.particles.N = 1
            frame.particles.position = [[(index + 7) % 8 - 4, 1, 0]]
            frame.particles.velocity = velocity(index)
            file.append(frame)
    return path


def test_gsd_velocities_count_only_where_they_were_written(tmp_path):
    table = read_tracks(write_gsd(tmp_path / "all.gsd", lambda i: [[i + 1, 0, 0]]))
    assert list(table["vx"]) == [1, 2, 3]
    assert "z" not in table
    never = write_gsd(tmp_path / "never.gsd", lambda i: None)
    assert "vx" not in read_tracks(never)
    assert list(read_tracks(never, velocities="positions")["vx"]) == pytest.approx([0.1] * 3)
    with pytest.warns(UserWarning, match="at the start only"):
        assert "vx" not in read_tracks(write_gsd(tmp_path / "once.gsd", lambda i: [[5, 0, 0]]))


def test_our_own_trajectory_reads_as_gsd_reads_it(read):
    path = Path(__file__).parents[1] / "samples" / "run-1" / "trajectory.gsd"
    table = read_tracks(path)
    with gsd.hoomd.open(path) as file:
        last, count = file[-1], len(file)
    ours = table[table["frame"] == count - 1]
    np.testing.assert_array_equal(ours[["x", "y"]], last.particles.position[:, :2])
    np.testing.assert_array_equal(ours[["vx", "vy"]], last.particles.velocity[:, :2])
    assert set(ours["time"]) == {last.log["flockwake/time"][0]}
    assert (table.attrs["box"] is not None) == last.log["flockwake/periodic"][0]
    with pytest.raises(ValueError, match="damaged or unusual GSD"):
        read(path.read_bytes()[:300])


def test_each_axis_may_have_its_own_style(read):
    box = "xy xz yz pp pp pp\n0 13 2\n0 5 -1\n0 2 1"
    table = read(dump(0, "id x ys zu", "1 1 0 0", "2 5.5 0.25 2", box=box))
    assert table[["x", "y", "z"]].to_numpy().tolist() == [[1, 0, 0], [5.5, 2, 2]]
    text = dump(0, "id xu y", "1 0 4.75") + dump(1, "id xu y", "1 23 1.25")
    assert read(text, velocities="positions")[["vx", "vy"]].to_numpy().tolist() == [[23, 0.5]] * 2


@pytest.mark.parametrize("names", ["x y ix iy", "xu yu"])
def test_images_that_a_growing_box_carries_along_do_not_move(read, names):
    text = ""
    for step, side in enumerate((10, 11, 12)):
        atom = f"{step + 1} 2 7 0" if "ix" in names else f"{step + 1 + 7 * side} 2"
        text += dump(step, f"id {names}", f"1 {atom}", box=f"pp pp pp\n0 {side}\n0 5\n0 1")
    assert list(read(text, velocities="positions")["vx"]) == [1, 1, 1]


def test_a_dump_is_prepared_as_a_table_is(read):
    text = "".join(
        dump(10 * t, "id type element x y", f"1 1 He {(7 + 2 * t + 2) % 10 - 2} 2", "2 2 Ne 0 3")
        for t in range(4)
    )
    with pytest.warns(UserWarning, match=r"types \(1, 2\)"):
        assert list(read(text, frame_range=(1, 2))["frame"]) == [1, 1, 2, 2]
    with pytest.raises(ValueError, match="its types are 1, 2, He, Ne"):
        read(text, types="Ar")
    for types in ([1], "He"):
        with pytest.warns(UserWarning, match="--types does not name: 4.*interpolated: 3"):
            table = read(text, types=types, scale=2, resample=5, velocities="positions")
        assert (list(table["time"]), table.attrs["box"]) == (list(range(0, 31, 5)), (20, 8))
        assert list(table["vx"]) == pytest.approx([0.4] * 7)


def test_a_folder_of_dumps_is_in_order_of_step(tmp_path):
    for name, step in (("start", 0), ("s1000", 1000), ("s500", 500)):
        (tmp_path / name).write_text(dump(step, "id x y", f"1 {step / 500} 2"))
    assert read_tracks(tmp_path)[["frame", "x"]].to_numpy().tolist() == [[0, 0], [1, 1], [2, 2]]
    (tmp_path / "again").write_text(dump(500, "id x y", "2 0 2"))
    with pytest.raises(ValueError, match="same step"):
        read_tracks(tmp_path)


def test_gsd_rows_are_not_followed_across_a_change_of_count(tmp_path):
    with gsd.hoomd.open(tmp_path / "run.gsd", "w") as file:
        for step, first in enumerate((0, 0, 1, 1)):
            frame = gsd.hoomd.Frame()
            frame.configuration.step, frame.configuration.box = step, [99, 99, 0, 0, 0, 0]
            frame.particles.N, frame.particles.types = 3 - first, ["sheep", "dog"]
            frame.particles.position = [[9 * i + step, 0, 0] for i in range(first, 3)]
            frame.particles.typeid = [0, 0, 1][first:]
            file.append(frame)
    with pytest.warns(UserWarning, match=r"number of particles changes.*\(dog, sheep\)"):
        assert set(read_tracks(tmp_path / "run.gsd", velocities="positions")["vx"]) == {1}
    with pytest.warns(UserWarning, match="does not name: 6"):
        assert list(read_tracks(tmp_path / "run.gsd", types=["dog"])["x"]) == [18, 19, 20, 21]


@pytest.mark.parametrize("lattice", ['"8 0 0 0 6 0 0 0 1"', "[[8, 0, 0], [0, 6, 0], [0, 0, 1]]"])
def test_extended_xyz(read, lattice):
    keys = f'Properties=id:I:1:velo:R:3:species:S:1:pos:R:3 Lattice = {lattice} pbc="T F F"'
    text = "".join(f"2\n{keys} time={t}\n9 1 0 0 A {t} 2 0\n4 0 3 0 A 5 1 0\n" for t in (0.5, 1.5))
    table = read(text)
    assert table[-2:].to_numpy().tolist() == [[1, 4, 5, 1, 1.5, 0, 3], [1, 9, 1.5, 2, 1.5, 1, 0]]
    assert (table.attrs["box"], table.attrs["periodic"]) == ((8, 6), (True, False))
    with pytest.warns(UserWarning, match="cut short"):
        assert len(read(text[:-9])) == 2


def test_plain_xyz_has_no_box_and_its_rows_may_swap(read):
    rows = ["1 0 0 1\n", "1 50 0 2\n"]
    frames = [f"2\nAtoms. Timestep: {step}\n" for step in (0, 20)]
    table = read("".join(head + "".join(rows) for head in frames))
    assert (list(table["time"]), table.attrs["box"]) == ([0, 0, 20, 20], None)
    with pytest.warns(UserWarning, match="Ids jump"):
        read(frames[0] + "".join(rows) + frames[1] + "".join(rows[::-1]))


def test_a_gzipped_dump_that_is_cut_short_keeps_its_whole_frames(read):
    packed = gzip.compress("".join(dump(step, "id x y", "1 0 2") for step in range(200)).encode())
    with pytest.warns(UserWarning, match="cut short"):
        assert 100 < len(read(packed[:-100])) < 200
