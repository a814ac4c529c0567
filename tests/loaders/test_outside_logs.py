"""Logs that others wrote, and pm4py as a second opinion on the files that ekg writes."""

import pandas as pd
import pytest

from ekg.loaders import read_log, read_model, write_log
from ekg.repairing import repair
from tests.loaders.tables import assert_same, repaired_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


@pytest.fixture(scope="module")
def pm4py():
    import pm4py

    return pm4py


def test_the_logs_of_the_four_systems_need_no_flag(data):
    for folder in ("paper", "sorter", "lego", "orders"):
        for path in (data / folder).glob("*.csv*"):
            events = read_log(path)
            assert len(events) == len(pd.read_csv(path))
            assert events["pid"].notna().all()
            assert "windows" in path.name or events["timestamp"].notna().all()


@pytest.mark.parametrize(
    ("name", "events", "cases"),
    [
        ("running-example.csv", 42, 6),
        ("running-example.xes", 42, 6),
        ("roadtraffic100traces.csv", 390, 100),
        ("roadtraffic100traces.xes", 390, 100),
        ("08_receipt.xes.gz", 8577, 1434),
        ("interval_event_log.csv", 2 * 8109, 1266),
    ],
)
def test_counts(data, name, events, cases):
    log = read_log(data / "formats" / "pm4py" / name)
    assert (len(log), log["pid"].nunique()) == (events, cases)


def test_xes_is_read_as_pm4py_reads_it(data, pm4py):
    path = data / "formats" / "pm4py" / "roadtraffic100traces.xes"
    ours, theirs = read_log(path), read_log(pm4py.read_xes(str(path), variant="iterparse"))
    shared = ["event_id", "pid", "activity", "lifecycle", "timestamp", "amount", "org:resource"]
    assert_same(ours[shared], theirs[shared])


def test_entities_of_the_order_log(data):
    follows = {"Actor": 27, "Order": 7, "Supplier Order": 8, "Item": 23, "Invoice": 3, "Payment": 1}
    [path] = (data / "formats" / "order").glob("*.csv")
    events = read_log(path, entities=list(follows))
    ids = {name: events[name].explode().dropna() for name in follows}
    assert {name: len(found) - found.nunique() for name, found in ids.items()} == follows


def ocel_counts(ocel):
    return len(ocel.events), len(ocel.objects), len(ocel.relations), len(ocel.o2o)


@pytest.mark.parametrize("ending", ["jsonocel", "xmlocel", "sqlite"])
def test_the_ocel_example_in_and_out(data, pm4py, tmp_path, ending):
    source = data / "formats" / "pm4py" / f"ocel20_example.{ending}"
    events = read_log(source)
    extras = events.attrs["objects"]
    counts = (events, extras.objects, extras.event_links, extras.object_links)
    assert tuple(map(len, counts)) == (13, 9, 20, 7)
    write_log(events, path := tmp_path / source.name)
    back = pm4py.read_ocel2(str(path))
    assert ocel_counts(back) == (13, 9, 20, 7)
    assert len(back.object_changes) == 3


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["jsonocel", "xmlocel", "sqlite"])
def test_pm4py_reads_a_repair_as_ocel(pm4py, tmp_path, ending):
    write_log(repaired_table(), path := tmp_path / f"out.{ending}")
    back = pm4py.read_ocel2(str(path))
    assert ocel_counts(back) == (4, 5, 10, 0)
    assert back.objects["ocel:type"].value_counts().to_dict() == {"pid": 2, "rid": 2, "qid": 1}


def test_pm4py_reads_a_repair_as_xes_csv_and_parquet(pm4py, paper, tmp_path):
    events = repair(read_log(paper / "partial.csv"), read_model(paper / "model.yaml")).events
    for ending in ("xes", "csv", "parquet"):
        write_log(events, tmp_path / f"out.{ending}")
    logs = [pm4py.read_xes(str(tmp_path / "out.xes"))]
    assert list(logs[0]["tmax"]) == list(events["tmax"])
    for frame in (pd.read_csv(tmp_path / "out.csv"), pd.read_parquet(tmp_path / "out.parquet")):
        logs.append(pm4py.format_dataframe(frame, "pid", "activity", "timestamp"))
    for log in logs:
        assert (len(log), log["case:concept:name"].nunique()) == (16, 2)
        assert list(read_log(log)["tmin"]) == list(events["tmin"])


def test_one_log_gives_the_same_repair_in_every_format(data, tmp_path):
    model = read_model(data / "sorter" / "model.yaml")
    log = read_log(data / "sorter" / "blocked.csv").head(600).drop(columns="event_id")
    log.assign(timestamp=log["timestamp"].dt.tz_localize(None)).to_excel(
        tmp_path / "log.xlsx", index=False
    )
    for ending in ("csv", "parquet", "xes"):
        write_log(log, tmp_path / f"log.{ending}")
    columns = ["event_id", "pid", "activity", "tmin", "tmax"]
    first, *others = (
        repair(read_log(path), model, solver="propagate").events[columns].sort_values("event_id")
        for path in tmp_path.iterdir()
    )
    assert len(others) == 3
    assert (first["tmin"] < first["tmax"]).any()
    for other in others:
        assert_same(other, first)


def test_the_command_takes_the_flags_and_standard_input(run_ekg, paper):
    log = (paper / "complete.csv").read_text().replace("pid", "Koffer").replace("01.01.", "01/02/")
    command = ["check", "-", "--model", paper / "model.yaml", "--case", "Koffer"]
    refused = run_ekg(*command, input=log)
    assert refused.returncode == 1
    assert refused.stderr.startswith("error: standard input: row 2: '01/02/20 9:00:15'")
    assert run_ekg(*command, "--date-order", "dmy", input=log).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["jsonocel", "xmlocel"])
def test_ocel_1_as_pm4py_writes_it(data, pm4py, tmp_path, ending):
    from pm4py.objects.ocel.exporter.jsonocel.variants import classic as as_json
    from pm4py.objects.ocel.exporter.xmlocel.variants import classic as as_xml

    source = data / "formats" / "pm4py" / "ocel20_example.jsonocel"
    path = tmp_path / f"old.{ending}"
    (as_json if ending == "jsonocel" else as_xml).apply(pm4py.read_ocel2(str(source)), str(path))
    old, new = read_log(path), read_log(source)
    columns = ["event_id", "activity", "timestamp", *new.attrs["entities"]]
    assert_same(old[columns], new[columns])
    assert len(old.attrs["objects"].objects) == 9


@pytest.mark.slow
def test_a_folder_of_overlapping_files_gives_the_same_windows(data, tmp_path):
    header, *rows = (data / "orders" / "stream.csv").read_text().splitlines(keepends=True)
    for first in range(0, len(rows), 700):
        (tmp_path / f"{first}.csv").write_text("".join([header, *rows[first : first + 750]]))
    # The same event table, ids included, so the same repair.
    assert_same(read_log(tmp_path), read_log(data / "orders" / "stream.csv"))


@pytest.mark.slow
def test_a_raw_log_is_fitted_and_checked_with_flags_alone(data, run_ekg, tmp_path):
    log = [data / "lego" / "raw.csv", "--start-word", "LOAD", "--complete-word", "UNLOAD"]
    fitted = run_ekg("fit", *log, "-o", tmp_path / "model.yaml")
    assert "set aside 2,290 rows" in fitted.stderr
    checked = run_ekg("check", *log, "--model", tmp_path / "model.yaml")
    assert checked.returncode == 0, checked.stdout
