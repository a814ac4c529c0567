"""The cells of a time column, with what a message needs to point at one."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ekg.errors import LogError
from ekg.table import Flags, Ints


@dataclass(frozen=True)
class Cells:
    """The cells that hold a time, as text, and the row of each."""

    text: pa.Array
    rows: "pd.Index[Any]"
    header: str

    def __len__(self) -> int:
        return len(self.text)

    def at(self, where: Flags | int) -> str:
        """Names a cell, or the first of the marked ones."""
        position = where if isinstance(where, int) else int(np.argmax(where))
        value = str(self.text[position].as_py())
        shown = value if len(value) <= 60 else value[:57] + "..."
        return f"row {self.rows[position]}: {shown!r} in column {self.header!r}"

    def only(self, keep: Flags) -> "Cells":
        """The marked cells."""
        return Cells(self.text.filter(keep), self.rows[keep], self.header)

    def refuse(self, where: Flags, reason: str) -> None:
        """Raise a `LogError` for the first of the marked cells, if there is one."""
        if where.any():
            raise LogError(f"{self.at(where)} {reason}")


class Times(NamedTuple):
    """Microseconds since 1970: in UTC, or on the wall clock where `local` is set."""

    microseconds: Ints
    local: Flags
