"""Small logs for the tests, and ways to look at a graph that do not go through ekg's reading."""

from collections import Counter

import numpy as np
import pandas as pd

from ekg.examples import example_model
from ekg.graph import sizes
from ekg.model import Model
from ekg.simulation import Stoppage, simulate
from ekg.slices import margin
from ekg.table import TIME_DTYPE


def cypher(graph, text, **parameters):
    return graph.driver.execute_query(text, parameters, database_=graph.database).records


def log_of(seconds, **columns):
    """An event table with the given times; None is an event without one."""
    count = len(seconds)
    times = pd.to_datetime(pd.Series(seconds, dtype=float), unit="s", utc=True).astype(TIME_DTYPE)
    columns = {"event_id": [f"e{n}" for n in range(count)], "activity": ["a"] * count} | columns
    table = pd.DataFrame(columns).assign(timestamp=times)
    named = ("event_id", "activity", "pid", "rid", "qid", "lifecycle")
    return table.astype({name: "str" for name in named if name in table})


def sorter_run(cases=12, seed=0, stop=False):
    model = example_model("sorter")
    belt = ["merge1:merge2", "merge2:merge3", "merge3:scanner"]
    stoppages = [Stoppage(belt, start="2min", duration="60s")] if stop else []
    options = {"rate": 18, "sensors": ["scanner"], "extra_travel": 0.005, "stoppages": stoppages}
    return model, simulate(model, cases=cases, seed=seed, **options)


def tangle(seed, events=120, pools=False):
    """A model with loops and twin queues, and a log that pays no heed to it."""
    random = np.random.default_rng(seed)
    names = ["a", "b:c", "d`'", "e", "f"]
    queues = [
        {"from": names[a], "to": names[b], "id": f"q{n}", "fifo": bool(random.random() < 0.6)}
        for n, (a, b) in enumerate(random.integers(0, 5, (6, 2)))
    ]
    kinds = [{}, {}, {"servers": 2}, {"servers": "unlimited"}, {"servers": 3, "fifo": True}]
    stations = {name: kinds[(seed + n) % 5] if pools else {} for n, name in enumerate(names)}
    model = Model.model_validate({"stations": stations, "queues": queues})

    def drawn(*values):
        return [values[n] for n in random.integers(0, len(values), events)]

    return model, log_of(
        drawn(None, None, *range(40)),
        pid=drawn(None, *"123456789"),
        activity=drawn(*names, "a_c", "e_s", "unknown"),
        lifecycle=drawn("start", "complete", "complete", "suspend", None),
    )


def df_counts(graph, log):
    text = "MATCH (:Event {Log: $log})-[r]->(:Event) RETURN type(r), count(*)"
    return dict(map(tuple, cypher(graph, text, log=log)))


def df_edges(graph, log, name):
    """(source, target, entity) of each edge of a type, with its `certain`."""
    text = f"""MATCH (a:Event {{Log: $log}})-[r:{name}]->(b)
               RETURN a.EventID, b.EventID, r.ID, r.certain"""
    rows = cypher(graph, text, log=log)
    edges = {(a, b, entity): certain for a, b, entity, certain in rows}
    assert len(edges) == len(rows)
    return edges


def picture(graph, log, *, element_ids=False):
    """All nodes and edges of a log and of its replacement, without the log's name."""
    text = """
        MATCH (n:Ekg) WHERE coalesce(n.Log, n.ID) IN [$log, 'ekg:incoming:' + $log]
        RETURN elementId(n), labels(n),
               [key IN keys(n) | [key, coalesce(toStringOrNull(n[key]), n[key])]],
               [(n)-[r]->(m) | [elementId(r), type(r), properties(r), elementId(m)]]"""
    rows = cypher(graph, text, log=log)
    nodes = {
        node: repr((element_ids and node, sorted(labels), sorted(values))).replace(log, "LOG")
        for node, labels, values, _ in rows
    }
    edges = [
        (element_ids and edge, nodes[node], name, repr(sorted(values.items())), nodes.get(target))
        for node, _, _, leaving in rows
        for edge, name, values, target in leaving
    ]
    return Counter([*nodes.values(), *edges])


def shrink(set_attribute, batch=25):
    set_attribute(sizes, "BATCH", batch)
    set_attribute(sizes, "PAGE", batch - 2)
    set_attribute(sizes, "MARGIN", 5)
    set_attribute(margin, "FIRST_EVENTS", 5)
    set_attribute(margin, "FIRST_STAYS", 2)
