"""When and where belts stood still."""

import logging
from dataclasses import dataclass

import pandas as pd

from ekg.reporting.clock import Clock, Span
from ekg.reporting.network import Network
from ekg.reporting.run import NONE
from ekg.reporting.words import counted

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stop:
    """A stoppage: the numbers of its queues, its span in seconds, and the cases that it caught."""

    queues: list[int]
    start: float
    end: float
    cases: int

    @property
    def lost(self) -> float:
        """The time that it cost all cases together."""
        return (self.end - self.start) * max(self.cases, 1)

    def stretch(self, network: Network) -> str:
        """From the first station of the stopped belt to its last."""
        links = [queue for queue in self.queues if network.source[queue] != NONE]
        sources, targets = network.source[links].tolist(), network.target[links].tolist()
        first = [network.stations[each] for each in dict.fromkeys(sources) if each not in targets]
        last = [network.stations[each] for each in dict.fromkeys(targets) if each not in sources]
        if first and last:
            return f"{', '.join(first)} → {', '.join(last)}"
        return ", ".join(map(network.label, self.queues))


def stops_in(stoppages: pd.DataFrame, network: Network, clock: Clock, span: Span) -> list[Stop]:
    """The stoppages that fall in this span and on these queues."""
    number = {name: index for index, name in enumerate(network.queues)}
    rows = zip(
        ([number[name] for name in names if name in number] for names in stoppages["queues"]),
        clock.seconds(stoppages["start"]).tolist(),
        clock.seconds(stoppages["end"]).tolist(),
        stoppages["cases"].tolist(),
        strict=True,
    )
    stops = [Stop(*row) for row in rows if row[2] >= span[0] and row[1] <= span[1]]
    if strangers := sum(not stop.queues for stop in stops):
        logger.warning(f"left out {counted(strangers, 'stoppage')} on queues that the log lacks")
    return sorted((stop for stop in stops if stop.queues), key=lambda stop: stop.start)
