"""Limits far above any real log or model, past which a file is refused before it does harm."""

from ekg.errors import LogError

MIB = 2**20

MOST_BYTES = 8192 * MIB
MOST_EXPANSION = 500  # XES, the most repetitive format, packs about 50 to 1
FREE_EXPANSION = 128 * MIB
LONGEST_LINE = 16 * MIB
DEEPEST = 100
MOST_COLUMNS = 16_384
MOST_CELLS = 500_000_000
MOST_SHEET_CELLS = 50_000_000
MOST_MODEL_BYTES = 16 * MIB
MOST_MODEL_VALUES = 1_000_000


def check_bytes(size: int) -> None:
    """Raise `LogError` if a file of so many bytes is too large."""
    if size > MOST_BYTES:
        raise LogError(f"it holds more than {MOST_BYTES // 1024 // MIB} GiB, the limit; split it")


def check_expansion(packed: int, unpacked: int) -> None:
    """Raise `LogError` if a packed file grows too much, from and to so many bytes."""
    check_bytes(unpacked)
    if unpacked > max(FREE_EXPANSION, MOST_EXPANSION * packed):
        raise LogError(
            f"it expands to more than {MOST_EXPANSION} times its size, the limit; "
            "if it really is a log, unpack it first"
        )


def check_shape(rows: int, columns: int, most_cells: int = MOST_CELLS) -> None:
    """Raise `LogError` if a table has too many columns or cells."""
    if columns > MOST_COLUMNS:
        raise LogError(f"it has more than {MOST_COLUMNS:,} columns, the limit")
    if rows * columns > most_cells:
        raise LogError(
            f"{rows:,} rows by {columns:,} columns is more than {most_cells:,} cells, the limit"
        )
