"""Plant systems' exports: the samples in exports/, and others of each kind."""
# ruff: noqa: E501  A sample reads best on one line.

import time
from pathlib import Path

import pandas as pd
import pytest

import ekg
from ekg.errors import LogError
from ekg.loaders import read_log
from ekg.repairing import repair
from tests.loaders.tables import assert_same, cells, utc

SAMPLES = Path(__file__).parent / "exports"
NOON = ("2026-12-21 13:02:00", "2026-12-21 13:02:15")


def table(header, *rows):
    """A log of one case with these further columns, and an activity of its own in each row."""
    lines = [f"50;m{number};{row}" for number, row in enumerate(rows)]
    return "\n".join([f"case;activity;{header}", *lines]) + "\n"


@pytest.mark.parametrize(
    ("name", "options", "times"),
    [
        ("serial-and-fraction.csv", {}, [NOON[0], "2026-12-22 13:02:15"]),
        ("serial-and-fraction.csv", {"time_format": "excel"}, [NOON[0], "2026-12-22 13:02:15"]),
        ("millitm.csv", {}, ["2020-01-01 09:00:30.9", "2020-01-01 09:00:42.95"]),
        ("sap.csv", {}, ["2026-12-21 09:02:00", "2026-12-21 09:02:15"]),
        ("sap.csv", {"date": "ERDAT"}, ["2026-12-21 09:02:00", "2026-12-21 09:02:15"]),
        (
            "sap.csv",
            {"time": "ERZET", "time_format": "%H:%M:%S"},
            ["2026-12-21 09:02", "2026-12-21 09:02:15"],
        ),
        ("wincc.csv", {"case": "VarValue", "activity": "VarName"}, NOON),
        ("filetime.csv", {}, NOON),
        ("digits.csv", {"date_order": "ymd"}, [*NOON, "2026-12-21 13:03:05"]),
        ("digits.csv", {"time_format": "%y%m%d%H%M%S"}, [*NOON, "2026-12-21 13:03:05"]),
        ("zero-date.csv", {}, ["2020-01-01 10:00", "2020-01-01 10:01", "2020-01-01 10:02"]),
        ("pst.csv", {}, ["2026-12-21 21:02"]),
        ("half-converted.xlsx", {}, ["2026-03-12 23:59:50", "2026-03-13 00:00:05"]),
        ("second-sheet.xlsx", {}, ["2026-12-21 13:02:00.5", "2026-12-22 13:02:00.5"]),
        ("wide.csv", {}, ["2020-01-01 09:00:15", "2020-01-01 09:00:30", "2020-01-01 09:01:05"]),
        ("end-marker.csv", {}, NOON),
        ("fixed-width.rpt", {}, ["2026-12-21 13:02:00.5"]),
        ("lines.jsonl", {}, NOON),
    ],
)
def test_the_times_of_a_sample(name, options, times):
    assert list(read_log(SAMPLES / name, **options)["timestamp"]) == utc(*times)


@pytest.mark.parametrize(
    ("name", "column", "values"),
    [
        ("complete-timestamp.csv", "lifecycle", ["complete"] * 3),
        ("global-lifecycle.xes", "lifecycle", ["complete"] * 2),
        ("started-completed.csv", "lifecycle", ["start", "complete"] * 2 + ["start"]),
        ("row-number.csv", "pid", ["B50"] * 4 + ["B51"] * 4),
        ("noread.csv", "pid", [None, None]),
        ("wide.csv", "activity", ["c3_c", "m3_s", "d1_s"]),
        (
            "placeholder-date.csv",
            "timestamp",
            [*utc("2020-01-01 9:00:15", "2020-01-01 9:00:30"), None],
        ),
    ],
)
def test_a_column_of_a_sample(name, column, values):
    assert cells(read_log(SAMPLES / name)[column]) == values


def test_samples_give_the_right_windows(paper):
    def windows(path):
        events = repair(
            read_log(path), paper / "model.yaml", solver="propagate", strict=True
        ).events
        return events[["pid", "rid", "lifecycle", "tmin", "tmax"]]

    assert_same(windows(SAMPLES / "date-and-utc-time.csv"), windows(paper / "partial.csv"))
    start = windows(SAMPLES / "complete-timestamp.csv").query("rid == 'm4'").iloc[0]
    assert [start["tmin"], start["tmax"]] == utc("2020-01-01 09:00:49", "2020-01-01 09:00:55")


def test_a_start_just_before_the_complete_upstream_invents_no_queue():
    log = read_log(SAMPLES / "overlap.csv")
    model = ekg.fit(log).model
    assert len(model.queues) == 1
    assert ekg.check(log, model, tolerance="50ms").empty


def visits(header, start, complete):
    rows = [
        f"{n};{at};{word};2026-12-21 13:0{n}:{at}{s}"
        for n in "12"
        for at in "12"
        for s, word in enumerate([start, complete])
    ]
    return "\n".join([f"case;station;{header};time", *rows])


class TestLifecycle:
    @pytest.mark.parametrize(
        ("header", "start", "complete"),
        [
            ("status", "Begin", "End"),
            ("Richtung", "Ein", "Aus"),
            ("dir", "IN", "OUT"),
            ("action", "START", "FINISH"),
            ("event", "TrackIn", "TrackOut"),
            ("x", "S", "E"),
            ("état", "Début", "Fin"),
            ("状态", "开始", "结束"),
            ("区分", "開始", "終了"),
            ("state", "In Progress", "Done"),
            ("lifecycle", "Started", "Completed"),
            ("EventType", "OP_START", "OP_END"),
            ("EventName", "ProcessStarted", "ProcessCompleted"),
            ("Meldung", "Arbeitsbeginn", "Arbeitsende"),
        ],
    )
    def test_known_words(self, read, header, start, complete):
        events = read(visits(header, start, complete))
        assert list(events["lifecycle"]) == ["start", "complete"] * 4
        assert list(events["activity"]) == list("11221122")

    @pytest.mark.parametrize("header", ["status", "edge"])
    @pytest.mark.parametrize(("start", "complete"), [("1", "0"), ("0", "1"), ("B10", "B20")])
    def test_a_code_is_refused_until_it_is_named(self, read, refusal, header, start, complete):
        log = visits(header, start, complete)
        assert f"--start-word '{start}' --complete-word '{complete}'" in refusal(log)
        events = read(
            log, start_word=start, complete_word=complete, case="case", activity="station"
        )
        assert list(events["lifecycle"]) == ["start", "complete"] * 4
        assert "lifecycle" not in read(log, lifecycle="none")

    def test_the_advice_holds_where_the_newest_row_is_first(self, refusal):
        header, *rows = visits("status", "1", "0").splitlines()
        assert "--start-word '1'" in refusal("\n".join([header, *rows[::-1]]))

    def test_a_named_column_with_unknown_words(self, refusal):
        assert "--start-word" in refusal(visits("x", "a", "b"), lifecycle="x")

    def test_other_rows_are_counted_and_set_aside(self, read, said):
        log = "time,station_id,part_id,activity\n1,1,7,LOAD\n2,1,7,FAIL\n3,1,7,FAIL\n4,1,7,UNLOAD\n"
        assert len(read(log)) == 4
        assert "--start-word 'LOAD' --complete-word 'UNLOAD'" in said()
        events = read(log, start_word="load", complete_word="unload")
        assert events[["activity", "lifecycle"]].to_numpy().tolist() == [
            ["1", "start"],
            ["1", "complete"],
        ]
        assert "set aside 2 rows that are neither a start nor a complete (FAIL 2)" in said()

    def test_words_inside_the_activity(self, read, refusal):
        log = "case,activity,time\n1,Weld IN,1\n1,out: Weld,2\n"
        events = read(log, start_word="in", complete_word="out")
        assert list(events["activity"] + events["lifecycle"]) == ["Weldstart", "Weldcomplete"]
        assert "no column holds 'go'" in refusal(log, start_word="go")

    def test_the_status_of_a_whole_case_is_no_lifecycle(self, read):
        rows = "1,a,Started,1\n1,b,Started,2\n2,a,Completed,3\n2,b,Completed,4\n"
        assert "lifecycle" not in read("case,activity,status,time\n" + rows)

    def test_a_status_does_not_undo_a_start_and_an_end(self, read):
        log = table("status;start time;end time", "Completed;1;2", "Started;3;")
        assert list(read(log)["lifecycle"]) == ["start", "complete", "start"]

    @pytest.mark.parametrize(
        "header",
        [
            "End Time",
            "Time Out",
            "finished_at",
            "ActualEnd",
            "Endzeit",
            "Hora de fin",
            "完成时间",
            "終了日時",
            "종료시간",
        ],
    )
    def test_an_end_alone_is_a_complete(self, read, header):
        for options in ({}, {"time": header}, {"end_time": header}):
            assert list(read(table(header, NOON[0]), **options)["lifecycle"]) == ["complete"]


SPREAD = [
    ("Date;Local Time", "2026-12-21;13:02:00"),
    ("Date;Time (CET)", "2026-12-21;13:02:00"),
    ("Date;Time (UTC+1)", "2026-12-21;14:02:00"),
    ("Date;t_stamp", "2026-12-21;1:02:00 PM"),
    ("Date;Time In", "2026-12-21;13:02"),
    ("Date;Scanned", "2026-12-21;13:02:00"),
    ("Date;Cycle Time;Scan Time", "2026-12-21;00:00:12;13:02:00"),
    ("Date;Logged", "2026-12-21;2026-12-21 13:02:00"),
    ("Due Date;Scan Date;Scan Time", "2027-01-13;2026-12-21;13:02:00"),
    ("Lieferdatum;Buchungsdatum;Buchungszeit", "13.01.2027;21.12.2026;13:02:00"),
    ("Date (dd/mm/yyyy);Time", "21/12/2026 00:00:00;13:02:00"),
    ("Date;Time", "12/21/2026 12:00:00 AM;1899-12-30 13:02:00"),
    ("Date;Time", "46377;13:02:00"),
    ("Date;Time", "46377.0;13:02:00"),
    ("Date;Time", "21122026;130200"),
    ("Date;Time", "20261221;130200000"),
    ("Date;Time", "21.12.2026;13.02.00"),
    ("Date;Time [s]", "2026-12-21;46920"),
    ("BUDAT;UZEIT", "20261221;130200"),
    ("TRDT;TRTM", "20261221;130200"),
    ("Date;Time;AM/PM", "12/21/2026;01:02:00;PM"),
    ("YR;MO;DY;HR;MI;SE", "2026;12;21;13;2;0"),
    ("Date;Time;Offset (min)", "2026-12-21;14:02:00;60"),
    ("Date;Time;Offset", "2026-12-21;14:02:00;+1"),
    ("Date;Time;Zeitverschiebung", "2026-12-21;14:02:00;+01:00"),
    ("time", "'2026-12-21 13:02:00"),
    ("Data;Ora", "21/12/2026;13:02:00"),
    ("Data;Godzina", "2026-12-21;13:02:00"),
    ("Tarih;Saat", "21.12.2026;13:02:00"),
    ("Дата;Время", "21.12.2026;13:02:00"),
    ("日期;时间", "2026/12/21;下午 1:02:00"),
    ("日付;時刻", "2026年12月21日;13時02分00秒"),
    ("날짜;시간", "2026. 12. 21.;오후 1:02:00"),
    ("Year;Month;Day;Hour;Minute;Second", "2026;12;21;13;2;0"),
    ("Jahr;Monat;Tag;Uhrzeit", "26;12;21;13:02"),
    ("Date;Hour;Minute", "2026-12-21;13;2"),
    ("Date;Time;Offset", "2026-12-21;14:02:00;+01:00"),
    ("Time;UTC Offset", "2026-12-21 08:02:00;-300"),
    ("Time;tz_offset", "2026-12-21 18:32:00;5.5"),
    ("Time;Time Zone", "2026-12-21 14:02:00;Europe/Berlin"),
    ("Time;TZ", "2026-12-21 05:02:00;PST"),
    ("Time;Zone", "2026-12-21 13:02:00;A"),
    ("Time;Offset", "2026-12-21 13:02:00;7"),
    ("Time UTC;Offset", "2026-12-21 13:02:00;+01:00"),
    ("Local Time;UTC Time", "2026-12-21 14:02:00;2026-12-21 13:02:00"),
    ("timestamp;Arrival Time", "2026-12-21 13:02:00;2026-12-21 18:00:00"),
    ("time", "639334549200000000"),
    ("time", "21122026130200"),
    ("time", "/Date(1797858120000)/"),
    ("time", "DT#2026-12-21-13:02:00"),
    ("time", "2026-12-21 22:02:00 KST"),
    ("time", "2026-12-21 23:32:00 ACDT"),
]  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize(("header", "row"), SPREAD)
def test_a_time_however_it_is_spread_or_counted(read, header, row):
    assert list(read(table(header, row))["timestamp"]) == utc(NOON[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "row", "flag", "options"),
    [
        ("Made;Sold;Time", "2026-12-21;2027-01-13;13:02:00", "--date", {"date": "Made"}),
        ("Time", "13:02:00", "--date", {"date": "2026-12-21"}),
        ("Date;Local Time;UTC Time", "2026-12-21;14:02:00;13:02:00", "--time", {"time": "UTC Time"}),
        ("Date;Time", "2026-12-21;46920", "--time-format", {"time_format": "s"}),
        ("Date;Time", "2026-12-21;1302", "--time-format", {"time_format": "%H%M"}),
        ("Date;Time", "2026-12-21;0.543055556", "--time-format", {"time_format": "excel"}),
        ("Date;Time", "261221;130200", "--time-format", {"time_format": "%y%m%d"}),
        ("time", "851173320", "'s since 2000-01-01'", {"time_format": "s since 2000-01-01"}),
        ("time", "3880702920", "'s since 1904-01-01'", {"time_format": "s since 1904-01-01"}),
        ("time", "13442331720000000", "'us since 1601-01-01'", {"time_format": "us since 1601-01-01"}),
        ("time", "2461396.043055556", "--time-format julian", {"time_format": "julian"}),
        ("time", "2612211302", "--time-format", {"time_format": "%y%m%d%H%M"}),
        ("time", "2026-12-21 21:02:00 CST", "--timezone", {"timezone": "Asia/Shanghai"}),
        ("time", "2026-12-21 07:02:00 CST", "--timezone", {"timezone": "America/Chicago"}),
        ("time", "2026-12-21 18:32:00 IST", "--timezone", {"timezone": "Asia/Kolkata"}),
    ],
)  # fmt: skip
def test_what_the_file_leaves_open_a_flag_settles(read, refusal, header, row, flag, options):
    assert flag in refusal(table(header, row))
    assert list(read(table(header, row), **options)["timestamp"]) == utc(NOON[0])


@pytest.mark.parametrize("header", ["ms", "Time_ms", "Milliseconds", "毫秒", "Fraction"])
def test_a_column_of_milliseconds(read, header):
    events = read(table(f"Time;{header}", f"{NOON[0]};5", f"{NOON[1]};950"))
    assert list(events["timestamp"]) == utc(f"{NOON[0]}.005", f"{NOON[1]}.95")


def test_an_odd_cell_does_not_switch_the_milliseconds_off(read, refusal):
    events = read(table("Time;ms", f"{NOON[0]};5.0", f"{NOON[1]};"))
    assert list(events["timestamp"]) == utc(f"{NOON[0]}.005", NOON[1])
    assert "row 3: '#DIV/0!'" in refusal(table("Time;ms", f"{NOON[0]};5", f"{NOON[1]};#DIV/0!"))


def test_a_column_of_seconds(read):
    events = read(table("Date;Time;Sec", "2026-12-21;13:02;0", "2026-12-21;13:02;15"))
    assert list(events["timestamp"]) == utc(*NOON)


def test_the_date_of_a_shift_stands_still_at_midnight(read, said):
    rows = ["21;05:00", "21;23:59", "21;00:01", "22;06:00"]
    events = read(table("Date;Time", *(f"2026-12-{row}" for row in rows[1:])))
    assert list(events["timestamp"]) == utc(
        "2026-12-21 23:59", "2026-12-22 00:01", "2026-12-22 06:00"
    )
    assert "passes midnight in row 3" in said()
    by_station = read(
        table("Date;Time", *(f"2026-12-{row}" for row in [*rows[:3], "21;23:00", "21;04:00"]))
    )
    assert set(by_station["timestamp"].dt.day) == {21}


def test_digits_that_lost_their_leading_zero(read):
    assert list(read(table("date;time", "20261221;90200", "20261221;15"))["timestamp"]) == utc(
        "2026-12-21 09:02", "2026-12-21 00:00:15"
    )
    events = read(table("time", "1122026130200"), date_order="dmy")
    assert list(events["timestamp"]) == utc("2026-12-01 13:02")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date;Time In;Time Out", "2026-12-21;23:59:50;00:00:05"),
        ("Date;ClockOn;ClockOff", "2026-12-21;23:59:50;00:00:05"),
        ("InTime;OutTime;Timestamp", "2026-12-21 23:59:50;2026-12-22 00:00:05;2026-12-22 00:00:05"),
        ("Datum;Von;Bis", "21.12.2026;23:59:50;00:00:05"),
        ("Fecha;Hora de inicio;Hora de fin", "21/12/2026;23:59:50;00:00:05"),
        ("Date;Heure de début;Heure de fin", "21/12/2026;23:59:50;00:00:05"),
        ("日期;开始时间;结束时间", "2026-12-21;23:59:50;00:00:05"),
        ("Start Date;Start Time;End Time", "2026-12-21;23:59:50;00:00:05"),
        ("Start Time;End Date;End Time", "23:59:50;2026-12-22;00:00:05"),
        ("Start;End", "2026-12-21 23:59:50;00:00:05"),
        ("ISDD;ISDZ;IEDD;IEDZ", "21.12.2026;23:59:50;22.12.2026;00:00:05"),
        ("Startdatum;Startzeit;Enddatum;Endzeit", "21.12.2026;23:59:50;22.12.2026;00:00:05"),
        ("Planned Start;Actual Start;Actual End", "2026-12-21 20:00;2026-12-21 23:59:50;2026-12-22 00:00:05"),
    ],
)  # fmt: skip
def test_a_start_and_an_end_across_midnight(read, header, row):
    events = read(table(header, row))
    assert list(events["timestamp"]) == utc("2026-12-21 23:59:50", "2026-12-22 00:00:05")
    assert list(events["lifecycle"]) == ["start", "complete"]


def test_an_end_just_before_its_start_is_not_a_day_later(read, said):
    events = read(table("Date;Start;End", "2026-12-21;13:02:15;13:02:00"))
    assert list(events["timestamp"]) == utc(*NOON)[::-1]
    assert "end before they start" in said()


@pytest.mark.parametrize(
    ("real", "placeholder"),
    [
        *((NOON[0], f"{day} 00:00:00") for day in ("0001-01-01", "1753-01-01", "1899-12-30", "1900-01-01", "1970-01-01", "1990-01-01", "2099-12-31", "0000-00-00")),
        (NOON[0], "1970-01-01 01:00:00"),
        ("21.12.2026 13:02", "31.12.9999 23:59"),
        ("21.12.2026 13:02", "00.00.0000 00:00"),
        ("21.12.26 13:02", "31.12.99 00:00"),
        ("20261221130200", "00000000000000"),
        ("20261221130200", "99991231235959"),
        ("1797858120", "0"),
        ("1797858120000", "-1"),
        ("134423317200000000", "0"),
    ],
)  # fmt: skip
def test_a_placeholder_is_no_time(read, said, real, placeholder):
    events = read(table("time", real, placeholder), timezone="UTC")
    assert cells(events["timestamp"]) == [*utc(NOON[0]), None]
    assert f"row 3: '{placeholder}' in column 'time' is a placeholder" in said()


def test_a_placeholder_in_a_date_column_or_a_typed_one(read):
    for day in ("00000000", "99991231"):
        log = table("ERDAT;ERZET", "20261221;130200", f"{day};000000")
        assert cells(read(log)["timestamp"]) == [*utc(NOON[0]), None]
    frame = pd.DataFrame(
        {"activity": "a", "time": pd.to_datetime([NOON[0], "1900-01-01 00:00:00"])}
    )
    assert cells(read_log(frame)["timestamp"]) == [*utc(NOON[0]), None]


def test_any_midnight_that_is_years_away_is_a_placeholder(read):
    events = read(table("time", *NOON, "2040-12-31 00:00:00", "--"))
    assert cells(events["timestamp"]) == [*utc(*NOON), None, None]


def test_a_clocks_zero_is_real_among_its_neighbours(read):
    assert read(table("time", "0", "5"))["timestamp"].notna().all()
    assert read(table("time", "2000-01-01", "2000-03-01", "2013-01-01"))["timestamp"].notna().all()


class TestCase:
    def log(self, **columns):
        rows = {"activity": list("ababab"), "time": [f"2026-12-21 13:0{n}" for n in range(6)]}
        return pd.DataFrame(columns | rows).to_csv(index=False)

    @pytest.mark.parametrize(
        "other",
        [
            {"ID": range(101, 107)},
            {"id": ["f3", "a9", "07", "c1", "e5", "b2"]},
            {"ID": list("121212")},
            {"ProductID": list("PPPPPP")},
            {"Order ID": list("OOOOOO")},
        ],
    )
    @pytest.mark.parametrize("header", ["Serial No", "条码"])
    def test_the_column_that_behaves_like_a_case(self, read, other, header):
        assert list(read(self.log(**other, **{header: list("xxyyzz")}))["pid"]) == list("xxyyzz")

    def test_a_rival_with_an_unknown_name_is_refused(self, refusal):
        message = refusal(self.log(ID=range(6), Koffer=list("xxyyzz")))
        assert "'ID'" in message
        assert "'Koffer'" in message

    def test_even_the_name_case_does_not_make_a_row_number_one(self, refusal):
        assert "'Barcode'" in refusal(self.log(Case=range(6), Barcode=list("xxyyzz")))

    def test_an_order_of_several_parts_is_told(self, read, said):
        read(self.log(OrderID=list("OOOOPP"), Koffer=list("xxyyzz")).replace("P,z", "O,z"))
        assert "if 'Koffer' is the case" in said()

    def test_an_id_that_is_the_case_stays_so(self, read):
        assert list(read(self.log(id=list("112233"), batch=list("bbbbbb")))["pid"]) == list(
            "112233"
        )

    def test_a_databases_null_is_told(self, read, said):
        read(self.log(case=["NULL", "NULL", *"1122"]))
        assert "--no-read 'NULL'" in said()


HEADER, ROWS = "case;activity;time;weight\n", f"50;a;{NOON[0]};7\n50;b;{NOON[1]};8\n"
ALIGNED = f"50        a            {NOON[0]}      7\n50        b            {NOON[1]}      8\n"
LAYOUTS = {
    "units": HEADER + ";;[UTC];kg\n" + ROWS,
    "no units": HEADER + "-;;;-\n" + ROWS,
    "a unit alone": HEADER + ";;;[kg]\n" + ROWS,
    "patterns": HEADER + "-;-;yyyy-mm-dd hh:mm:ss;kg\n" + ROWS,
    "types": HEADER + "int;varchar(20);datetime;float\n" + ROWS,
    "two languages": HEADER + "Fall;Tätigkeit;Zeit;Gewicht\n" + ROWS,
    "a title that names a role": "Station;Hall 2\n" + HEADER + ROWS,
    "sqlcmd": HEADER + "----;--------;----;------\n" + ROWS + "\n(2 rows affected)\n",
    "wincc": HEADER + f"$RT_OFF$;0;{NOON[0]};2\n" + ROWS + "$RT_COUNT$;4;;\n",
    "several footers": HEADER + ROWS + "Total;;;15\nPrinted by: admin;21.12.2026\n*** End of report ***\n",
    "a dated footer": HEADER + ROWS + f"Total;2;{NOON[1]};15\nGenerated;;{NOON[1]};\n",
    "pages": HEADER + ROWS.replace("\n", "\nPage 1 of 2\n\fBags\n" + HEADER, 1) + "Page 2 of 2\n",
    "joined files": HEADER + ROWS.replace("\n", "\n//END\n" + HEADER, 1) + "//END\n",
    "eof": HEADER + ROWS + "EOF\n",
    "trailer": HEADER + ROWS + "TRAILER;2;0;15\n",
    "count": HEADER + ROWS + "2 rows selected.\n",
    "psql": f" case | activity | time\n------+----------+-----\n 50 | a | {NOON[0]}\n 50 | b | {NOON[1]}\n(2 rows)\n",
    "mysql": f"+----+\n| case | activity | time |\n+----+\n| 50 | a | {NOON[0]} |\n| 50 | b | {NOON[1]} |\n+----+\n",
    "aligned": "Case ID   Activity     Time Stamp          weight\n" + ALIGNED,
    "aligned with a title": "Bags of Monday\n\ncase      activity     time                weight\n" + ALIGNED + "\n2 rows selected.\n",
    "aligned to the right": f"case  activity                 time\n  50         a  {NOON[0]}\n  50         b  {NOON[1]}\n",
    "aligned with commas": f"case activity note   time\n---- -------- ------ ----\n50   a        x, y   {NOON[0]}\n50   b               {NOON[1]}\n",
    "a list of rows": f'[{{"case": 50, "activity": "a", "time": "{NOON[0]}"}},\n{{"case": 50, "activity": "b", "time": "{NOON[1]}"}}]',
    "rows under a key": f'{{"n": 2, "data": [{{"case": 50, "activity": "a", "time": "{NOON[0]}"}}, {{"case": "50", "activity": "b", "time": "{NOON[1]}"}}]}}',
    "nested lines": '\ufeff{"case": {"id": 50}, "event": "a", "ts": 1797858120}\r\n\r\n{"ts": 1797858135.0, "event": "b", "case": {"id": 50}, "x": [1]}',
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_however_it_is_laid_out(read, said, layout):
    columns = ["pid", "activity", "timestamp"]
    assert_same(read(LAYOUTS[layout])[columns], read(HEADER + ROWS)[columns])
    assert "WARNING" not in said()


def test_what_is_left_out_is_told(read, said):
    read("Bags\n" + HEADER + ";;;[kg]\n" + ROWS + "//END\n")
    for told in ("the header is in row 2", "row 3 ('[kg]')", "row 6 ('//END')"):
        assert told in said()


def test_an_odd_event_is_no_margin(read, refusal):
    assert len(read(HEADER + "51;x;NULL;\n" + ROWS + "52;End;;\n")) == 4
    assert "row 4" in refusal(HEADER + ROWS + "51;c;soon;9\n")
    assert "row 2" in refusal(HEADER + "51;c;soon;9\n" + ROWS)
    assert "row 4" in refusal(HEADER + ROWS + "51\n")


def test_a_row_of_units_gives_the_unit(read):
    events = read("case;activity;time\n;;ms\n1;a;1500\n")
    assert list(events["timestamp"]) == utc("1970-01-01 00:00:01.5")


def test_a_file_with_no_header(read, refusal):
    assert "'column 1'" in refusal(ROWS)
    assert len(read(ROWS, case="column 1", activity="column 2")) == 2


def test_a_broken_line_of_json(refusal):
    assert "line 2: the JSON is broken" in refusal('{"activity": "a"}\n{"activity": }\n')


class TestWide:
    def test_starts_and_ends_beside_other_columns(self, read, refusal):
        log = f"No;Serial;Type;Oven 1 In;Oven 1 Out;PackStartTime;Cycle Time\n1;x;A;{NOON[0]};{NOON[1]};;00:00:15\n2;y;A;;;{NOON[1]};\n"
        assert "--wide" in refusal(log)
        events = read(log, wide=True)
        assert events[["pid", "activity", "lifecycle", "Type"]].to_numpy().tolist() == [
            ["x", "Oven 1", "start", "A"],
            ["x", "Oven 1", "complete", "A"],
            ["y", "Pack", "start", "A"],
        ]

    def test_one_date_and_times_across_midnight(self, read):
        events = read("Teil;Datum;Waage;Band\n7;21.12.2026;23:59:50;00:00:05\n", wide=True)
        assert list(events["timestamp"]) == utc("2026-12-21 23:59:50", "2026-12-22 00:00:05")

    @pytest.mark.parametrize("steps", ["In;Out", "Start;End"])
    def test_a_header_of_two_rows(self, read, steps):
        events = read(
            f"Serial;Oven;;Planer;\n;{steps};{steps}\nx;{';'.join(NOON * 2)}\n", wide=True
        )
        assert list(events["activity"] + events["lifecycle"].str[0]) == [
            "Ovens",
            "Ovenc",
            "Planers",
            "Planerc",
        ]

    def test_a_date_for_each_station(self, read, said):
        log = f"Serial;A Date;A Time;B Date;B Time;Due\nx;2026-12-21;13:02;2026-12-23;09:00;{NOON[0]}\n"
        assert list(read(log, wide=True)["timestamp"]) == utc(NOON[0], "2026-12-23 09:00")
        assert "the times in 'Due' are no events" in said()

    def test_numbers_and_placeholders(self, read, said):
        assert list(read("job,a,b\n1,0.5,2\n2,3,\n", wide=True)["activity"]) == list("aba")
        assert len(read(f"bag,a,b\n1,{NOON[0]},1900-01-01 00:00:00\n2,,\n", wide=True)) == 1
        assert "left out 1 rows" in said()


@pytest.mark.parametrize(
    ("log", "warning"),
    [
        (table("time", "2026-12-21", "2026-12-22"), "at midnight"),
        (table("time", "12", "15"), "1970"),
        (table("time", "2569-12-21 13:02", "2569-12-21 13:03"), "in 2569 or later"),
        (table("time", str(int(time.time()) - 631_152_000)), "'s since 1990-01-01'"),
        (table("time;Time Zone", f"{NOON[0]};W. Europe Standard Time"), "give --timezone"),
        (table("timestamp;Time Out", ";".join(NOON)), "'Time Out' are no events"),
        ("case,activity,time\n1,A In,1\n1,A Out,2\n1,B In,3\n1,B Out,4\n", "--start-word 'in'"),
        (table("time", *NOON, "2062-12-21 13:02:30"), "may have a wrong date"),
        (f"case;activity;time\n1;a;{NOON[0]}\n2;b;{NOON[1]}\n3;a;{NOON[1]}\n", "one event"),
    ],
    ids=lambda text: "log" if "\n" in text else text,  # one log holds the present time
)
def test_what_can_hardly_be_a_plants_log_is_told(read, said, log, warning):
    read(log)
    assert warning in said()


@pytest.mark.slow
def test_the_command_says_what_it_understood(run_ekg, paper):
    done = run_ekg("check", SAMPLES / "sap.csv", "--model", paper / "model.yaml")
    assert (
        "2 events, 1 case, 2 activities, from 2026-12-21 09:02:00 to 2026-12-21 09:02:15"
        in done.stderr
    )
    assert "case: 'Case'; activity: 'Activity'; time: 'ERDAT' + 'ERZET'; lifecycle:" in done.stderr


def test_packed_digits_in_doubt_name_the_flag():
    with pytest.raises(LogError, match="--time-format '%y%m%d%H%M%S'"):
        read_log(SAMPLES / "digits.csv")
