"""What a rule reports: the events that break it, and the makings of a message for each."""

from dataclasses import dataclass, field

from ekg.table import Ints


@dataclass(frozen=True)
class Breaches:
    """Events that break one rule. Every array has an entry for each of them."""

    rule: str
    wording: str
    """A sentence with fields: those of the event, and the keys of `names` and `spans`."""
    row: Ints
    names: dict[str, tuple[list[str], Ints]] = field(default_factory=dict)
    """Numbers, with the names that they stand for. The key `entity` gives that column."""
    spans: dict[str, Ints] = field(default_factory=dict)
    """Microseconds. The key `amount` gives that column."""
    other_row: Ints | None = None
