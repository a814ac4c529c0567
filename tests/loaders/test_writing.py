import csv
import gzip
import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ekg.errors import EkgError, LogError, UsageError
from ekg.loaders import check_output, read_log, read_table, write_log, write_table
from ekg.table import TIME_DTYPE
from tests.loaders.tables import assert_same, cells, repaired_table

ENDINGS = [
    "csv",
    "tsv",
    "csv.gz",
    "csv.xz",
    "parquet",
    "xes",
    "xes.gz",
    "jsonocel",
    "xmlocel",
    "sqlite",
]


def csv_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_repaired_table_comes_back_as_it_was(tmp_path, ending):
    write_log(repaired_table(), path := tmp_path / f"out.{ending}")
    assert_same(read_log(path), repaired_table())


@pytest.mark.parametrize("ending", ENDINGS)
def test_an_empty_log_comes_back_empty(tmp_path, ending):
    write_log(repaired_table().iloc[:0], path := tmp_path / f"out.{ending}")
    assert len(read_log(path)) == 0


@pytest.mark.parametrize("ending", ["csv", "parquet", "xes", "jsonocel", "xmlocel", "sqlite"])
def test_lists_of_ids_come_back(read, tmp_path, ending):
    events = read('case,activity,time,Item\n1,a,1,"x, 1;y"\n1,b,2,y\n1,c,3,\n', entities=["Item"])
    write_log(events, path := tmp_path / f"out.{ending}")
    asked = ["Item"] if ending in ("csv", "xes") else []
    back = read_log(path, entities=asked)
    assert cells(back["Item"]) == [["x, 1", "y"], ["y"], None]
    assert "Item" in back.attrs["entities"]


@pytest.mark.parametrize("ending", ["csv", "parquet", "xes", "jsonocel"])
def test_columns_carried_along_do_not_take_over_when_read_back(tmp_path, ending):
    usual = ["Activity", "concept:name", "case:concept:name", "time:timestamp", "Event ID", "start"]
    events = repaired_table().assign(**dict.fromkeys(usual, "2020-01-01"))
    write_log(events, path := tmp_path / f"out.{ending}")
    back = read_log(path)
    assert len(back.columns) == len(events.columns)
    assert_same(back[repaired_table().columns], repaired_table())


def test_the_text_of_a_csv_file(capsys):
    write_log(repaired_table().iloc[1:2], "-")
    assert capsys.readouterr().out.splitlines()[1] == (
        "b,1,1,1:no,1,complete,false,false,"
        "2026-03-02T08:00:04.000001+00:00,,2026-03-02T08:00:07.000001+00:00,"
    )


def test_flags_for_the_original_log_do_not_trouble_a_repaired_one(tmp_path):
    write_log(repaired_table(), path := tmp_path / "out.csv")
    assert_same(read_log(path, case="Bag", time="When", time_format="%d/%m/%y"), repaired_table())


def test_a_repaired_file_that_a_spreadsheet_saved_again(read, refusal):
    text = repaired_table().to_csv(sep=";", index=False).replace("True", "WAHR")
    assert_same(read(text.replace("False", "FALSCH")), repaired_table())
    assert "row 3: 'maybe'" in refusal(text.replace("False", "maybe"))


def test_formulas_stay_text_for_a_spreadsheet(tmp_path):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "a;=1", "-5", "'=1"]
    write_table(pd.DataFrame({"=x": texts, "n": -1.5}), path := tmp_path / "out.csv")
    assert [row[0] for row in csv_rows(path)] == [
        *("'=x", "'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "'\t=1", "a;=1", "-5", "''=1")
    ]
    assert '"a;=1",-1.5' in path.read_text()
    assert list(read_table(path)["=x"]) == texts


@pytest.mark.slow
@settings(max_examples=8)
@given(st.lists(st.text("=+-@'\"`,;\\<&]{$ \t\r\n1aü😀", min_size=1), min_size=4, max_size=4))
def test_any_text_survives_our_own_round_trip(tmp_path_factory, texts):
    events = repaired_table().assign(note=texts, activity=texts, pid=sorted(texts))
    for ending in ("csv", "tsv", "xes", "jsonocel", "xmlocel"):
        write_log(events, path := tmp_path_factory.getbasetemp() / f"any.{ending}")
        assert_same(read_log(path), events)


@settings(max_examples=30)
@given(st.lists(st.none() | st.datetimes(), min_size=1))
def test_times_are_written_as_python_writes_them(tmp_path_factory, moments):
    frame = pd.DataFrame({"at": pd.Series(moments, dtype="datetime64[us]").dt.tz_localize("UTC")})
    write_table(frame, path := tmp_path_factory.getbasetemp() / "times.csv")
    expected = [at.isoformat(timespec="microseconds") + "+00:00" if at else "" for at in moments]
    assert [row[0] for row in csv_rows(path)[1:]] == expected


@pytest.mark.slow
def test_a_long_table_is_written_in_slices_without_a_seam(tmp_path):
    events = pd.concat([repaired_table()] * 13_000, ignore_index=True)
    events = events.assign(
        event_id=events.index.astype("str"), pid=(events.index // 3).astype("str")
    )
    events = events.drop(columns="note")
    write_log(events, path := tmp_path / "long.csv")
    assert_same(read_log(path), events)
    write_log(events := events.iloc[:20_010], path := tmp_path / "long.xes")
    assert_same(read_log(path), events)


def test_a_table_of_any_types(tmp_path):
    frame = pd.DataFrame(
        {
            "wait": pd.to_timedelta([1.5, None], unit="s"),
            "count": pd.array([None, 2**60], dtype="Int64"),
            "cases": [["a", "b"], {"k": 1}],
            "at": pd.Series(["2026-01-01T01:00+01:00", None], dtype=TIME_DTYPE),
            "kind": pd.Categorical(["x", None]),
        }
    )
    for ending in ("csv", "json", "parquet"):
        write_table(frame, tmp_path / f"t.{ending}")
        assert read_table(tmp_path / f"t.{ending}").shape == frame.shape
    assert csv_rows(tmp_path / "t.csv")[1:] == [
        ["1.5", "", '["a","b"]', "2026-01-01T00:00:00.000000+00:00", "x"],
        ["", str(2**60), '{"k":1}', "", ""],
    ]
    assert json.loads((tmp_path / "t.json").read_text())[0]["wait"] == 1.5
    assert read_table(tmp_path / "t.parquet")["count"].iloc[1] == 2**60


def test_a_packed_file_is_the_same_on_every_run(tmp_path):
    for name in ("a.csv.gz", "b.csv.gz", "c.csv"):
        write_log(repaired_table(), tmp_path / name)
    packed = (tmp_path / "a.csv.gz").read_bytes()
    assert packed == (tmp_path / "b.csv.gz").read_bytes()
    assert gzip.decompress(packed) == (tmp_path / "c.csv").read_bytes()


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("out.xes", lambda log: log.assign(note="\x1b"), "control character"),
        ("out.xmlocel", lambda log: log.assign(note="\x1b"), "control character"),
        ("out.xes", lambda log: log.drop(columns="pid"), "--case"),
        ("out.sqlite", lambda log: log.assign(timestamp=log["tmax"]), "'b' has none"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_and_the_old_file_stays(save, name, change, cause):
    path = save("old", name)
    with pytest.raises(LogError, match=cause):
        write_log(change(repaired_table()), path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_a_path_can_be_checked_before_the_work(tmp_path):
    check_output(tmp_path / "out.xes")
    with pytest.raises(UsageError, match=r"\.parquet"):
        check_output(tmp_path / "out.xls")
    with pytest.raises(UsageError):
        check_output(tmp_path / "out.xes", log=False)
    with pytest.raises(EkgError, match="no folder"):
        check_output(tmp_path / "gone" / "out.csv")
