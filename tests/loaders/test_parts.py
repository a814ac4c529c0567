"""Several files, a folder or a pattern are one log."""

from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import ekg
from ekg.cli import app
from ekg.cli.outputs import refuse_overwrite
from ekg.cli.reading import Reading, default_name
from ekg.errors import LogError, UsageError
from ekg.loaders import read_log, write_log
from tests.loaders.tables import assert_same, repaired_table, utc

HEADER = "case,activity,time\n"


def test_a_list_a_folder_and_a_pattern(save, tmp_path, said):
    files = [save(f"{HEADER}{n},a,{n}\n", f"day{n}.csv") for n in (1, 2, 10)]
    save("stations: {}", "model.yaml")
    save("", "day3.csv")
    save("lock", "~$day1.xlsx")
    for source in (files, tmp_path, tmp_path / "day*.csv", [tmp_path, files[0]]):
        assert list(read_log(source)["pid"]) == ["1", "2", "10"]
    assert "model.yaml" in said()
    assert "day3.csv" in said()


def test_a_note_on_many_files_is_told_once(save, tmp_path, said):
    for day in range(5):
        save(f"{HEADER}{day},a,2026-01-01 08:00\n//END\n", f"{day}.csv")
    read_log(tmp_path)
    assert said().count("//END") == 1
    assert "likewise 4 more" in said()


def test_each_files_date_may_be_in_its_name(save, tmp_path):
    save(HEADER + "1,a,23:59:00\n", "line3_20261221.csv")
    save(HEADER + "1,a,23:59:00\n", "line4_22.12.2026.csv")
    events = read_log(tmp_path, date="filename")
    assert list(events["timestamp"]) == utc("2026-12-21 23:59", "2026-12-22 23:59")
    with pytest.raises(LogError, match=r"log\.csv: --date filename needs"):
        read_log(save(HEADER + "1,a,23:59:00\n"), date="filename")


def test_a_name_with_brackets_is_no_pattern(save):
    assert len(read_log(save(HEADER + "1,a,1\n", "log[1].csv"))) == 1


def test_a_pattern_that_matches_nothing(tmp_path):
    with pytest.raises(LogError, match="no log has a name that matches"):
        read_log(tmp_path / "*.csv")


@pytest.mark.slow
@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.integers(1, 2), min_size=4, max_size=9), st.data())
def test_overlaps_count_once_and_double_reads_stay(save, reads, data):
    groups = [f"{n % 3},a{n % 2},{n}\n" * times for n, times in enumerate(reads)]
    start = data.draw(st.integers(0, len(groups)))
    end = data.draw(st.integers(start, len(groups)))
    cut = [groups[:end], groups[start:]]
    files = [save(HEADER + "".join(rows), f"{n}.csv") for n, rows in enumerate(cut)]
    assert_same(read_log(files), read_log(save(HEADER + "".join(groups))))


def test_an_exports_own_columns_hide_no_overlap(save):
    header = "No,case,activity,time,exported\n"
    one = save(header + "1,7,a,5,2026-01-01 06:00\n2,7,b,6,2026-01-01 06:00\n", "1.csv")
    two = save(header + "1,7,b,6,2026-01-02 06:00\n2,7,c,7,2026-01-02 06:00\n", "2.csv")
    assert list(read_log([one, two])["activity"]) == ["a", "b", "c"]


def test_rows_that_differ_are_kept_and_told(save, said):
    files = [save(f"case,activity,time,by\n1,a,5,{by}\n", f"{by}.csv") for by in ("Ann", "Bo")]
    assert len(read_log(files)) == 2
    assert "differs in another column" in said()


def test_one_file_settles_day_and_month_for_all(save):
    one = save(HEADER + "1,a,12/03/2026 08:00\n", "1.csv")
    two = save("Time;Case;Activity\n13/03/2026 08:00;1;b\n", "2.csv")
    assert list(read_log([one, two])["timestamp"]) == utc("2026-03-12 08:00", "2026-03-13 08:00")


@pytest.mark.parametrize("ending", ["xes", "parquet", "jsonocel"])
def test_formats_may_differ(save, tmp_path, ending):
    whole = read_log(save(HEADER + "1,a,1\n1,b,2\n1,c,3\n"))
    write_log(whole[:2], tmp_path / f"1.{ending}")
    write_log(whole[1:], tmp_path / "2.csv")
    assert_same(read_log(tmp_path / "[12].*")[whole.columns], whole)


def test_an_error_names_the_file_and_its_own_row(save):
    files = [save(HEADER + "1,a,2026-01-01\n", "1.csv"), save(HEADER + "1,a,soon\n", "2.csv")]
    with pytest.raises(LogError, match=r"row 2 of \S+2\.csv: 'soon'"):
        read_log(files)


def test_a_repair_in_the_folder_is_not_mixed_in(save, tmp_path):
    save(HEADER + "1,a,1\n")
    write_log(repaired_table(), tmp_path / "out.csv")
    with pytest.raises(LogError, match=r"out\.csv is repaired"):
        read_log(tmp_path)
    with pytest.raises(UsageError, match="named twice"):
        refuse_overwrite([tmp_path / "log.csv"], [[tmp_path]])


def test_the_name_is_the_same_whether_or_not_the_shell_expands(tmp_path):
    ways = [[tmp_path], [tmp_path / "*.csv"], [tmp_path / "1.csv", tmp_path / "2.csv"]]
    assert {default_name(way) for way in ways} == {tmp_path.name}
    assert default_name([Path("day.csv.gz")]) == "day"


def test_a_pattern_in_a_folder_with_brackets(tmp_path):
    (folder := tmp_path / "Hall [2]").mkdir()
    (folder / "1.csv").write_text(HEADER + "1,a,1\n")
    assert len(read_log(folder / "*.csv")) == 1


@pytest.fixture
def days(paper, tmp_path):
    """The paper's complete log, cut into two files that overlap."""
    header, *rows = (paper / "complete.csv").read_text().splitlines(keepends=True)
    (folder := tmp_path / "days").mkdir()
    for name, part in {"1.csv": rows[:10], "2.csv": rows[7:]}.items():
        (folder / name).write_text("".join([header, *part]))
    return folder


def test_the_library_takes_files_for_a_frame(days, paper):
    assert ekg.check(days, ekg.read_model(paper / "model.yaml")).empty
    assert len(ekg.repair([days / "*.csv"], paper / "model.yaml", solver="propagate").events) == 16


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["repair --no-db", "check", "fit", "evaluate --hide m4", "analyse"]
)
def test_each_command_takes_several_files_and_sums_them_up(days, paper, said, command):
    files = [days / "1.csv", days / "[2].csv", "--model", paper / "model.yaml"]
    done = CliRunner().invoke(app, [*command.split(), *map(str, files)], catch_exceptions=False)
    assert done.exit_code == 0
    assert "16 events, 2 cases" in said()


def test_a_pattern_that_the_shell_spilled_into_the_log_is_refused(monkeypatch):
    monkeypatch.setattr("sys.argv", ["ekg", "new.csv", "--learn-from", "old/1.csv", "old/2.csv"])
    with pytest.raises(UsageError, match="belong to --learn-from"):
        Reading().read([Path("new.csv"), Path("old/2.csv")])
