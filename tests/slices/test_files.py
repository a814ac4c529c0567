"""What goes in and what comes out of a repair in slices."""

import socket
import sys

import dask
import pandas as pd
import pyarrow.parquet as pq
import pytest

import ekg
from ekg.slices import store
from tests.slices.test_slicing import STORE, bags, log_of

pytestmark = pytest.mark.slow


@pytest.fixture
def repair(client):
    def run(source, output, **options):
        options = {"dask": client, "slice_size": 60, "estimate": "quick"} | options
        return ekg.repair_in_slices(source, STORE, output, **options)

    return run


@pytest.fixture
def log():
    return log_of(bags(60)).drop(columns="event_id")


def names(folder):
    return sorted(each.name for each in folder.iterdir())


def test_shuffled_row_groups_to_a_folder(repair, log, as_whole, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_FEWEST_ROWS_A_BATCH", 1)
    log = log.assign(weight=range(len(log))).sample(frac=1, random_state=0)
    log.to_parquet(tmp_path / "log.parquet", index=False, row_group_size=50)
    for size in (12, 60):  # the second result replaces all parts of the first
        result = repair(tmp_path / "log.parquet", tmp_path / "out", slice_size=size)
        assert len(names(tmp_path / "out")) == result.slices
    events = ekg.read_log(tmp_path / "out")
    whole = as_whole(events, ekg.read_log(log), STORE)
    assert events["weight"].astype("Int64").equals(whole.events["weight"].set_axis(events.index))
    assert names(tmp_path) == ["log.parquet", "out"]


def test_overlapping_daily_files_to_csv(repair, log, as_whole, tmp_path):
    (days := tmp_path / "days").mkdir()
    ekg.write_log(log[50:].assign(shift="late"), days / "2.parquet")
    ekg.write_log(log[50:70].assign(shift="late"), days / "3.parquet")
    ekg.write_log(log[:50], days / "1.csv")
    assert repair(days, tmp_path / "out.csv").summary.observed == len(log)
    as_whole(ekg.read_log(tmp_path / "out.csv"), ekg.read_log(days), STORE)


def test_ids_that_repeat_far_apart_are_kept_beside_new_ones(repair, log, tmp_path, caplog):
    ids = [f"e{n % 119}" for n in range(120)]
    ekg.write_log(log.assign(event_id=ids), tmp_path / "log.parquet")
    repair(tmp_path / "log.parquet", tmp_path / "out.parquet", slice_size=20)
    events = pq.read_table(tmp_path / "out.parquet").to_pandas()
    assert events["event_id"].is_unique
    assert sorted(events["source_event_id"].dropna()) == sorted(ids)
    assert "occur twice" in caplog.text


def test_clocks_and_reused_ids_are_put_right_over_the_whole_log(sliced, as_whole):
    keys = STORE.model_dump(by_alias=True, exclude_none=True)
    model = ekg.Model.model_validate(keys | {"queues": keys["queues"][:-1]})
    log = log_of(
        [(f"t{int(pid[1:]) % 7}", at, when + 40 * (at == "out")) for pid, at, when in bags(60)]
    )
    options = {"clock": {"out": "40s"}, "reused_ids": True}
    events, result = sliced(log, model, 30, **options)
    as_whole(events, log, model, **options)
    assert (result.summary.cases, events["carrier"].nunique()) == (60, 7)


def test_a_strict_repair_leaves_the_earlier_result(repair, tmp_path):
    ekg.write_log(
        log_of([*bags(60), ("q", "in", 301), ("q", "out", 304)]), tmp_path / "log.parquet"
    )
    (tmp_path / "out.csv").write_text("earlier")
    with pytest.raises(ekg.ConflictError, match=r"case q \(row \d+\)"):
        repair(tmp_path / "log.parquet", tmp_path / "out.csv", strict=True)
    assert names(tmp_path) == ["log.parquet", "out.csv"]
    assert (tmp_path / "out.csv").read_text() == "earlier"


@pytest.mark.parametrize(
    ("output", "options", "message"),
    [
        ("out.xes", {}, "end its name in one of .parquet"),
        ("other", {}, "holds notes.txt"),
        ("log", {}, "would replace the log"),
        ("out", {"slice_size": 0}, "--slice-size"),
        ("out", {"write_lp": "a.lp"}, "--write-lp"),
        ("out", {"work_folder": "absent"}, "--work-folder"),
        ("out", {"reading": {"case": "tag"}}, "part-0.parquet.*tag"),
    ],
)
def test_what_cannot_work_is_refused(output, options, message, repair, log, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("log", "other"):
        (tmp_path / folder).mkdir()
    ekg.write_log(log, "log/part-0.parquet")
    (tmp_path / "other/notes.txt").write_text("mine")
    with pytest.raises(ekg.EkgError, match=message):
        repair("log", output, **options)
    assert names(tmp_path) == ["log", "other"]


def test_a_damaged_or_empty_file_is_named(repair, log, tmp_path):
    ekg.write_log(log, file := tmp_path / "log.parquet")
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(ekg.LogError, match=r"log\.parquet.*damaged"):
        repair(file, tmp_path / "out")
    ekg.write_log(log[:0], file)
    with pytest.raises(ekg.LogError, match="no events"):
        repair(file, tmp_path / "out")
    ekg.write_log(log.assign(timestamp=log["timestamp"].where(pd.Series(False, log.index))), file)
    with pytest.raises(ekg.LogError, match="time"):
        repair(file, tmp_path / "out")


def test_an_address_at_which_nothing_answers(log, tmp_path):
    ekg.write_log(log, tmp_path / "log.parquet")
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": 0.2}):
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(ekg.EkgError, match="no Dask scheduler answers"):
            ekg.repair_in_slices(tmp_path / "log.parquet", STORE, tmp_path / "out", dask=address)
    assert names(tmp_path) == ["log.parquet"]


def test_without_dask_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ekg.UsageError, match=r"pip install \"ekg-repair\[dask\]\""):
        ekg.repair_in_slices("log.parquet", STORE, "out")
