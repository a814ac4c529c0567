"""Repairing again the part of a stored log that new events affect."""

from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ekg.durations import MICROSECOND, duration_argument
from ekg.estimate import Learned
from ekg.graph import entities, records, remarks, traces, verdicts
from ekg.graph.appending import trips
from ekg.graph.catalog import Entry
from ekg.graph.columns import Column, joined
from ekg.graph.excerpts import Excerpts, once, spans_of
from ekg.graph.findings import find_in_graph
from ekg.graph.properties import fingerprint, skew_of
from ekg.graph.remarks import CONFLICT, HOLD, Remarks
from ekg.graph.splicing import Splice
from ekg.graph.traces import Traces
from ekg.graph.write_back import Rewrite, as_repaired, properties_of
from ekg.loaders import as_event_table
from ekg.model import Model
from ekg.preparing.prepared import prepare
from ekg.progress import quietly
from ekg.repairing import repair
from ekg.slices.margin import Excerpt, Patch, repair_around
from ekg.slices.spans import Spans, ends, extents, overhang
from ekg.solver.diagnosis.mistakes import mended, tolerances
from ekg.solver.diagnosis.verdict import Verdict
from ekg.solver.result import Repair
from ekg.table import Ints, observed_part, to_microseconds


@dataclass
class Patching:
    """One append to a repaired log. Events are their properties, as `Excerpts` reads them."""

    excerpts: Excerpts
    arrived: pd.DataFrame
    model: Model
    options: dict[str, Any]
    _last_trips: dict[str, int] = field(default_factory=dict)
    # The excerpt that was read last:
    _surroundings: Spans = field(init=False)
    _stored: pd.DataFrame = field(init=False)
    _observed: pd.DataFrame = field(init=False)
    _log: pd.DataFrame = field(init=False)

    def plan(self) -> tuple[Rewrite, Patch] | None:
        """What to write, and the part of the new repair that it brings.

        The result is None if a part of the log cannot be replaced by itself.
        """
        old, new = self.excerpts.entry, self._as_table(self.arrived)
        at_least = spans_of(to_microseconds(new["timestamp"])).widened(old.skew)
        if old.affected:
            at_least |= Spans.of(*np.array(old.affected).T)
        if old.verdict:  # a part may not show the mistakes that the whole has shown
            self.options["verdict"] = verdicts.restored(old.verdict)
        if self._reused_ids:
            self._last_trips = trips.last_trips(self.excerpts.database, old.name, new["pid"])
            new = self._in_trips(new)
        patch = repair_around(new, self._read, self._repair, *self._allowed_for(), at_least)
        result = replace(patch.repair, events=patch.repair.events.assign(timestamp=patch.timestamp))
        tables = old.tables.with_repair(self._log, result.events, in_part=True)
        leaving = pd.concat([self._stored[patch.dropped], self.arrived])
        arriving = properties_of(result, tables, self._observed)[patch.taken]
        if not tables.fit(old.tables) or _positions(leaving) != _positions(arriving):
            return None
        first_run = old.events if old.runs is None else old.runs
        arriving["run"] = _runs(arriving, leaving, first_run)
        said = self._remarks(patch)
        entry = as_repaired(old, old.tables.joined(tables), self.model, self.options, result).but(
            skew=max(old.skew, skew_of(arriving)),
            revision=fingerprint(arriving[["tmin", "tmax", "timestamp"]], after=old.revision),
            remarks=None,
            records=old.records | _columns(old, said),
            events=old.events + len(arriving) - int(patch.dropped.sum()),
            inferred=old.inferred + _inferred(arriving) - _inferred(leaving),
            runs=max(first_run, int(arriving["run"].max()) + 1),
        )
        splice = Splice(
            self.excerpts,
            patch.spans,
            self._surroundings,
            self._stored[~patch.dropped],
            leaving,
            arriving,
            partial(_in_the_runs_order, patch.repair, patch.repair.follows()),
            self._broken(),
        )
        stale = {each.label: self._stale(each.label, patch.spans, leaving) for each in said}
        rewrite = Rewrite(entry, splice.differences(old.entity_types), said, stale)
        return rewrite, replace(patch, repair=result)

    def _allowed_for(self) -> tuple[Model, timedelta]:
        """The model and the tolerance with which the run replays."""
        mistakes = (self.options.get("verdict") or Verdict()).best
        given = duration_argument(self.options.get("tolerance", 0), "tolerance") // MICROSECOND
        off_by = int(tolerances(self.model, mistakes, given).max())
        return mended(self.model, mistakes), off_by * MICROSECOND

    @property
    def _reused_ids(self) -> bool:
        return bool(self.options.get("reused_ids"))

    def _in_trips(self, log: pd.DataFrame) -> pd.DataFrame:
        with quietly():
            return prepare(log, self.model, self.options.get("clock"), reused_ids=True)

    def _as_table(self, events: pd.DataFrame) -> pd.DataFrame:
        tables = self.excerpts.entry.tables
        return tables.loaded_table(tables.as_loaded(events))

    def _read(self, spans: Spans, more: int) -> Excerpt:
        excerpts, new = self.excerpts, self._as_table(self.arrived)
        tables, columns = excerpts.entry.tables, ["event_id", "pid", "timestamp"]
        self._surroundings = excerpts.reach(spans.widened(excerpts.entry.skew), more)
        going_on = new["pid"].dropna().unique().tolist()
        if self._reused_ids:
            going_on = [f"{carrier}#{number}" for carrier, number in self._last_trips.items()]
        self._stored = excerpts.whole_cases(self._surroundings, going_on)
        stored = tables.repaired_table(self._stored)
        # A hidden event may be one of the sightings with no case, so none of them may be missing.
        beyond = overhang(*self._allowed_for()) + excerpts.entry.skew
        cases = extents(pd.concat([stored[columns], new[columns]], ignore_index=True), beyond)
        unread = excerpts.during(Spans.of(*ends(cases)), unread=True)
        self._observed = tables.as_loaded(once(self._stored, unread, self.arrived))
        self._log = tables.loaded_table(self._observed)
        self._log.attrs = {
            "source": excerpts.entry.name,
            "entities": excerpts.entry.named_types or [],
        }
        log = self._log
        if self._reused_ids:
            was = stored.set_index("event_id")["pid"]
            log = trips.renumbered(self._in_trips(log), was, self._last_trips)
        return Excerpt(self._surroundings, log, stored)

    def _repair(self, log: pd.DataFrame) -> Repair:
        findings = partial(find_in_graph, self.excerpts.database, self._observed)
        options = self.options
        if self._reused_ids:  # the excerpt is in trips already, and its clocks are corrected
            options = options | {"reused_ids": False, "clock": None}
            if not isinstance(source := options.get("learn_from"), Learned | None):
                options["learn_from"] = self._in_trips(observed_part(as_event_table(source)))
        result = repair(log, self.model, findings=findings, **options)
        # If the margin has to grow, what was learned need not be learned again.
        self.options["learn_from"] = result.learned or self.options.get("learn_from")
        return result

    def _remarks(self, patch: Patch) -> list[Remarks]:
        """Those of the new repair that lie in the patch. A log that has no holds gets none."""
        ids, holds = (
            patch.repair.events["event_id"][patch.taken],
            HOLD in self.excerpts.entry.records,
        )
        return [
            each.only(_within(each.label, each.table, patch.spans, ids))
            for each in remarks.of_repair(patch.repair, self.model)
            if each.label != HOLD or holds
        ]

    def _stale(self, label: str, spans: Spans, leaving: pd.DataFrame) -> tuple[list[str], int]:
        """The stored remarks that lie in the patch, and the next number."""
        entry = self.excerpts.entry
        needed = [each for each in entry.records.get(label, ()) if each.name in _PLACING]
        stored = records.read(self.excerpts.database, entry.name, label, needed)
        if stored.empty:
            return [], 1
        stale = _within(label, stored, spans, leaving["EventID"])
        return stored.index[stale].tolist(), int(
            stored["number"][~stale].to_numpy(np.int64).max(initial=0)
        ) + 1

    def _broken(self) -> dict[str, list[str]]:
        """An append that was cut short may have left a hole in any station's or queue's trace."""
        entry = self.excerpts.entry
        found = entities.read(
            self.excerpts.database, entry.name, ("rid", "qid") if entry.affected else ()
        )
        return {str(kind): ids.tolist() for kind, ids in found.groupby("type")["id"]}


_PLACING = ("event_id", "start", "end")


def _within(label: str, table: pd.DataFrame, spans: Spans, ids: "pd.Series[str]") -> Any:
    if label == CONFLICT:
        return table["event_id"].isin(ids).to_numpy()
    return spans.touch(to_microseconds(table["start"]), to_microseconds(table["end"]))


def _columns(old: Entry, said: list[Remarks]) -> dict[str, list[Column]]:
    return {
        label: joined(old.records.get(label, []), columns)
        for label, columns in remarks.columns(said).items()
    }


def _positions(events: pd.DataFrame) -> set[int]:
    return set(events["position"].dropna())


def _inferred(events: pd.DataFrame) -> int:
    return int(events["position"].isna().sum())


def _runs(arriving: pd.DataFrame, leaving: pd.DataFrame, first: int) -> "pd.Series[int]":
    """A case keeps its place in the table, and a new one comes last."""
    placed = leaving[(leaving["run"] < first).to_numpy(bool, na_value=False)]
    runs = arriving["pid"].map(placed.groupby("pid")["run"].min()).astype("Int64")
    new = runs.isna()
    runs[new] = pd.factorize(arriving["run"][new])[0] + first
    return runs


def _in_the_runs_order(
    result: Repair, follows: pd.DataFrame, events: pd.DataFrame, kind: str
) -> Traces:
    """Traces by time, in which the new repair decides among equal times and says what it proved."""
    table, edges = result.events, follows[follows["type"] == kind]
    source, target = (edges[end].to_numpy(np.int64) for end in ("source", "target"))
    row: Ints = pd.Index(table["event_id"]).get_indexer(pd.Index(events["EventID"]))
    # On another guessed route, an inferred event's id may mean another event.
    row[(events[kind].array != table[kind].array.take(row)).astype(bool)] = -1
    # The last place of each array is for the events that the repair does not have.
    rank, late, following = np.zeros((3, len(table) + 1), np.int64)
    rank[target], rank[-1] = np.arange(len(target)) + 1, len(target) + 1
    # Under a tolerance, the run may go against the logged times.
    time = to_microseconds(table["timestamp"])
    latest = pd.Series(np.maximum(time[source], time[target])).groupby(
        table[kind].array.take(source)
    )
    late[target] = latest.cummax().to_numpy() - time[target]
    order = [to_microseconds(events["timestamp"]) + late[row], rank[row]]
    found = traces.by_windows(events, kind, [] if kind == "pid" else order)
    following[:], proved = -2, np.zeros(len(table) + 1, bool)
    following[source], proved[source] = target, edges["certain"].to_numpy(bool)
    first, second = (row[found.follows[end]] for end in ("source", "target"))
    certain = np.where(following[first] == second, proved[first], found.follows["certain"])
    return replace(found, follows=found.follows.assign(certain=certain))
