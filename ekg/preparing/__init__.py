"""Put a log right before it is repaired, fitted or checked: its clocks, and its reused ids."""

from ekg.preparing.clocks import Clocks, correct_clocks
from ekg.preparing.prepared import prepare
from ekg.preparing.trips import split_trips

__all__ = ["Clocks", "correct_clocks", "prepare", "split_trips"]
