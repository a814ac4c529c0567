"""Reading a part of a log: a span of time, or some cases."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ekg.durations import SECOND
from ekg.graph import sizes
from ekg.graph.catalog import Entry
from ekg.graph.columns import asking_for, from_page
from ekg.graph.session import Database
from ekg.layout import FOREVER
from ekg.slices.spans import Spans
from ekg.table import NO_TIME, Ints

# Each span costs a few statements.
_MOST_SPANS = 8


def spans_of(times: Ints) -> Spans:
    """A few spans that hold these times, so that one stray time does not make a long span."""
    times = times[times != NO_TIME]
    return Spans.of(times, times).at_most(_MOST_SPANS)


class Excerpts:
    """Reads parts of a log that is not changing meanwhile, and no event twice.

    Events come as their stored properties, with their element ids as the index.
    """

    def __init__(self, database: Database, entry: Entry) -> None:
        self.database, self.entry = database, entry
        self._kinds = entry.tables.kinds()
        self._known = self._read([])

    def reach(self, spans: Spans, more: int) -> Spans:
        """The spans with so many more events at each end. It is open where the log ends sooner."""
        ends = [self._reach(start, end, more, more) for start, end in spans.pairs()]
        return Spans.of(*np.array(ends, np.int64).reshape(-1, 2).T)

    def during(self, spans: Spans, *, unread: bool = False) -> pd.DataFrame:
        """The events in these spans, or only those that were logged with no case."""
        nodes = []
        for start, end in spans.at_most(_MOST_SPANS).pairs():
            while start <= end:
                until = min(self._reach(start, start, 1, sizes.PAGE)[1], end)
                nodes += self._ask("during", start=_sent(start), end=_sent(until), unread=unread)
                start = until + 1
        return self._events(nodes)

    def whole_cases(self, spans: Spans, also: Iterable[str] = ()) -> pd.DataFrame:
        """Of a repaired log, in its order: every case with an event in the spans, and `also`."""
        events = self.during(spans)
        cases = list({*events["pid"].dropna().unique(), *also}) if "pid" in events else []
        nodes = events.index.tolist()
        for batch in sizes.batches(len(cases)):
            nodes += self._ask("of_cases", ids=cases[batch])
        return self._events(nodes).sort_values(["run", "step"])

    def untimed(self) -> pd.DataFrame:
        """The events that were logged without a time."""
        return self._events(self._ask("untimed"))

    def beside(self, kind: str, ids: list[str], time: int, way: int, loaded: bool) -> pd.DataFrame:
        """Each entity's first event after a time, or if `way` is -1 its last before it.

        With `loaded`, events count by the times with which they were loaded.
        """
        df = self.entry.df_types[self.entry.entity_types.index(kind)]
        asked = {"type": kind, "df": df, "time": time, "way": way, "loaded": loaded}
        found = (self._ask("beside", ids=ids[each], **asked) for each in sizes.batches(len(ids)))
        return self._events([node for nodes in found for node in nodes])

    def _ask(self, name: str, /, **parameters: Any) -> list[str]:
        [found] = self.database.read(f"events/{name}", log=self.entry.name, **parameters)
        nodes: list[str] = found["nodes"]
        return nodes

    def _reach(self, start: int, end: int, before: int, after: int) -> tuple[int, int]:
        asked = {"start": _sent(start), "end": _sent(end), "before": before, "after": after}
        [(first, last)] = self.database.read("events/reach", log=self.entry.name, **asked)
        return -FOREVER if first is None else first, FOREVER if last is None else last

    def _events(self, nodes: list[str]) -> pd.DataFrame:
        wanted = pd.Index(nodes, dtype="str").unique()
        if unknown := wanted[self._known.index.get_indexer(wanted) < 0].tolist():
            pages = sizes.pages(len(unknown), sizes.bulk(len(self._kinds)))
            self._known = pd.concat([self._known, *(self._read(unknown[each]) for each in pages)])
        return self._known.loc[wanted]

    def _read(self, nodes: list[str]) -> pd.DataFrame:
        [page] = self.database.read("events/read_some", nodes=nodes, **asking_for(self._kinds))
        return from_page(page, self._kinds)


def once(*events: pd.DataFrame) -> pd.DataFrame:
    """The events of several excerpts, each once."""
    joined = pd.concat(events)
    return joined[~joined.index.duplicated()]


def _sent(microseconds: int) -> list[int]:
    seconds, rest = divmod(microseconds, SECOND)
    return [seconds, rest * 1000]
