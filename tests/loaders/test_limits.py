"""Past a limit the refusal comes at once: none of these inputs is ever unpacked in full."""

import gzip
import io
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ekg.errors import LogError
from ekg.loaders import limits, read_log
from ekg.loaders.limits import MIB


class Endless(io.RawIOBase):
    def __init__(self, opening):
        self.opening = opening

    def readable(self):
        return True

    def readinto(self, buffer):
        buffer[:] = self.opening.ljust(len(buffer), b"x")
        self.opening = b""
        return len(buffer)


@pytest.mark.parametrize(
    "opening",
    [b"case,activity\n1,", b'<log><trace><string value="', b"<log><events><event id='e'>"],
)
def test_one_endless_line(monkeypatch, opening):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(Endless(opening))))
    with pytest.raises(LogError, match="longer than 16 MiB"):
        read_log("-")


@pytest.mark.slow
def test_an_archive_that_expands_to_gigabytes(refusal, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION", 16 * MIB)
    assert "expands to more than 500 times" in refusal(gzip.compress(b"a\n" * 4 * MIB) * 1000)


@pytest.mark.parametrize("other", [[], ["[Content_Types].xml"]], ids=["zip", "workbook"])
def test_a_zip_archive_that_expands(refusal, monkeypatch, other):
    monkeypatch.setattr(limits, "FREE_EXPANSION", MIB)
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a", b"a\n" * 2 * MIB)
        for name in other:
            archive.writestr(name, "")
    assert "expands" in refusal(content.getvalue())


def test_parquet_that_repeats_one_long_text(refusal):
    column = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["x" * 500_000])
    pq.write_table(pa.table({"activity": column}), content := io.BytesIO(), store_schema=False)
    assert "GiB, the limit" in refusal(content.getvalue())


def test_xml_entities(refusal):
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    for declarations in (f'<!ENTITY e0 "ha">{laughs}', '<!ENTITY e9 SYSTEM "other.txt">'):
        assert "entities" in refusal(f"<!DOCTYPE log [{declarations}]><log>&e9;</log>")


def test_deep_nesting(refusal):
    assert "nested more than 100 deep" in refusal("<log><trace>" + '<list key="a">' * 100_000)
    assert "nested more than 100 deep" in refusal("<log><objects>" + '<a id="a">' * 100_000)
    assert "nested too deep" in refusal('{"events":' + "[" * 100_000)


def test_too_many_columns(refusal):
    assert "16,384 columns" in refusal("activity" + ",x" * 20_000)
    keys = "".join(f'<int key="k{n}" value="1"/>' for n in range(20_000))
    assert "16,384 columns" in refusal(f"<log><event>{keys}</event></log>")


def test_a_long_cell_within_the_limit_is_read(read):
    assert len(read(f"activity,note\na,{'x' * 9 * MIB}\n")["note"].iloc[0]) == 9 * MIB
