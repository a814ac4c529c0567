"""Which reader a file needs, going by its content, and which writer, going by its name."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from ekg.errors import LogError, UsageError
from ekg.loaders.csv_reader import read_csv
from ekg.loaders.csv_writer import write_csv, write_tsv
from ekg.loaders.decoding import known_encoding
from ekg.loaders.json_rows import read_json
from ekg.loaders.json_table import write_records
from ekg.loaders.ocel import version1
from ekg.loaders.ocel.as_json import write_json
from ekg.loaders.ocel.as_sqlite import read_sqlite, write_sqlite
from ekg.loaders.ocel.as_xml import read_xml, write_xml
from ekg.loaders.options import ReadOptions
from ekg.loaders.parquet import read_parquet, write_parquet
from ekg.loaders.parts import Part
from ekg.loaders.sources import Stream
from ekg.loaders.workbook import read_workbook
from ekg.loaders.xes_reader import read_xes
from ekg.loaders.xes_writer import write_xes
from ekg.loaders.xlsx_writer import write_xlsx

Reader = Callable[[Stream, ReadOptions], pd.DataFrame | list[Part]]
Writer = Callable[[pd.DataFrame, BinaryIO], None]

_BINARY_READERS: dict[bytes, Reader] = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": read_workbook,
    rb"PAR1[\x00-\x15]": read_parquet,
    rb"SQLite format 3\0": read_sqlite,
}
_TEXT_READERS: dict[str, Reader] = {
    r"<(?=.*?<(\w+:)?(events|objects)\s*>\s*<(\w+:)?(event|object)\s*>)": version1.read_xml,
    r"<(?=.*?<(\w+:)?(object-types|event-types|objects|events)[\s/>])": read_xml,
    r"<(\?xml|!|(\w+:)?log[\s/>]|html)": read_xes,
    r"\{\s*[\"}]|\[\s*[\[\]{]": read_json,
}
_OTHER_FILES = {
    rb"%PDF": "a PDF",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"\x1f\x8b": "packed twice",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]": "an archive that must be unpacked",
    rb"version https://git-lfs": "a Git LFS pointer, not the file itself",
}

FLAT_WRITERS: dict[str, Writer] = {
    ".csv": write_csv,
    ".tsv": write_tsv,
    ".parquet": write_parquet,
    ".xlsx": write_xlsx,
}
OCEL_WRITERS: dict[str, Writer] = {
    **dict.fromkeys([".jsonocel", ".json"], write_json),
    **dict.fromkeys([".xmlocel", ".xml"], write_xml),
    **dict.fromkeys([".sqlite", ".sqlite3", ".db"], write_sqlite),
}
LOG_WRITERS: dict[str, Writer] = {**FLAT_WRITERS, ".xes": write_xes, **OCEL_WRITERS}
TABLE_WRITERS: dict[str, Writer] = {**FLAT_WRITERS, ".json": write_records}
# Any other ending gets CSV, but under one of these it would not open.
_NOT_CSV = r"\.(xls[xmb]?|ods|zip|zst|7z|tar|html|pdf|png|svg|ya?ml|jsonl|feather|arrow|pq)"


def reader_for(head: bytes, options: ReadOptions) -> Reader:
    """The reader for a file that starts with these bytes."""
    for start, what in _OTHER_FILES.items():
        if re.match(start, head, re.S):
            raise LogError(f"it is {what}; ekg reads CSV, workbooks, JSON, Parquet, XES and OCEL")
    encoding = known_encoding(head, options.encoding) or "utf-8"
    text = head[:65_536].decode(encoding, "replace").lstrip("\ufeff \t\r\n")
    found = [reader for start, reader in _BINARY_READERS.items() if re.match(start, head)]
    found += [reader for start, reader in _TEXT_READERS.items() if re.match(start, text, re.S)]
    return found[0] if found else read_csv


def writer_for(path: str, writers: dict[str, Writer]) -> Writer:
    """The one of these writers that a file's name asks for; CSV if it asks for none."""
    ending = Path(re.sub(r"\.(gz|bz2|xz)$", "", path.lower())).suffix
    if ending not in writers and (ending in LOG_WRITERS or re.fullmatch(_NOT_CSV, ending)):
        raise UsageError(f"cannot write {path}: end its name in one of {', '.join(writers)}")
    if ending == ".xlsx" and not path.lower().endswith(ending):
        raise UsageError(
            f"cannot write {path}: a workbook is packed already; end its name in .xlsx"
        )
    return writers.get(ending, write_csv)
