"""What the report opens with: the bottleneck, the states, the holds, and what was assumed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ekg.analysis.holds import holds_of
from ekg.analysis.run import Run as Visits
from ekg.analysis.states import states_of
from ekg.analysis.typical import typical_run
from ekg.durations import SECOND
from ekg.model import Model
from ekg.reporting.clock import Clock, Floats, Span
from ekg.reporting.network import Network
from ekg.reporting.stops import Stop
from ekg.reporting.words import counted
from ekg.table import to_microseconds

SLOTS = 60  # in the strip that shows when a resource was the bottleneck


@dataclass(frozen=True)
class Hold:
    """A row of the table of holds, on the report's clock."""

    place: str
    segments: list[int]
    """The bands of the spectrum in which it shows."""
    at_station: bool
    pid: str
    start: float
    end: float
    excess: float
    cases: int
    delay: float
    could_be: list[str]


@dataclass(frozen=True)
class Findings:
    """Why the plant was slow in the span of a report."""

    states: pd.DataFrame
    """As `resource_states` gives them."""
    limiting: Floats
    """(resources, slots): the share of each slot in which a resource was the bottleneck."""
    holds: list[Hold]
    """The costliest first."""

    @classmethod
    def of(
        cls, events: pd.DataFrame, model: Model, network: Network, clock: Clock, span: Span
    ) -> Self:
        """`events` is the whole log, since a cut would hide whom the first cases waited for."""
        visits = typical_run(Visits.of(events, model))
        origin = to_microseconds(pd.Series([clock.origin]))[0]
        ticks = origin + (np.linspace(*span, SLOTS + 1) * SECOND).astype(np.int64)
        states, slots = states_of(visits, ticks[[0, -1]], ticks)
        limiting = (slots["sole"] + slots["shifting"]).to_numpy()
        return cls(
            states.drop(columns="time"),
            limiting.reshape(len(visits.layout.resources), -1),
            list(_holds(holds_of(visits).holds, network, clock, span)),
        )

    def explains(self, stop: Stop) -> bool:
        """Whether a hold at a station took most of this stop, so that the belt merely backed up."""
        shared = (
            min(h.end, stop.end) - max(h.start, stop.start) for h in self.holds if h.at_station
        )
        return 2 * max(shared, default=0) > stop.end - stop.start


def _holds(table: pd.DataFrame, network: Network, clock: Clock, span: Span) -> Iterator[Hold]:
    table = table.assign(start=clock.seconds(table["start"]), end=clock.seconds(table["end"]))
    for row in table[(table["end"] >= span[0]) & (table["start"] <= span[1])].to_dict("records"):
        if row["queues"]:
            segments = [network.queues.index(qid) for qid in row["queues"]]
            place = network.label(network.queues.index(row["qid"]))
        else:
            place = row.get("station", row["rid"])
            segments = network.bands_of(network.stations.index(place))
        facts = (row[key] for key in ("pid", "start", "end", "excess", "cases", "delay"))
        yield Hold(place, segments, not row["queues"], *facts, row["could_be"])  # type: ignore[call-arg]


def assumptions(events: pd.DataFrame) -> list[str]:
    """What a repaired table itself shows to have been guessed or set aside, a sentence each."""
    placed, named = events["rid"].notna(), events["pid"].notna()
    sure_case = events.get("pid_certain", pd.Series(True, events.index)).astype("boolean")
    counts = {
        "Inferred, with estimated times: {}.": ~events["observed"].astype(bool),
        "On a guessed route: {}.": ~events["route_certain"].astype("boolean").fillna(True),
        "Logged with no case id, and given the likeliest: {}.": named & ~sure_case.fillna(True),
        "Set aside, since no known case fits: {}.": ~named,
        "Set aside, since the model has no place for them: {}.": named & ~placed,
    }
    return [
        sentence.format(counted(int(which.sum()), "event"))
        for sentence, which in counts.items()
        if which.any()
    ]
