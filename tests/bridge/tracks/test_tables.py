import gzip
import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge import read_tracks
from bridge.tracks import files, text_blocks
from bridge.tracks.columns import sort_by

ROWS = [[0, 1, 1.5, -2.25], [0, 2, 1003.5, 4], [1, 1, 2.5, -2], [1, 2, 1004, 4.75]]
CLEAN = "frame,id,x,y\n0,1,1.5,-2.25\n0,2,1003.5,4\n1,1,2.5,-2\n1,2,1004,4.75\n"
BODY = CLEAN.partition("\n")[2]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "tracks.csv"

    def reader(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_tracks(path, **options)

    return reader


def rows(table):
    return table[["frame", "id", "x", "y"]].to_numpy().tolist()


def each(template):
    return "".join(template.format(f=f, i=i, x=x, y=y, n=n) for n, (f, i, x, y) in enumerate(ROWS))


LAYOUTS = {
    "trackpy": ",y,x,mass,frame,particle\n" + each("{n},{y},{x},9,{f},{i}\n"),
    "trackpy indexed": "frame,y,x,mass,frame,particle\n" + each("{f},{y},{x},9,{f},{i}\n"),
    "old TrackMate": " ,Label,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME\n"
    + each("{n},ID{n},{n},{i},{x},{y},0,{f},{f}\n"),
    "JuPedSim": "#framerate: 16.00\n#X,Y,Z: where (in m)\n\n#ID\tFR\tX\t\tY\tZ\n"
    + each("{i}\t{f}\t{x}\t{y}\t0.00\n"),
    "napari": "track_id,t,y,x\n" + each("{i},{f},{y},{x}\n"),
    "one body part": "track,frame_idx,head.x,head.y,head.score\n" + each("{i},{f},{x},{y},1\n"),
    "savetxt": "# frame id x y\n" + each("{f:.8e} {i:.8e} {x:.8e} {y:.8e}\n"),
    "title and comments": "Run 3, tank 2\nDate,2024,5\n\n# x and y\n" + CLEAN + ",,,\n\n",
    "units": "Frame,Track ID,X (mm),Y [mm]\n" + BODY,
    "Excel": "sep=;\r\n" + CLEAN.replace(",", ";").replace(".", ",").replace("\n", ";\r\n"),
    "thousands": CLEAN.replace("1003.5", '"1,003.5"').replace("1004", '"1,004"'),
    "thousand points": CLEAN.replace(",", ";").replace(".", ",").replace("100", "1.00"),
    "minus sign": CLEAN.replace("-", "−"),
    "joined files": CLEAN.replace("1,1,2.5", "frame,id,x,y\n1,1,2.5"),
    "gzip": gzip.compress(CLEAN.encode()),
    **{
        names: f"frame,{names}\n0,1.5,-2.25,1003.5,4\n1,2.5,-2,1004,4.75\n"
        for names in ("x1,y1,x2,y2", "X_1,Y_1,X_2,Y_2", "x1 (cm),y1 (cm),x2 (cm),y2 (cm)")
    },
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_rows(read, layout):
    table = read(LAYOUTS[layout])
    assert list(table)[:4] == ["frame", "id", "x", "y"]
    assert "z" not in table
    assert rows(table) == ROWS


def test_trackmate_has_four_header_rows_and_spots_without_a_track(read):
    text = (
        "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME\n"
        + 2 * "Label,Spot ID,Track ID,X,Y,Z,T,Frame\n"
        + ",,,(micron),(micron),(micron),(sec),\n"
        + "ID8,8,,7,7,0,0,0\nID9,9,None,7,7,0,0,0\n"
        + each("ID{n},{n},{i},{x},{y},0.0,{f}0,{f}\n")
    )
    with pytest.warns(UserWarning, match="no track.*: 2"):
        table = read(text)
    assert rows(table) == ROWS
    assert list(table["time"]) == [0, 0, 10, 10]
    assert (table.attrs["unit"], table.attrs["time_unit"]) == ("micron", "sec")
    assert len(read(text, columns={"id": None})) == 6


@pytest.mark.parametrize("names", ["x/cm y/cm z/cm", "x[in cm] y[in cm] z[in cm]"])
def test_petrack_names_things_in_comments_and_its_z_is_height(read, names):
    text = f"# framerate: 25 fps\n# id frame {names}\n" + each("{i} {f} {x} {y} 17{i}\n")
    with pytest.warns(UserWarning, match="body height"):
        table = read(text)
    assert rows(table) == ROWS
    assert list(table) == ["frame", "id", "x", "y", "time"]
    assert (table.attrs["unit"], table["time"].max()) == ("cm", 0.04)
    assert list(read(text, dimensions=3)["z"]) == [171, 172, 171, 172]


def test_the_frame_rate_is_the_number_that_belongs_to_it(read):
    assert read("# 30 fps, 12 fish\n" + CLEAN).attrs["frame_rate"] == 30
    assert read("# trial 3 fps: 50\n" + CLEAN).attrs["frame_rate"] == 50


def test_named_individuals_and_rows_as_frames(read):
    with pytest.warns(UserWarning, match="each filled row is one frame"):
        table = read("fish1_x,fish1_y,fish2_x,fish2_y\nNaN,NaN,NaN,NaN\n1,2,3,4\n")
    assert rows(table) == [[1, "fish1", 1, 2], [1, "fish2", 3, 4]]


def test_columns_that_are_not_positions_are_named(read):
    with pytest.warns(UserWarning, match="not taken as positions: fish1_vel"):
        assert len(read("t,fish1_x,fish1_y,fish1_vel_x,fish1_vel_y\n0,1,2,3,4\n")) == 1


def test_deeplabcut_names_its_points_above_the_header(read):
    text = "scorer,n,n,n,n,n,n\nbodyparts,a,a,a,b,b,b\ncoords,x,y,likelihood,x,y,likelihood\n"
    with pytest.warns(UserWarning, match="one individual: a, b"):
        assert rows(read(text + "5,1,2,1,3,4,1\n")) == [[5, "a", 1, 2], [5, "b", 3, 4]]


def test_ids_that_differ_only_as_text_stay_apart(read):
    assert list(read("frame,id,x,y\n0,1.1,0,0\n0,1.10,1,1\n")["id"]) == ["1.1", "1.10"]
    assert list(read("frame,id,x,y\n0,01,0,0\n0,1,1,1\n")["id"]) == ["01", "1"]


@pytest.mark.parametrize("mark", ",. ")
def test_ids_may_have_their_thousands_marked(read, mark):
    assert list(read(f"frame;id;x;y\n0;1;0;0\n0;1{mark}000;1;1\n")["id"]) == [1, 1000]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("id,frame,x,y\n#1,0,1,2\n2,0,3,4\n", "comment lines among the rows: 1"),
        ("t,id,x,y\n0,1,0,0\n0.01,2,1,1\n0.5,1,0,1\n0.51,2,1,2\n", "at different times"),
    ],
)
def test_what_would_mislead_is_told(read, text, warning):
    with pytest.warns(UserWarning, match=warning):
        read(text)


def test_clock_times_become_seconds(read):
    table = read("time,id,x,y\n2024-05-01 23:59:59.5,a,0,0\n2024-05-02 00:00:01,a,1,1\n")
    assert table[["frame", "time"]].to_numpy().tolist() == [[0, 0], [1, 1.5]]


@pytest.mark.filterwarnings("ignore:.*Dropped")
@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (BODY, "no header.*--columns", {"columns": "frame,id,x,y"}),
        ("frame,id,east,north\n" + BODY, "east, north.*--columns", {"columns": "x=east,y=north"}),
        ("frame,who,x,y\n" + BODY, "individual.*--columns id=", {"columns": {"id": 2}}),
        (
            "frame,id,particle,x,y\n" + each("{f},{n},{i},{x},{y}\n"),
            "'id' and 'particle'.*--columns id=particle",
            {"columns": {"id": "particle"}},
        ),
        (CLEAN + "1,2,9,9\n", "2 is repeated in frame 1.*--duplicates", {"duplicates": "first"}),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, text, message, options):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert rows(read(text, **options)) == ROWS


def test_a_comma_before_three_digits_is_not_guessed_at(read):
    text = "frame;id;x;y\n0;1;1,234;5\n"
    with pytest.raises(ValueError, match=r"'1,234'.*--decimal"):
        read(text)
    assert [read(text, decimal=mark)["x"][0] for mark in ",."] == [1.234, 1234]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("frame,id,x,y\n", "no rows"),
        (CLEAN.replace("2.5", "2,5"), "more cells"),
        ("frame,id,x,y\n" + each("{n},{f},{i},{x},{y}\n"), "more cells"),
        (CLEAN.replace("2.5", "about 2"), "'about 2' in column 3 (x), data row 3"),
        (CLEAN.replace(",", " ").replace("2.5", ""), "too few cells"),
        (CLEAN.replace("1,1,", "0.5,1,"), "--columns time="),
        ("frame,id,x (m),y (cm)\n" + BODY, "different units"),
        ("frame,x1,y1,x2\n0,1,2,3\n", "'x2' has no y"),
        ("frame,x,y,x.1,y.1\n0,1,2,3,4\n", "a plain x and others"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)


def test_a_table_past_the_limit_is_refused_even_if_compressed(read, monkeypatch):
    monkeypatch.setattr(files, "MAX_TABLE_BYTES", 1000)
    for content in (CLEAN.encode() * 100, gzip.compress(CLEAN.encode() * 100)):
        with pytest.raises(ValueError, match="at most"):
            read(content)


@given(
    seed=st.integers(0, 2**32),
    dimensions=st.sampled_from([2, 3]),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    gap=st.sampled_from(["", "NaN", "inf", "-Inf", "#N/A", "NA"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([0, 1]),
    wide=st.booleans(),
)
def test_however_a_table_is_saved_it_reads_as_its_array(
    read, seed, dimensions, marks, encoding, gap, line_end, quoting, wide
):
    random = np.random.default_rng(seed)
    array = random.normal(0, 1000, (4, 3, dimensions))
    array[random.integers(4), random.integers(3), 0] = np.nan
    axes = "XYZ"[:dimensions]
    if wide:
        names = [f"{axis}{who} (µm)" for who in range(3) for axis in axes]
        table = pd.DataFrame(array.reshape(4, -1), columns=names).assign(Frame=range(4))
    else:
        table = pd.DataFrame(array.reshape(12, -1), columns=[f"{axis} (µm)" for axis in axes])
        table["Frame"], table["ID"] = np.divmod(range(12), 3)
    text = table.sample(frac=1, random_state=1)[random.permutation(table.columns)].to_csv(
        sep=marks[0], decimal=marks[1], na_rep=gap, quoting=quoting, index=False
    )
    with warnings.catch_warnings(action="ignore"):
        found = read(f"Étude 4\n\n{text}".replace("\n", line_end).encode(encoding))
        pd.testing.assert_frame_equal(found, read_tracks(array), rtol=1e-12)  # parsing
    assert sum(found.attrs["dropped"].values()) == 1


def test_arrays_and_data_frames(read):
    array = np.array(ROWS)[:, 2:].reshape(2, 2, 2)
    expected = [[f, i - 1, x, y] for f, i, x, y in ROWS]
    assert rows(read_tracks(array.transpose(1, 2, 0), axes="id,xy,frame")) == expected
    assert rows(read_tracks(pd.read_csv(io.StringIO(CLEAN)).set_index("frame"))) == ROWS
    assert rows(read_tracks(np.array(ROWS), columns=["frame", "id", "x", "y"])) == ROWS
    with pytest.raises(ValueError, match=r"\(4, 4\).*--axes"):
        read_tracks(np.array(ROWS))
    np.save(saved := io.BytesIO(), array)
    assert rows(read(saved.getvalue())) == expected
    np.save(saved := io.BytesIO(), np.array({"trajectories": array}))
    with pytest.raises(ValueError, match="pickled"):
        read(saved.getvalue())


def test_a_rate_in_a_name_gives_way_to_a_stated_one(read):
    assert read("# video: a_60fps.avi\n# frame rate: 30\n" + CLEAN).attrs["frame_rate"] == 30
    with pytest.warns(UserWarning, match="taken to be 60"):
        read("# video: a_60fps.avi\n" + CLEAN)


def test_any_number_of_comments_may_stand_above_and_below_the_header(read):
    comments = "# note 1, 2\n" * 700
    assert rows(read(comments + CLEAN.replace("\n", "\n" + comments, 1))) == ROWS


@given(
    size=st.integers(20, 400),
    marks=st.sampled_from([",.", ";,", "\t."]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    late=st.sampled_from(["9", "007", "Åsa"]),
    seed=st.integers(0, 2**32),
)
@settings(max_examples=10)
def test_where_the_blocks_are_cut_does_not_matter(read, size, marks, line_end, late, seed):
    random = np.random.default_rng(seed)
    table = pd.DataFrame(random.uniform(1, 9, (130, 2)).round(2), columns=["x", "y"])
    table["time"] = pd.Timestamp("2030-01-01") + pd.to_timedelta(random.permutation(130), "s")
    table["id"], table["remark"] = ["7"] * 125 + [late] * 5, "two\nlines"
    table.loc[120, "x"] = np.nan
    text = table.to_csv(sep=marks[0], decimal=marks[1], index=False).replace("\n", line_end)
    with warnings.catch_warnings(action="ignore"), pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "PIECE_BYTES", size)
        patch.setattr(text_blocks, "_BYTES_PER_COLUMN", 1)
        pd.testing.assert_frame_equal(read(text), read_tracks(table))


def test_a_fault_in_a_later_block_is_found_by_its_line(read, monkeypatch):
    monkeypatch.setattr(files, "PIECE_BYTES", 2000)
    monkeypatch.setattr(text_blocks, "_BYTES_PER_COLUMN", 1)
    text = "frame,id,x,y\n" + "".join(f"{frame},1,2.5,3\n" for frame in range(600))
    for row, message in (("1,1,1,1,1,1", "line 602 "), ("1,1,x,1", "row 601,"), ('1,"', "never")):
        with pytest.raises(ValueError, match=message):
            read(text + row)


def test_running_out_of_memory_is_not_blamed_on_the_file(read, monkeypatch):
    def exhausted(*_, **__):
        raise pd.errors.ParserError("Error tokenizing data. C error: out of memory")

    monkeypatch.setattr(pd, "read_csv", exhausted)
    with pytest.raises(MemoryError):
        read(CLEAN)


@given(seed=st.integers(0, 2**32), span=st.sampled_from([3, 2**20, 2**62]))
def test_the_quick_order_is_the_stable_one(seed, span):
    frames, ids = np.random.default_rng(seed).integers(-span, span, (2, 50))
    order = np.lexsort((ids, frames))
    sort_by(
        columns := {"frame": frames.copy(), "id": ids.copy(), "x": np.arange(50)}, "frame", "id"
    )
    np.testing.assert_array_equal(list(columns.values()), [frames[order], ids[order], order])


def test_a_stray_byte_does_not_garble_the_other_ids(read):
    with pytest.warns(UserWarning, match="Windows-1252"):
        table = read("frame,id,x,y\n0,Zoë,1,2\n".encode() + b"0,\xc5ke,3,4\n")
    assert list(table["id"]) == ["Zoë", "Åke"]


def test_dates_may_have_their_own_column_and_ambiguous_ones_are_refused(read):
    table = read("date,time,x,y\n2030/01/31,23:59:00,1,2\n2030/02/01,00:01:00,1,3\n")
    assert list(table["time"]) == [0, 120]
    with pytest.raises(ValueError, match=r"'03/04/2030 10:00'.*not a time like 2030-12-31"):
        read("time,x,y\n03/04/2030 10:00,1,2\n")
