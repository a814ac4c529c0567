"""How much goes into one transaction, so that none grows with the log."""

BATCH = 2_500
"""Nodes written at once. Neo4j's commit slows down beyond a few thousand."""
PAGE = 20_000
"""Nodes read at once."""
MARGIN = 1_000
"""Events read beyond each end of a changed span, so that most entities have one there."""


_USUAL_PROPERTIES = 20


def bulk(properties: int) -> int:
    """How many usual nodes one with so many properties counts for."""
    return 1 + properties // _USUAL_PROPERTIES


def batches(rows: int, each: int = 1) -> list[slice]:
    """Rows in batches, if each counts for so many nodes."""
    return _slices(rows, max(BATCH // each, 1))


def page_size(each: int = 1) -> int:
    """How many rows to read at once, if each counts for so many nodes."""
    return max(PAGE // each, 1)


def pages(rows: int, each: int = 1) -> list[slice]:
    """Rows in pages, if each counts for so many nodes."""
    return _slices(rows, page_size(each))


def _slices(rows: int, size: int) -> list[slice]:
    return [slice(first, first + size) for first in range(0, rows, size)]
