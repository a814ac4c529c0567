"""How some events in the graph differ from what they should be."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ekg.graph.columns import differs
from ekg.graph.entities import keys
from ekg.graph.events import Changes, Nodes, no_nodes
from ekg.graph.traces import Traces
from ekg.table import Flags, Ints

_GONE = -1
_EDGE = ["source", "target", "entity", "certain"]


@dataclass(frozen=True)
class Differences:
    """What to write, and the element ids of the events and entities that are not wanted."""

    changes: Changes
    stale_events: list[str]
    stale_entities: list[str]

    def __bool__(self) -> bool:
        changes, traces = self.changes, self.changes.traces
        edges = len(traces.corr) + len(traces.follows) + len(changes.stale_edges)
        new = pd.isna(changes.event_nodes).any()
        return any([edges, new, changes.outdated, self.stale_events, self.stale_entities])


def compare(
    stored: pd.DataFrame,
    entities: pd.DataFrame,
    edges: pd.DataFrame,
    wanted: pd.DataFrame,
    traces: Traces,
) -> Differences:
    """What it takes to get from the first three, as read from the graph, to the last two.

    `stored` and `wanted` are properties of events. An edge to a node that is not among `stored` or
    `entities` is left alone.
    """
    event = pd.Index(wanted["EventID"]).get_indexer(pd.Index(stored["EventID"]))
    wanted_keys = keys(traces.entities)
    entity = wanted_keys.get_indexer(keys(entities))
    kept = event != _GONE
    edges = _by_rows(
        edges,
        pd.Series(event[kept], stored.index[kept]),
        pd.Series(entity, entities.index),
        wanted_keys,
    )
    corr = traces.corr.assign(source=traces.corr["event"], target=_GONE, certain=True)
    missing, stale = _unmatched(pd.concat([corr[_EDGE], traces.follows[_EDGE]]), edges)
    # An event keeps no property that is not wanted.
    wanted = wanted.assign(**{key: None for key in map(str, stored) if key not in wanted})
    changes = Changes(
        wanted,
        Traces(
            traces.entities, traces.corr[missing[: len(corr)]], traces.follows[missing[len(corr) :]]
        ),
        _nodes(len(wanted), event, stored.index),
        _nodes(len(traces.entities), entity, entities.index),
        _outdated(stored[kept], wanted, event[kept]),
        edges[stale].set_index("source")["edge"],
    )
    unused = entity == _GONE
    if "position" in entities:  # an OCEL object stays, with events or without
        unused &= entities["position"].isna().to_numpy()
    return Differences(changes, stored.index[~kept].tolist(), entities.index[unused].tolist())


def _nodes(count: int, rows: Ints, nodes: "pd.Index[str]") -> Nodes:
    found = no_nodes(count)
    found[rows[rows != _GONE]] = nodes[rows != _GONE].to_numpy(object)
    return found


def _outdated(stored: pd.DataFrame, wanted: pd.DataFrame, rows: Ints) -> dict[str, Flags]:
    outdated = {}
    for key in map(str, wanted):
        values = wanted[key].take(rows)
        changed = differs(stored[key], values) if key in stored else values.notna().to_numpy()
        if changed.any():
            outdated[key] = np.zeros(len(wanted), bool)
            outdated[key][rows[changed]] = True
    return outdated


def _by_rows(
    edges: pd.DataFrame,
    events: "pd.Series[int]",
    entities: "pd.Series[int]",
    wanted: "pd.Index[str]",
) -> pd.DataFrame:
    """The edges between nodes that stay, with the row that each node's element id maps to.

    A CORR edge has no `target`. An `entity` that is not wanted is _GONE.
    """
    corr = edges["type"].isna().to_numpy()
    source, ours = _rows(events, edges["source"])
    target, entity = np.full((2, len(edges)), _GONE)
    known = np.zeros(len(edges), bool)
    entity[corr], known[corr] = _rows(entities, edges["target"][corr])
    target[~corr], known[~corr] = _rows(events, edges["target"][~corr])
    entity[~corr] = wanted.get_indexer(keys(edges[~corr]))
    return edges.assign(source=source, target=target, entity=entity)[ours & known]


def _rows(rows: "pd.Series[int]", nodes: "pd.Series[str]") -> tuple[Ints, Flags]:
    places = rows.index.get_indexer(pd.Index(nodes))
    return np.append(rows.to_numpy(np.int64), _GONE)[places], places >= 0


def _unmatched(wanted: pd.DataFrame, stored: pd.DataFrame) -> tuple[Flags, Flags]:
    """The wanted edges that are not stored, and the stored ones that are not wanted."""
    # Most wanted edges leave an event that is new, and need no closer look.
    missing = ~np.isin(wanted["source"].to_numpy(np.int64), stored["source"].to_numpy(np.int64))
    both = pd.concat([wanted[~missing], stored[_EDGE]]).astype(np.int64)
    edge = both.groupby(_EDGE, sort=False).ngroup().to_numpy()
    wanted_edge, stored_edge = np.split(edge, [len(both) - len(stored)])
    missing[~missing] = ~np.isin(wanted_edge, stored_edge)
    return missing, ~np.isin(stored_edge, wanted_edge)
