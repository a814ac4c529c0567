"""Putting events into the middle or at the end of a stored log, so that its traces join up.

Only the DF edges that touch the changed spans of time are worked out anew. That takes each entity's
events in those spans, and its nearest event on either side, however long ago that was.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ekg.graph import entities, events, traces
from ekg.graph.differences import Differences, compare
from ekg.graph.excerpts import Excerpts, once
from ekg.graph.traces import Traces
from ekg.layout import FOREVER
from ekg.slices.spans import Spans
from ekg.table import ENTITY_COLUMNS, NO_TIME, Flags, Ints, to_microseconds

_ENDS = ("source", "target")


@dataclass(frozen=True)
class Splice:
    """Some events in place of others. Events are their properties, as `Excerpts` reads them."""

    excerpts: Excerpts
    spans: Spans
    """The times of all events that leave or arrive lie in these."""
    surroundings: Spans
    """They hold `spans`, and every event of the log in them is among the next two."""
    staying: pd.DataFrame
    leaving: pd.DataFrame
    arriving: pd.DataFrame
    """One with the id of a leaving event takes over its node."""
    trace: Callable[[pd.DataFrame, str], Traces] | None = None
    """Orders a repaired log's cases, stations and queues. All else follows the logged times."""
    broken: dict[str, list[str]] = field(default_factory=dict)
    """By type, further entities whose edges in the spans may be wrong."""

    def differences(self, types: Sequence[str]) -> Differences:
        """What to write, with the edges of these entity types."""
        database, entry = self.excerpts.database, self.excerpts.entry
        moved = pd.concat([self.leaving, self.arriving], ignore_index=True)
        touched = {
            kind: self._named(moved, kind).union(self.broken.get(kind, [])) for kind in types
        }
        beside = (each for kind in types for each in self._beside(kind, touched[kind]))
        staying = once(self.staying, *beside)
        stored = pd.concat([staying, self.leaving])
        wanted = pd.concat([staying, self.arriving], ignore_index=True)
        edges = events.read_edges(database, entry, stored.index, types)
        ends = {end: stored.index.get_indexer(pd.Index(edges[end])) for end in _ENDS}
        numbered = edges.assign(**ends)[ends["target"] >= 0]
        parts, compared = [], edges["type"].isna() & (ends["source"] >= len(staying))
        for kind in types:
            old = numbered[numbered["type"] == kind]
            part, anew = self._traces(stored, old, wanted, kind, touched[kind])
            parts.append(part)
            compared[old.index[anew]] = True
        new = Traces.joined(parts)
        named = [pd.DataFrame({"type": kind, "id": touched[kind]}, dtype="str") for kind in types]
        known = entities.find(database, entry.name, pd.concat([new.entities, *named]))
        return compare(stored, known, edges[compared], wanted, new)

    def _as_loaded(self, kind: str) -> bool:
        return self.trace is None or kind not in ENTITY_COLUMNS

    def _table(self, properties: pd.DataFrame, kind: str) -> tuple[pd.DataFrame, Ints]:
        """The table by which this entity type is traced, and each row's place among the events."""
        if not self._as_loaded(kind):
            return properties, np.arange(len(properties))
        tables = self.excerpts.entry.tables
        observed = tables.as_loaded(properties.reset_index(drop=True))
        return tables.loaded_table(observed), observed.index.to_numpy()

    def _times(self, properties: pd.DataFrame, kind: str) -> Ints:
        table, rows = self._table(properties, kind)
        times = np.full(len(properties), NO_TIME)
        times[rows] = to_microseconds(table["timestamp"])
        return times

    def _named(self, properties: pd.DataFrame, kind: str) -> "pd.Index[str]":
        named = traces.members(self._table(properties, kind)[0], kind)[0]
        ids: pd.Index[str] = pd.Index(named["id"], dtype="str")
        return ids

    def _beside(self, kind: str, touched: "pd.Index[str]") -> list[pd.DataFrame]:
        """The nearest events of those entities that have none in the surroundings."""
        if kind == "pid" and self.trace:  # a repaired case comes whole
            return []
        found, time = [], self._times(self.staying, kind)
        for start, end in self.surroundings.pairs():
            inside = (start <= self.spans.start) & (self.spans.end <= end)
            if not inside.any():
                continue
            first, last = int(self.spans.start[inside][0]), int(self.spans.end[inside][-1])
            for way, edge, since, until in [
                (-1, first, start, first - 1),
                (1, last, last + 1, end),
            ]:
                if since > -FOREVER and until < FOREVER:
                    near = self._named(self.staying[(since <= time) & (time <= until)], kind)
                    ids, loaded = touched.difference(near).tolist(), self._as_loaded(kind)
                    found.append(self.excerpts.beside(kind, ids, edge, way, loaded))
        return [each[~each.index.isin(self.leaving.index)] for each in found]

    def _traces(
        self,
        stored: pd.DataFrame,
        old: pd.DataFrame,
        wanted: pd.DataFrame,
        kind: str,
        touched: "pd.Index[str]",
    ) -> tuple[Traces, Flags]:
        """The edges to have in the spans, and which of the `old` ones they stand in for.

        The staying events are the first rows of both `stored` and `wanted`.
        """
        staying = len(stored) - len(self.leaving)
        table, rows = self._table(wanted, kind)
        trace = self.trace if self.trace and not self._as_loaded(kind) else traces.by_time
        found = trace(table, kind).renumbered(rows)
        was, time = self._times(stored, kind), self._times(wanted, kind)
        follows = found.follows
        if kind != "pid" and not self._as_loaded(kind):
            outer = (self._zones(was)[old[list(_ENDS)].to_numpy()] % 2 == 0).any(axis=1)
            was, depth = _along(old[outer], was)
            time[:staying] = was[:staying]
            depth = np.append(depth[:staying], np.zeros(len(self.arriving), np.int64))
            follows = _relinked(found, self._zones(time), time, depth)
            proved = old[old["certain"] & (old[list(_ENDS)] < staying).all(axis=1)]
            follows["certain"] |= _pairs(follows).isin(_pairs(proved))
        ours = found.entities["id"].isin(touched).to_numpy()[follows["entity"]]
        corr = found.corr[found.corr["event"] >= staying]
        replaced = old["id"].isin(touched) | (old[list(_ENDS)] >= staying).any(axis=1)
        return (
            Traces(found.entities, corr, follows[ours & self._touch(follows, time)]),
            replaced.to_numpy() & self._touch(old, was),
        )

    def _zones(self, time: Ints) -> Ints:
        """Spans and the pauses between them, numbered by time. Spans have the odd numbers."""
        begun = np.searchsorted(self.spans.start, time, side="right")
        return np.asarray(begun + np.searchsorted(self.spans.end, time))

    def _touch(self, edges: pd.DataFrame, time: Ints) -> Flags:
        one, other = (time[edges[end]] for end in _ENDS)
        return self.spans.touch(np.minimum(one, other), np.maximum(one, other))


def _along(edges: pd.DataFrame, time: Ints) -> tuple[Ints, Ints]:
    """For each event: the latest time so far on its path of edges, and its place on that path.

    A repair's order may go against the times under a tolerance, and decides among equal ones.
    """
    above, depth = np.arange(len(time)), np.zeros(len(time), np.int64)
    above[edges["target"]], depth[edges["target"]] = edges["source"], 1
    for _ in range(len(time).bit_length()):  # each round doubles the way that is looked back
        time, depth, above = np.maximum(time, time[above]), depth + depth[above], above[above]
    return time, depth


def _relinked(found: Traces, zone: Ints, time: Ints, depth: Ints) -> pd.DataFrame:
    """DF edges in the new order within the spans, and in the stored order between them."""
    rank = np.zeros(len(time), np.int64)
    rank[found.follows["target"]] = np.arange(len(found.follows)) + 1
    event, entity = found.corr[time[found.corr["event"]] != NO_TIME].to_numpy().T
    keys = (zone, np.where(zone % 2, rank, time), depth)
    source, target, of = traces.neighbours(event, entity, *(key[event] for key in keys))
    follows = pd.DataFrame({"source": source, "target": target, "entity": of})
    proved = found.follows[found.follows["certain"]]
    return follows.assign(certain=_pairs(follows).isin(_pairs(proved)))


def _pairs(edges: pd.DataFrame) -> "pd.Series[int]":
    return edges["source"] * 2**32 + edges["target"]
