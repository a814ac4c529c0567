from datetime import UTC, datetime, timedelta, timezone

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ekg.errors import LogError, UsageError
from ekg.loaders import read_log
from tests.loaders.tables import cells, utc


def times(*texts, header="time", **options):
    frame = pd.DataFrame({"activity": "a", header: list(texts)})
    return cells(read_log(frame, **options)["timestamp"])


def refusal(*texts, **options):
    with pytest.raises(LogError) as caught:
        times(*texts, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "2026-12-21T13:02:00Z",
        "2026-12-21 14:02:00+01:00",
        "2026-12-21 08:02:00 -0500",
        "2026-12-21T18:32+05:30",
        "2026-12-21T14:02+01:00[Europe/Berlin]",
        "2026-12-21 13:02:00 UTC",
        "2026-12-21 14:02 CET",
        "2026/12/21 13:02",
        "21-12-2026:13.02",
        "21.12.26 13:02",
        "21. 12. 2026, 13:02 Uhr",
        "21/12/2026 13h02",
        "12/21/2026 1:02 PM",
        "12/21/26, 1:02:00\u202fpm",
        "21 Dec 2026 13:02",
        "21-DEC-26 01.02.00.000000 PM",
        "21DEC2026:13:02:00",
        "21/Dec/2026:14:02:00 +0100",
        "21. Dezember 2026 13:02",
        "21 décembre 2026 13:02",
        "December 21st, 2026 at 1:02 p.m.",
        "Mon, 21 Dec 2026 13:02:00 GMT",
        "Mon Dec 21 14:02:00 CET 2026",
        "Mon Dec 21 2026 14:02:00 GMT+0100 (Central European Standard Time)",
        "2026年12月21日 13:02",
        "20261221T130200Z",
        "20261221130200",
        "202612211302",
        "1797858120",
        "1797858120,0",
        "1,797,858,120",
        "1.79785812E9",
        "1797858120000",
        "1797858120000000",
        "1797858120000000999",
    ],
)
def test_spellings(text):
    assert times(text) == utc("2026-12-21 13:02")


@pytest.mark.parametrize(
    "text",
    [
        "2026-12-21T13:02:00.123456789Z",
        "21.12.2026 13:02:00,123456",
        "1797858120.123456",
        "1797858120123.456",
        "1797858120123456789",
        1797858120.123456,
        1797858120123456789,
    ],
)
def test_times_are_exact_to_the_microsecond(text):
    assert times(text) == utc("2026-12-21 13:02:00.123456")


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.lists(st.datetimes(datetime(1970, 1, 1), datetime(2068, 1, 1)), min_size=1, max_size=8),
    st.sampled_from(
        [
            ("%d/%m/%Y %H:%M:%S.%f%z", "dmy"),
            ("%m-%d-%y %I:%M:%S,%f %p %z", "mdy"),
            ("%y/%m/%d %H.%M.%S.%f %z", "ymd"),
            ("%a %d %B %Y %H:%M:%S.%f%z", None),
            ("%Y%m%dT%H%M%S.%f%z", None),
        ]
    ),
    st.integers(-720, 840),
)
def test_what_strftime_writes_is_read_back(moments, style, minutes):
    zoned = [moment.replace(tzinfo=timezone(timedelta(minutes=minutes))) for moment in moments]
    written = [moment.strftime(style[0]) for moment in zoned]
    assert times(*written, date_order=style[1]) == [moment.astimezone(UTC) for moment in zoned]


def test_twelve_oclock():
    assert times("2026-01-01 12:30 AM", "2026-01-01 12 PM", "2026-01-01 24:00") == utc(
        "2026-01-01 00:30", "2026-01-01 12:00", "2026-01-02"
    )


class TestDayAndMonth:
    def test_one_row_settles_the_whole_column(self):
        assert times("01/02/2026", "13/02/2026") == utc("2026-02-01", "2026-02-13")
        assert times("01/02/2026", "02/13/2026") == utc("2026-01-02", "2026-02-13")

    def test_readings_that_agree_need_no_flag(self):
        assert times("01-01-1970 01:00:37.200") == utc("1970-01-01 01:00:37.2")

    def test_dots_mean_day_first(self):
        assert times("01.05.2021") == utc("2021-05-01")
        assert "--date-order" in refusal("01.05.2021", "01.13.2021")

    def test_what_cannot_be_told_is_refused(self):
        message = refusal("01/01/2026", "01/02/2026")
        assert "row 1: '01/02/2026'" in message
        assert "2026-02-01 (dmy) or 2026-01-02 (mdy)" in message
        assert "--date-order dmy|mdy" in message
        assert times("01/02/2026", date_order="mdy") == utc("2026-01-02")

    def test_a_short_year_may_come_first(self):
        assert "--date-order dmy|ymd" in refusal("26-12-21")

    def test_rows_are_never_read_each_in_its_own_order(self):
        message = refusal("13/02/2026", "02/13/2026")
        assert "row 0" in message
        assert "row 1" in message


class TestNumbers:
    def test_small_numbers_are_seconds_unless_something_says_otherwise(self):
        assert times("-1.5", ".25") == utc("1969-12-31 23:59:58.5", "1970-01-01 00:00:00.25")
        assert times("1500", header="Time [ms]") == utc("1970-01-01 00:00:01.5")
        assert times("1.5", time_format="min") == utc("1970-01-01 00:01:30")

    def test_a_comma_may_mark_decimals_or_thousands(self):
        assert times("1,250", "2,5")[0] == utc("1970-01-01 00:00:01.25")[0]
        assert "--decimal" in refusal("1,250", "7")
        assert times("1,250", decimal=".") == utc("1970-01-01 00:20:50")

    def test_a_spreadsheets_day_number(self):
        assert "--time-format excel" in refusal("46377.5430555556")
        assert times("46377.5430555556", time_format="excel") == utc("2026-12-21 13:02")

    def test_a_count_since_1970_is_not_moved_by_the_zone(self):
        assert times("1797858120", timezone="Asia/Tokyo") == utc("2026-12-21 13:02")

    def test_mixed_units_are_refused(self):
        assert "row 2" in refusal("1797858120", "1797858121", "1797858122000")

    def test_digits_that_a_spreadsheet_dropped_are_missed(self):
        assert "rounded" in refusal("1.79786E+12", "1.79786E+12")


class TestZones:
    BERLIN = {"timezone": "Europe/Berlin"}  # noqa: RUF012

    def night(self, *clocks):
        return [f"2026-10-25 {clock}" for clock in clocks]

    def test_mixed_offsets(self):
        mixed = ["2026-07-01T12:00+02:00", "2026-07-01T10:00Z", "2026-07-01 12:00"]
        assert times(*mixed, **self.BERLIN) == utc("2026-07-01 10:00") * 3

    def test_times_with_and_without_an_offset_are_told(self, said):
        times("2026-07-01T12:00+02:00", "2026-07-01 12:00")
        assert "--timezone" in said()

    def test_the_order_of_rows_settles_the_repeated_hour(self):
        night = self.night("01:50", "02:10", "02:50", "02:05", "02:55", "03:05")
        true = utc("2026-10-24 23:50", *self.night("00:10", "00:50", "01:05", "01:55", "02:05"))
        assert times(*night, **self.BERLIN) == true
        assert times(*night[::-1], **self.BERLIN) == true[::-1]

    @pytest.mark.parametrize(
        "clocks", [("01:50", "02:30", "03:10"), ("02:50", "02:10", "04:00", "01:00")]
    )
    def test_otherwise_a_flag_does(self, clocks):
        assert "--repeated-hour" in refusal(*self.night(*clocks), **self.BERLIN)

    def test_the_flag(self):
        for which, true in {"first": "00:30", "second": "01:30"}.items():
            found = times(*self.night("02:30"), repeated_hour=which, **self.BERLIN)
            assert found == utc(*self.night(true))

    def test_the_skipped_hour_is_refused(self):
        assert "does not exist" in refusal("2026-03-29 02:30", **self.BERLIN)

    def test_names_of_zones(self):
        for name in ("asia/kolkata", "+05:30"):
            assert times("2026-01-01 05:30", timezone=name) == utc("2026-01-01")
        with pytest.raises(UsageError, match="did you mean Europe/Berlin"):
            times("2026-01-01", timezone="Berlin")


def test_date_and_time_in_two_columns(read, refusal):
    events = read("case;activity;Datum;Uhrzeit\n1;a;21.12.2026;13:02\n1;b;21.12.2026;\n")
    assert cells(events["timestamp"]) == [*utc("2026-12-21 13:02"), None]
    assert "row 2" in refusal("case,activity,date,time\n1,a,,13:02\n")


def test_a_date_is_never_dropped_for_a_time_that_is_a_number(read, refusal):
    events = read("case,activity,date,time\n1,a,20261221,130200\n")
    assert list(events["timestamp"]) == utc("2026-12-21 13:02")
    assert "no times of day" in refusal("case,activity,date,time\n1,a,2026-12-21,0.543\n")


def test_a_format_of_ones_own():
    assert times("355/2026 13:02", time_format="%j/%Y %H:%M") == utc("2026-12-21 13:02")
    assert "row 1" in refusal("355/2026", "x", time_format="%j/%Y")


def test_words_for_no_time():
    assert times("", "NULL", "n/a", None, "2026-01-01") == [None] * 4 + utc("2026-01-01")


@pytest.mark.parametrize(
    "text",
    [
        "soon",
        "13:02",
        "2026-02-30",
        "2026-01-01 25:00",
        "2026-01-01 13:00 AM",
        "2026-01-01 1:00 IST",
    ],
)
def test_what_is_no_time_is_refused_with_its_row(text):
    assert f"row 1: {text!r} in column 'time'" in refusal("2026-01-01", text)
