import bz2
import gzip
import io
import lzma
import sys
import zipfile

import pytest

from ekg.errors import LogError, UsageError
from ekg.loaders import read_log
from ekg.table import TIME_DTYPE
from tests.loaders.tables import assert_same, cells, utc

CLEAN = """\
case,activity,time,note
007,Prüfen,2026-03-21T08:00:07Z,x
NA,scan,2026-03-21T08:00:09Z,
007,scan,2026-03-21T08:01:00Z,z
null,scan,2026-03-21T08:02:00Z,1.50
"""
HEADER, *ROWS = CLEAN.splitlines()


def lines(*rows):
    return "\n".join(rows) + "\n"


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "accent apart": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "  "),
    "excel's hint": "sep=~\n" + CLEAN.replace(",", "~"),
    "padded": CLEAN.replace(",", " , "),
    "quoted": lines(*('"' + row.replace(",", '","') + '"' for row in [HEADER, *ROWS])),
    "quoted and padded": lines(*('"' + row.replace(",", '", "') + '"' for row in [HEADER, *ROWS])),
    "rows alone padded": lines(HEADER, *(row.replace("scan", ' "scan"') for row in ROWS)),
    "header's case": lines(" Case ID ,ACTIVITY,Time Stamp,note", *ROWS),
    "title": lines("Bags; Monday, hall 2", "Date,2026-03-21", "", HEADER, *ROWS),
    "empty rows": lines(HEADER, "", ROWS[0], ",,,", "  ", *ROWS[1:], "", ",,,"),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "separator after rows only": lines(HEADER, *(row + "," for row in ROWS)),
    "short row": CLEAN.replace("Z,\n", "Z\n"),
    "two files joined": lines(HEADER, *ROWS[:2], "\ufeff" + HEADER, *ROWS[2:]),
    "total": lines(HEADER, *ROWS, "Total,,,1.5"),
    "code fence": lines("```csv", HEADER, *ROWS, "```"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(**{"a.csv": CLEAN, "__MACOSX/._a.csv": "x"}),
}


def test_a_clean_file(read):
    events = read(CLEAN)
    assert list(events.columns) == ["event_id", "pid", "activity", "timestamp", "note"]
    assert list(events["pid"]) == ["007", "NA", "007", "null"]
    assert list(events["event_id"]) == ["007#1", "NA#1", "007#2", "null#1"]
    assert cells(events["note"]) == ["x", None, "z", "1.50"]
    assert events["timestamp"].dtype == TIME_DTYPE
    assert [events["timestamp"].iloc[0]] == utc("2026-03-21 08:00:07")
    assert events.attrs["source"].endswith("log.csv")


@pytest.mark.slow
@pytest.mark.parametrize("way", SAVED)
def test_however_it_was_saved_it_reads_the_same(read, way):
    assert_same(read(SAVED[way]), read(CLEAN))


def test_rows_are_numbered_as_a_spreadsheet_shows_them(read):
    assert list(read(lines("Title", "", HEADER, ROWS[0], "", ROWS[1])).index) == [4, 6]


def test_unsorted_rows_keep_their_order_and_their_ids(read):
    assert_same(read(lines(HEADER, *reversed(ROWS))), read(CLEAN).iloc[::-1])


def test_standard_input_may_be_packed(read, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAVED["gzip"])))
    events = read_log("-")
    assert_same(events, read(CLEAN))
    assert events.attrs["source"] == "standard input"


def test_a_cell_may_hold_separators_quotes_and_line_breaks(read):
    events = read(lines(HEADER, '1,a,2026-01-01,"x,""y""\nz"', '2,a,2026-01-01,5" disk'))
    assert list(events["note"]) == ['x,"y"\nz', '5" disk']


def test_a_guess_at_windows_1252_is_told(read, said):
    read(SAVED["windows-1252"])
    assert "'Prüfen'" in said()
    assert "--encoding" in said()


@pytest.mark.parametrize(
    ("word", "encoding"),
    [("Приём", "cp1251"), ("检查", "gbk"), ("検査", "cp932"), ("Błąd", "cp1250")],
)
def test_another_code_page_needs_its_name(read, refusal, word, encoding):
    content = CLEAN.replace("Prüfen", word).encode(encoding)
    message = refusal(content)
    assert "line 2" in message
    assert "--encoding" in message
    assert read(content, encoding=encoding)["activity"].iloc[0] == word


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        ("\n \n", "it is empty"),
        (lines(HEADER, ROWS[0], ROWS[1] + ",more"), "row 3 has 5 cells"),
        (lines(HEADER, ROWS[0], ROWS[1] + '"open', *ROWS[2:]), "row 3 opens a quote"),
        (lines(HEADER, ROWS[1] + '"a', ROWS[0], ROWS[1] + '"b'), "row 2 opens a quote"),
        (lines(HEADER, ROWS[0], "8,,2026-03-21,"), "row 3 has no activity"),
        (CLEAN.replace("scan", "sc\0an"), "line 3 holds a zero byte"),
        (CLEAN.encode().replace(b"z", b"\xe9"), "line 4: byte 0xe9"),
        (SAVED["gzip"][:-20], "damaged or cut short"),
        (SAVED["zip"][:-30], "damaged"),
        (zipped(a=CLEAN, b=CLEAN), "holds 2 files"),
        (b"%PDF-1.7", "a PDF"),
        (b"PAR1\x15\x00", "Parquet file is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_broken_file_is_refused_with_the_cause(refusal, content, cause):
    assert cause in refusal(content)


def test_a_header_alone_is_an_empty_log(read):
    events = read(HEADER)
    assert len(events) == 0
    assert list(events.dtypes) == list(read(CLEAN).dtypes)


def test_a_missing_file_or_a_folder(tmp_path):
    with pytest.raises(LogError, match=r"gone\.csv: there is no such file"):
        read_log(tmp_path / "gone.csv")
    with pytest.raises(LogError, match="a folder"):
        read_log(tmp_path)


def test_the_separator_can_be_given(read):
    assert_same(read(CLEAN.replace(",", "^"), separator="^"), read(CLEAN))


@pytest.mark.parametrize(
    "wrong",
    [{"separator": "ab"}, {"encoding": "hex"}, {"date_order": "myd"}, {"time_format": "iso8"}],
)
def test_a_wrong_option_is_a_usage_error(read, wrong):
    with pytest.raises(UsageError, match="--" + next(iter(wrong)).replace("_", "-")):
        read(CLEAN, **wrong)
