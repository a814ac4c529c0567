"""The steps of an append, each of which can be undone or done again after a kill.

1. The new events are stored beside the log, under its incoming name. A kill now undoes the append.
2. What is to be written is worked out. The log is still served as it was.
3. The log becomes `appending`, and notes the spans that will change. After a kill, step 2 is done
   again for at least those spans, and trusts nothing in them but the logged values.
4. The changes are written. The new events take the log's name, as those of a replacement do.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from ekg.errors import EkgError, LogError
from ekg.graph import catalog, events, removal, settings, sizes
from ekg.graph.appending import arrivals
from ekg.graph.catalog import GRAPH_FORMAT, Entry
from ekg.graph.events import Changes, no_nodes
from ekg.graph.excerpts import Excerpts, spans_of
from ekg.graph.loading import check_ids, save_with_model
from ekg.graph.properties import fingerprint
from ekg.graph.session import Transaction
from ekg.graph.splicing import Splice
from ekg.graph.traces import Traces
from ekg.graph.write_back import Rewrite, model_to_repair, repair_whole
from ekg.graph.writer import Writer
from ekg.model import Model
from ekg.slices.spans import Spans
from ekg.solver.result import CAUSE_COLUMNS, CONFLICT_COLUMNS
from ekg.table import ENTITY_COLUMNS, REPAIRED_COLUMNS, to_microseconds

if TYPE_CHECKING:
    from ekg.estimate import Learned

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Appended:
    """What an append did."""

    added: int
    """How many events were new."""
    known: int
    """How many the log had already."""
    events: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=REPAIRED_COLUMNS))
    """The rows of the cases that were repaired, new or again."""
    conflicts: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=CONFLICT_COLUMNS))
    """The conflicts of those cases."""
    learned: "Learned | None" = None
    causes: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=CAUSE_COLUMNS))
    """These two are as in `Repair`."""

    def __str__(self) -> str:
        known = f", {self.known:,} there already" if self.known else ""
        lines = [f"events     {self.added:,} new{known}"]
        if len(self.events):
            first, last = (
                f"{at:%Y-%m-%d %H:%M:%S}" for at in self.events["timestamp"].agg(["min", "max"])
            )
            lines.append(
                f"repaired   {self.events['pid'].nunique():,} cases, from {first} to {last} UTC"
            )
            lines.append(f"conflicts  {len(self.conflicts):,}")
        return "\n".join(lines)


def append(
    writer: Writer,
    old: Entry,
    table: pd.DataFrame,
    model: Model | None,
    entities: Sequence[str],
    repairing: bool,
    options: Mapping[str, Any],
) -> Appended:
    """Add the events of a table to a log. It is repaired if it was, or if `repairing` is set."""
    repairing, model = repairing or old.state != "loaded", model or old.model
    if repairing:
        model = model_to_repair(old.name, model, options)
    options = settings.continued(old.options, options)
    entry = arrivals.with_columns_of(old, table, entities)
    from_file = old.state == "repaired" and old.options is None
    if from_file and options.get("reused_ids") and "carrier" in [c.name for c in old.tables.loaded]:
        raise LogError(
            f"the log {old.name!r} was loaded from a file whose cases are trips already; "
            "to append with --reused-ids, begin it from the files as they were logged"
        )
    new = arrivals.new_events(Excerpts(writer.database, entry), table)
    check_ids(table, entry.entity_types)
    done = Appended(len(new), len(table) - len(new))
    reason = _reason_for_the_whole(old, model, options) if repairing else None
    if new.empty and (reason is None or reason == _OLDER):
        if model != old.model:
            writer.commit(lambda transaction: save_with_model(transaction, old.but(model=model)))
        return done
    if reason and old.state == "repaired":
        logger.info("The whole log is repaired again, as %s", reason)
    entry = entry.but(
        format=GRAPH_FORMAT,
        model=model,
        fingerprint=fingerprint(new, after=old.fingerprint) if len(new) else old.fingerprint,
        affected=Spans.always().pairs() if reason else None,
    )
    beside = entry.but(name=catalog.incoming(old.name), state="loading", events=len(new))
    writer.commit(beside.save)
    events.write(writer, beside, Changes(new, Traces.joined([]), no_nodes(len(new)), no_nodes(0)))
    try:
        plan = _plan(writer, entry, beside, options)
    except EkgError:
        removal.drop(writer, beside)
        raise
    _write(writer, old, beside, plan)
    return replace(plan.outcome, added=done.added, known=done.known)


def resume(writer: Writer, entry: Entry, beside: Entry) -> None:
    """Finish an append that was cut short after step 3."""
    logger.info("Finishing an append to the log %r that was cut short", entry.name)
    _write(writer, entry, beside, _plan(writer, entry, beside, entry.options or {}))


_OLDER = "an older ekg repaired it"


def _reason_for_the_whole(
    old: Entry, model: Model | None, options: Mapping[str, Any]
) -> str | None:
    reasons = {
        "it is not repaired": old.state != "repaired",
        "the model is another": old.model not in (None, model),
        "the options are others": not settings.mean_the_same(old.options, options),
        _OLDER: old.format < GRAPH_FORMAT,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


@dataclass(frozen=True)
class _Plan:
    before: Entry
    rewrites: list[Rewrite]
    """The last has the log's entry as it will be."""
    spans: Spans
    outcome: Appended = field(default_factory=lambda: Appended(0, 0))


def _plan(writer: Writer, entry: Entry, beside: Entry, options: Mapping[str, Any]) -> _Plan:
    excerpts = Excerpts(writer.database, entry)
    arrived = events.read(writer.database, beside, entry.tables.kinds())
    whole = entry.affected == Spans.always().pairs()
    if entry.model is None or not (whole or entry.tables.repaired):
        splice = _as_observed(excerpts, arrived)
        after = entry.but(state="loaded", events=entry.events + len(arrived))
        return _Plan(entry, [Rewrite(after, splice.differences(entry.entity_types))], splice.spans)
    from ekg.graph.appending.patching import Patching

    if not whole and (planned := Patching(excerpts, arrived, entry.model, dict(options)).plan()):
        rewrite, patch = planned
        conflicts = rewrite.remarks[0].table.reset_index(drop=True)
        repaired = patch.repair.events[patch.taken].reset_index(drop=True)
        outcome = Appended(0, 0, repaired, conflicts, patch.repair.learned, patch.repair.causes)
        return _Plan(entry, [rewrite], patch.spans, outcome)
    stored = pd.concat([events.read(writer.database, entry, entry.tables.kinds()), arrived])
    result, rewrite = repair_whole(writer.database, entry, stored, entry.model, options)
    rewrites = [rewrite]
    if others := [name for name in entry.entity_types if name not in ENTITY_COLUMNS]:
        rewrites.insert(0, Rewrite(entry, _as_observed(excerpts, arrived).differences(others)))
    outcome = Appended(0, 0, result.events, result.conflicts, result.learned, result.causes)
    return _Plan(entry, rewrites, Spans.always(), outcome)


def _as_observed(excerpts: Excerpts, arrived: pd.DataFrame) -> Splice:
    """The new events as they are, in the order of the logged times."""
    spans = spans_of(to_microseconds(excerpts.entry.tables.as_loaded(arrived)["timestamp"]))
    surroundings = excerpts.reach(spans.widened(excerpts.entry.skew), sizes.MARGIN)
    return Splice(excerpts, spans, surroundings, excerpts.during(surroundings), arrived, arrived)


def _write(writer: Writer, old: Entry, beside: Entry, plan: _Plan) -> None:
    after = plan.rewrites[-1].entry
    during = plan.before.but(
        state="appending",
        affected=plan.spans.pairs(),
        tables=after.tables.replacing(plan.before.tables),
        records=after.records,
        options=after.options,
        skew=max(plan.before.skew, after.skew),
    )
    if plan.spans.pairs() == Spans.always().pairs():
        during = during.but(entity_types=after.entity_types, df_types=after.df_types)
    if (old.model, old.format) == (during.model, during.format):
        writer.commit(during.save)
    else:
        writer.commit(lambda transaction: save_with_model(transaction, during))
    for rewrite in plan.rewrites:
        rewrite.write(writer)
    if old.state == "appending":  # what the first try left has spoilt the sums
        [(count, inferred)] = writer.database.read("events/count", log=old.name)
        after = after.but(events=count + beside.events, inferred=inferred)
    after, renaming = after.but(name=beside.name, affected=None), during.but(state="renaming")

    def hand_over(transaction: Transaction) -> None:
        after.save(transaction)
        renaming.save(transaction)

    writer.commit(hand_over)
    removal.swap(writer, renaming, after)
