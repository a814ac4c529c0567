"""Keep a spreadsheet from running text as a formula: an apostrophe goes in front, and comes off."""

import pyarrow as pa
import pyarrow.compute as pc

from ekg.loaders.texts import starts_with_any

_OPENERS = "=+@\t\r-"
_NUMBER = r"^[+-](\d+\.?\d*([eE][+-]?\d+)?)?$"


def guard(text: pa.Array) -> pa.Array:
    """Put an apostrophe before each cell that a spreadsheet would run as a formula."""
    if not starts_with_any(text, _OPENERS + "'"):
        return text
    # Text that only looks guarded is guarded too, so that `unguard` restores it.
    guarded = pc.replace_substring_regex(text, f"^('*[{_OPENERS}])", r"'\1", max_replacements=1)
    return pc.if_else(pc.match_substring_regex(text, _NUMBER), text, guarded)


def unguard(text: pa.Array) -> pa.Array:
    """Take off the apostrophes that `guard` added."""
    if not starts_with_any(text, "'"):
        return text
    return pc.replace_substring_regex(text, f"^'('*[{_OPENERS}])", r"\1", max_replacements=1)
