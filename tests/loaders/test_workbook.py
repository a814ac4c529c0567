import io
from datetime import date, datetime, time

import openpyxl
import pandas as pd
import pytest

from ekg.errors import LogError
from ekg.loaders import read_log, read_table, write_log, write_table
from tests.loaders.tables import assert_same, repaired_table, utc

HEADER = ["Case", "Activity", "Time"]


def workbook(far_cell=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if far_cell:
        sheet[far_cell] = "x"
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_cells_of_every_type_under_a_title(read):
    rows = [
        ["Bags"],
        [],
        [None, *HEADER],
        [None, 7, 1, datetime(2026, 3, 21, 8, 0, 7, 250_000)],
        [],
        [None, "007", "NA", date(2026, 3, 22)],
        [None, 123456789012, 1.5, "23.03.2026 09:00"],
    ]
    events = read(workbook(Notes=[["Made on Monday"]], Empty=[], Log=rows))
    assert list(events.index) == [4, 6, 7]
    assert list(events["pid"]) == ["7", "007", "123456789012"]
    assert list(events["activity"]) == ["1", "NA", "1.5"]
    assert list(events["timestamp"]) == utc("2026-03-21 08:00:07.25", "2026-03-22", "2026-03-23 09")


def test_date_and_time_in_two_cells(read):
    rows = [[*HEADER, "Date"], [1, "a", time(8, 30), date(2026, 3, 22)]]
    assert list(read(workbook(Log=rows))["timestamp"]) == utc("2026-03-22 08:30")


def test_two_logs_in_one_workbook_need_a_choice(read, refusal):
    content = workbook(Mon=[HEADER, [1, "a", 5]], Tue=[HEADER, [2, "a", 5]])
    assert "'Mon' or 'Tue'; choose one with --sheet" in refusal(content)
    assert "no sheet 'Wed'" in refusal(content, sheet="Wed")
    assert list(read(content, sheet="tue")["pid"]) == ["2"]


@pytest.mark.parametrize("far_cell", ["XFD1048576", "ZZ900000"])
def test_a_far_off_cell_is_refused_before_the_sheet_is_laid_out(refusal, far_cell):
    assert "cells, the limit" in refusal(workbook(far_cell, Log=[HEADER]))


def test_an_empty_or_damaged_workbook(refusal):
    assert "it is empty" in refusal(workbook(Log=[]))
    assert "damaged" in refusal(workbook(Log=[HEADER])[:-100])
    assert "damaged" in refusal(b"\xd0\xcf\x11\xe0" + bytes(2000))


def day(number, *rest):
    return [number, "a", datetime(2026, 3, 20 + number, 8), *rest]


def test_sheets_whose_times_follow_one_another_are_one_log(read, said):
    content = workbook(
        Notes=[["Made on Monday"]],
        Mon=[HEADER, day(1), day(2)],
        Tue=[HEADER, day(2), day(3)],
        More=[day(4)],
    )
    assert list(read(content)["pid"]) == list("1234")
    assert "sheet 'Notes' has no log's header and was left out" in said()


def test_sheets_that_interleave_are_one_log_if_asked(read, refusal):
    content = workbook(A=[HEADER, day(1), day(3)], B=[HEADER, day(2)])
    assert "--sheet '*'" in refusal(content)
    assert len(read(content, sheet="*")) == 3


@pytest.mark.parametrize("text", ["13/03/2026 00:00", "03/13/2026 00:00"])
def test_day_and_month_that_a_spreadsheet_swapped(read, said, text):
    events = read(workbook(Log=[HEADER, [1, "a", datetime(2026, 12, 3, 23)], [1, "b", text]]))
    assert list(events["timestamp"]) == utc("2026-03-12 23:00", "2026-03-13")
    assert "row 2 is 12 March 2026" in said()


def test_date_cells_that_fit_the_text_are_not_swapped(read, said):
    rows = [HEADER, [1, "a", datetime(2026, 3, 12, 23)], [1, "b", "13/03/2026 00:00"]]
    assert list(read(workbook(Log=rows))["timestamp"]) == utc("2026-03-12 23:00", "2026-03-13")
    assert "mixes date cells" in said()


class TestWriting:
    def test_a_repair_reads_back_to_the_microsecond_in_any_zone(self, tmp_path):
        table = repaired_table()
        table["tmin"] = table["tmin"].dt.floor("ms")
        write_log(table, path := tmp_path / "out.xlsx")
        assert_same(read_log(path, timezone="Asia/Tokyo"), table)
        first = next(openpyxl.load_workbook(path).active.iter_rows(min_row=2, values_only=True))
        assert first[8:10] == (datetime(2026, 3, 2, 8), "2026-03-02T08:00:00.000001+00:00")

    def test_text_stays_text(self, tmp_path):
        texts = ["=1+1", "007", "1e5", "http://a.example", "{=A1}", "<r><t>x</t></r>", "TRUE", " a"]
        write_table(pd.DataFrame({"=x": texts, "n": 2**60}), path := tmp_path / "out.xlsx")
        sheet = openpyxl.load_workbook(path).active
        assert [cell.value for cell in sheet["A"]] == ["=x", *texts]
        assert {cell.data_type for row in sheet for cell in row} == {"s"}
        assert list(read_table(path)["=x"]) == texts

    def test_rows_beyond_a_sheet_go_on_the_next(self, tmp_path, monkeypatch, said):
        monkeypatch.setattr("ekg.loaders.workbook.SHEET_ROWS", 3)
        write_log(repaired_table().iloc[[3, 0, 1, 2]], path := tmp_path / "out.xlsx")
        assert "go on 2 sheets" in said()
        assert_same(read_log(path), repaired_table().iloc[[3, 0, 1, 2]])
        assert len(read_table(path)) == 4

    def test_a_text_beyond_a_cell_is_refused(self, tmp_path):
        with pytest.raises(LogError, match="32,767 characters"):
            write_table(pd.DataFrame({"note": ["x" * 40_000]}), tmp_path / "out.xlsx")
        assert not list(tmp_path.iterdir())
