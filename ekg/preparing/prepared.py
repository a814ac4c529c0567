"""What `repair`, `fit` and `check` do to a log first."""

import pandas as pd

from ekg.model import Model
from ekg.preparing.clocks import Clocks, correct_clocks
from ekg.preparing.trips import hint_at_reused_ids, split_trips


def prepare(
    events: pd.DataFrame, model: Model | None, clock: Clocks | None, reused_ids: bool
) -> pd.DataFrame:
    """The log with its clocks corrected and its trips as cases. The rows and their order stay.

    Without `reused_ids`, a log whose ids seem to come round again gets a warning.
    """
    if clock:
        events = correct_clocks(events, clock, model)
    if reused_ids:
        return split_trips(events, model)
    hint_at_reused_ids(events, model)
    return events
