import pandas as pd
import pytest

from ekg.loaders import as_event_table, read_log, write_log
from ekg.table import observed_part
from tests.loaders.tables import assert_same, cells, repaired_table


@pytest.mark.parametrize("text", ["NOREAD", "NO_READ", "No Read", "<noread>", "??????????", "####"])
def test_the_usual_words_are_no_case(read, said, text):
    events = read(f"case,activity,time\n{text},a,1\nNORA,a,2\n{text},b,3\n")
    assert cells(events["pid"]) == [None, "NORA", None]
    assert cells(events["logged_pid"]) == [text, None, text]
    assert "2 events have no case" in said()


def test_other_words_can_be_named(read):
    log = "case,activity,time\n0000,a,1\n7,a,2\nNOREAD,b,3\n"
    assert cells(read(log, no_read="0000")["pid"]) == [None, "7", None]
    assert "logged_pid" not in read("case,activity,time\n7,a,2\n", no_read=["0000"])


def test_a_frame_is_held_to_the_same_words(read):
    events = read("case,activity,time\n1,a,1\n2,a,2\n").replace({"pid": {"2": "NOREAD"}})
    assert cells(as_event_table(events)["pid"]) == ["1", None]


def with_optional_columns():
    table = repaired_table()
    return table.assign(
        station=["1", "1", "no", "1"],
        likely_min=table["tmin"],
        likely_max=table["tmax"],
        route_probability=[1.0, 0.25, 1.0, 1.0],
        pid_certain=[True, True, False, True],
        carrier=["007", "007", "007", None],
        logged_pid=[None, None, "NOREAD", None],
        logged_timestamp=(table["timestamp"] + pd.Timedelta("40s")).where(table["observed"]),
    )


@pytest.mark.parametrize(
    "ending", ["csv", "xlsx", "parquet", "xes", "jsonocel", "xmlocel", "sqlite"]
)
def test_the_optional_columns_of_a_repair_read_back(tmp_path, ending):
    table = with_optional_columns()
    write_log(table, tmp_path / f"log.{ending}")
    assert_same(read_log(tmp_path / f"log.{ending}")[table.columns], table)


def test_the_observed_part_has_the_ids_and_times_as_logged():
    table = with_optional_columns()
    log = observed_part(table)
    assert cells(log["pid"]) == ["1", None, "NA"]
    assert list(log["timestamp"]) == list(table["logged_timestamp"].dropna())
    assert not {"pid_certain", "likely_min", "route_probability"} & set(log.columns)
