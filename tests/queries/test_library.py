"""Each named query on a real Neo4j, against values worked out in Python or by hand."""

from itertools import pairwise, permutations

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from ekg.analysis import find_holds
from ekg.loaders import as_event_table, read_log, read_model
from ekg.model import Model
from ekg.solver.findings import find_in_table

ORIGIN = pd.Timestamp("2020-01-01T09:00:00Z")
SECOND = pd.Timedelta(seconds=1)


def rows(frame, *columns):
    cells = frame[list(columns)].astype(object)
    return [tuple(row) for row in cells.where(cells.notna(), None).to_numpy()]


def at(seconds):
    return ORIGIN + pd.Timedelta(seconds=seconds)


def log_of(sightings, columns=("pid", "activity", "timestamp")):
    frame = pd.DataFrame(sightings, columns=list(columns))
    return as_event_table(frame.assign(timestamp=frame["timestamp"].map(at)))


def passages(events, qid):
    """Each complete into a queue, with the start out of it."""
    return [
        (a, b)
        for a, b in pairwise(events.itertuples())
        if a.pid == b.pid and a.qid == b.qid == qid and a.lifecycle == "complete"
    ]


def edges_of(stored):
    follows, ids = stored.repair.follows(), stored.events["event_id"].to_numpy()
    return follows.assign(
        event_id=ids[follows["source"]],
        next_event_id=ids[follows["target"]],
        edge="DF_" + follows["type"].astype(str),
    )


def test_the_trace_of_a_case_has_the_papers_windows(bags, paper):
    windows = pd.read_csv(paper / "partial.windows.csv", parse_dates=["tmin", "tmax"])
    for pid, expected in windows.groupby("pid"):
        columns = ("activity", "tmin", "tmax")
        assert rows(bags.ask("trace", pid=pid), *columns) == rows(expected, *columns)


@pytest.mark.parametrize(("kind", "entity"), [("rid", "m4"), ("qid", "m4:d1")])
def test_the_trace_of_a_station_or_queue_follows_its_edges(rush, kind, entity):
    trace = rush.ask("trace", type=kind, id=entity)
    edges = edges_of(rush)
    edges = edges[(edges["type"] == kind) & (rush.events[kind].array[edges["source"]] == entity)]
    steps = zip(pairwise(trace["event_id"]), trace["certain"][1:], strict=True)
    found = [(a, b, certain) for (a, b), certain in steps]
    assert sorted(found) == sorted(rows(edges, "event_id", "next_event_id", "certain"))
    assert len(trace) == (rush.events[kind] == entity).sum()


def test_a_trace_orders_ties_as_the_repair_did(store):
    model = Model(stations={"a": {}, "b": {}}, queues=[{"from": "a", "to": "b"}])
    # The file has q's start first, yet p must leave before q can enter.
    seen = [("q", "a_s", 5), ("q", "b_s", 9), ("p", "a_s", 0), ("p", "a_c", 5), ("p", "b_s", 6)]
    trace = store("ties", log_of(seen), model, repair=True).ask("trace", rid="a")
    assert list(trace["pid"] + " " + trace["lifecycle"]) == [
        "p start", "p complete", "q start", "q complete",
    ]  # fmt: skip


def test_traces_and_counts_of_any_entity_type(store):
    table = pd.DataFrame(
        {
            "activity": ["pay", "order", "pack", "note"],
            "timestamp": [at(7), at(0), at(7), pd.NaT],
            "Sales Order": ["007", "007", "007", "007"],
        }
    )
    orders = store("orders", table, entities=["Sales Order"])
    trace = orders.ask("trace", **{"Sales Order": "007"})
    assert list(trace["activity"]) == ["order", "pay", "pack", "note"]
    assert rows(orders.ask("directly-follows"), "type", "activity", "next_activity", "mean") == [
        ("Sales Order", "order", "pay", 7),
        ("Sales Order", "pay", "pack", 0),
    ]


def test_missing_steps_before_and_after_a_repair(bags, sparse_bags):
    expected = [
        ("d1_s", "s1_s", 1, [], 1),
        ("d2_s", "s2_s", 1, [], 1),
        ("m3_s", "d1_s", 1, ["m4"], 3),
        ("m4_s", "d2_s", 1, ["d1"], 3),
    ]
    columns = ("after", "before", "count", "via", "fewest")
    assert rows(sparse_bags.ask("missing-steps"), *columns) == expected
    assert sparse_bags.ask("missing-steps")["inferred"].isna().all()
    assert rows(bags.ask("missing-steps"), *columns, "inferred") == [(*e, e[-1]) for e in expected]
    assert list(bags.ask("missing-steps", pid=50)["after"]) == ["d1_s", "m3_s"]


def test_missing_steps_know_loops_dead_ends_and_the_logs_own_names(store):
    model = Model(
        stations={"a": {}, "b": {}, "c": {}},
        queues=[{"from": "a", "to": "b"}, {"from": "b", "to": "a"}, {"from": "b", "to": "c"}],
        activities={"Scan": {"station": "a", "lifecycle": "start"}},
    )
    seen = [("1", "Scan", 0), ("1", "Scan", 9), ("2", "c", 0), ("2", "b_c", 5)]
    seen += [("3", "b_s", 20), ("3", "b_c", 21), ("3", "c", 22)]
    found = store("loop", log_of(seen), model).ask("missing-steps")
    assert rows(found, "after", "before", "via", "fewest") == [
        ("Scan", "Scan", ["b"], 3),
        ("c", "b_c", None, None),
    ]


def test_missing_steps_add_up_to_the_inferred_events(sorter):
    found = sorter.ask("missing-steps")
    assert found["inferred"].sum() == (~sorter.events["observed"]).sum()
    assert found["inferred"].sum() == (found["count"] * found["fewest"]).sum()


def test_fifo_pairs_are_those_that_the_solver_gets(sorter, simulation):
    log = simulation.partial
    pairs = find_in_table(log, sorter.model).pairs[["first", "second"]]
    expected = [
        (a.pid, b.pid, a.timestamp, (b.timestamp - a.timestamp) / SECOND)
        for a, b in zip(*(log.iloc[pairs[end]].itertuples() for end in pairs), strict=True)
    ]
    found = sorter.ask("fifo-pairs")
    assert sorted(rows(found, "first", "second", "first_seen", "headway")) == sorted(expected)

    # No belts rejoin in this layout, so two cases share just one stretch.
    routes = sorter.events.dropna(subset="qid").groupby("pid")["qid"].unique()
    for first, second, kept_on in rows(found, "first", "second", "kept_on"):
        assert kept_on == [qid for qid in routes[first] if qid in routes[second]]

    case = found["first"].iloc[20]
    wanted = (found["station"] == "scanner") & (found[["first", "second"]] == case).any(axis=1)
    narrowed = sorter.ask("fifo-pairs", pid=case, station="scanner")
    assert rows(narrowed, "first", "second") == rows(found[wanted], "first", "second")


@pytest.fixture(scope="module")
def walkway(store):
    """On b:c cases may overtake, and q does."""
    queues = [{"from": a, "to": b, "travel": 1, "fifo": a != "b"} for a, b in pairwise("abcd")]
    model = Model(stations=dict.fromkeys("abcd"), queues=queues)
    seen = [("p", "a_s", 0), ("p", "b_s", 2), ("p", "b_c", 3), ("p", "c_s", 30), ("p", "d_s", 40)]
    seen += [("q", "a_s", 4), ("q", "b_s", 6), ("q", "b_c", 7), ("q", "c_s", 9), ("q", "d_s", 12)]
    return store("walkway", log_of(seen), model, repair=True)


def test_an_order_is_kept_only_as_far_as_the_fifo_queues_go(walkway):
    assert rows(walkway.ask("fifo-pairs"), "station", "first", "kept_on") == [
        ("a", "p", ["a:b"]),
        ("b", "p", ["a:b"]),
        ("b", "p", ["a:b"]),
        ("c", "q", ["c:d"]),
        ("d", "q", ["c:d"]),
    ]


def test_fifo_pairs_need_no_repair(store, paper):
    seen = store("seen", read_log(paper / "complete.csv"), read_model(paper / "model.yaml"))
    assert rows(seen.ask("fifo-pairs"), "station", "lifecycle", "first", "headway", "kept_on") == [
        ("m4", "start", "50", 10, None),
        ("m4", "complete", "50", 10, None),
        ("d1", "start", "50", 10, None),
        ("d1", "complete", "50", 10, None),
    ]


def test_the_run_of_the_papers_bags_has_its_edges(complete_bags):
    run = complete_bags.ask("run-of-cases", pids="50, 51")
    assert run["edge"].value_counts().to_dict() == {"DF_pid": 14, "DF_rid": 8, "DF_qid": 9}


def test_the_run_of_some_cases_or_of_a_span(rush):
    events, edges = rush.events, edges_of(rush)
    pids = list(events["pid"].unique()[4:9])
    start, end = events["timestamp"].sort_values().iloc[[60, 120]]
    for found, inside in [
        (rush.ask("run-of-cases", pids=pids), events["pid"].isin(pids)),
        (rush.ask("run-in-span", start=start, end=end), events["timestamp"].between(start, end)),
    ]:
        expected = edges[edges[["source", "target"]].isin(set(events.index[inside])).all(axis=1)]
        columns = ("event_id", "edge", "next_event_id", "certain")
        assert sorted(rows(found, *columns)) == sorted(rows(expected, *columns))
        assert found["timestamp"].is_monotonic_increasing


def test_precedes_is_reachability(rush):
    edges, ids = edges_of(rush), rush.events["event_id"]

    def hops(chosen):
        ends = (chosen["source"], chosen["target"])
        return shortest_path(
            coo_array((np.ones(len(chosen)), ends), (len(ids),) * 2).tocsr(), unweighted=True
        )

    any_way, proved = hops(edges), hops(edges[edges["certain"]])
    kinds = [np.isinf(any_way), np.isfinite(proved), np.isfinite(any_way) & np.isinf(proved)]
    random = np.random.default_rng(0)
    for a, b in [(3, 3), *(pair for kind in kinds for pair in random.choice(np.argwhere(kind), 5))]:
        [answer] = rush.ask("precedes", a=ids[a], b=ids[b]).itertuples()
        assert answer.precedes == (0 < any_way[a, b] < np.inf)
        assert answer.certain == (0 < proved[a, b] < np.inf)
        if answer.precedes:
            assert len(answer.via) + 1 == (proved if answer.certain else any_way)[a, b]


def test_who_is_on_a_belt_brackets_the_truth(sorter, simulation):
    qid = "merge2:merge3"
    truth = simulation.complete.sort_values(["pid", "timestamp"], kind="stable")
    repaired = passages(sorter.events, qid)
    doubts = 0
    for time in [time for a, b in repaired[5::9] for time in (a.tmin, a.tmax, b.tmin, b.tmax)]:
        found = sorter.ask("on-belt", qid=qid, time=time)
        assert set(rows(found, "pid", "certainly", "estimated")) == {
            (a.pid, a.tmax <= time < b.tmin, a.timestamp <= time < b.timestamp)
            for a, b in repaired
            if a.tmin <= time < b.tmax
        }
        really = {a.pid for a, b in passages(truth, qid) if a.timestamp <= time < b.timestamp}
        certainly = {pid for pid, certainly in rows(found, "pid", "certainly") if certainly}
        assert certainly <= really <= set(found["pid"])
        doubts += len(found) - len(certainly)
    assert doubts


def test_who_is_on_a_belt_of_a_complete_log(complete_bags):
    for time, cases in [("09:00:49", []), ("09:00:50", ["50"]), ("10:01:02+01:00", ["50", "51"])]:
        found = complete_bags.ask("on-belt", qid="m4:d1", time=f"2020-01-01 {time}")
        assert rows(found, "pid", "certainly") == [(pid, True) for pid in cases]


def test_who_held_up_a_case_by_hand(store):
    stations = {"a": {}, "b": {"service": 2, "recovery": 1}}
    model = Model(stations=stations, queues=[{"from": "a", "to": "b", "travel": 10}])
    # q stays in b for 20 s. r and s wait behind it; t comes just as b is free again.
    times = {
        "p": (0, 10, 12),
        "q": (5, 15, 35),
        "r": (8, 36, 38),
        "s": (20, 39, 41),
        "t": (32, 42, 44),
    }
    seen = [
        (pid, activity, time)
        for pid, each in times.items()
        for activity, time in zip(["a_c", "b_s", "b_c"], each, strict=True)
    ]
    jam = store("jam", log_of(seen), model, repair=True)
    assert rows(jam.ask("held-up", pid="s"), "pid", "waited", "served", "certain") == [
        ("s", 9, 2, True),
        ("r", 18, 2, True),
        ("q", 0, 20, True),
    ]
    assert list(jam.ask("held-up", pid="t")["pid"]) == ["t"]


def visits_of(times, activities):
    return log_of(
        (pid, activity, time)
        for pid, each in times.items()
        for activity, time in zip(activities, each, strict=True)
    )


def as_repaired(events, model):
    """A complete log, with the columns that a repair gives it."""
    points = [model.locate(activity) for activity in events["activity"]]
    station = pd.Series([at.station for at in points], events.index)
    lifecycle = pd.Series([at.lifecycle for at in points], events.index)
    by_case = station.groupby(events["pid"])
    qid = (by_case.shift() + ":" + station).where(
        lifecycle == "start", station + ":" + by_case.shift(-1)
    )
    return events.assign(
        rid=station.map(model.rid),
        qid=qid,
        lifecycle=lifecycle,
        observed=True,
        route_certain=True,
        tmin=events["timestamp"],
        tmax=events["timestamp"],
    )


def test_in_a_pool_a_case_is_held_up_by_the_one_whose_place_it_takes(store):
    stations = {"a": {}, "b": {"service": 2, "recovery": 1, "servers": 2}}
    model = Model(stations=stations, queues=[{"from": "a", "to": "b", "travel": 1}])
    times = {
        "p": (0, 1, 50),  # holds one desk throughout
        "q": (1, 2, 20),
        "r": (3, 21, 30),
        "s": (5, 31, 60),
        "t": (6, 51, 53),
        "u": (55, 70, 72),  # dawdles: s leaves meanwhile, but the other desk was free
    }
    pool = store("pool", as_repaired(visits_of(times, ["a_c", "b_s", "b_c"]), model), model)
    assert rows(pool.ask("held-up", pid="s"), "pid", "waited", "served") == [
        ("s", 25, 29),
        ("r", 17, 9),
        ("q", 0, 18),
    ]
    assert list(pool.ask("held-up", pid="t")["pid"]) == ["t", "p"]
    assert list(pool.ask("held-up", pid="u")["pid"]) == ["u"]


def test_a_shared_robot_and_a_full_queue(store):
    robot = {"resource": "robot", "service": 1}
    model = Model(
        stations={"a": {}, "load": robot, "press": {}, "unload": robot | {"recovery": 2}},
        queues=[
            {"from": "a", "to": "load"},
            {"from": "load", "to": "press", "capacity": 1},
            {"from": "press", "to": "unload", "fifo": False},
        ],
    )
    steps = ["a_c", "load_s", "load_c", "press_s", "press_c", "unload_s", "unload_c"]
    times = {
        "p": (0, 0, 1, 1, 10, 11, 20),
        "q": (2, 2, 3, 10, 30, 60, 61),
        "r": (4, 4, 10, 30, 31, 40, 41),  # done loading at 5, but q fills the queue until 10
        "s": (21, 22, 30, 31, 70, 70, 71),
    }
    cell = store("cell", as_repaired(visits_of(times, steps), model), model)
    assert rows(cell.ask("held-up", pid="s"), "pid", "rid", "station", "blocked_by") == [
        ("s", "robot", "load", "load:press"),
        ("p", "robot", "unload", None),
    ]
    assert rows(cell.ask("overtakes"), "qid", "pid", "overtook", "fifo") == [
        ("press:unload", "r", "q", False)
    ]
    assert list(cell.ask("on-belt", qid="press:unload", time=at(35))["pid"]) == ["q", "r"]
    trace = cell.ask("trace", rid="robot")
    assert list(trace["lifecycle"]) == ["start", "complete"] * 8


def test_an_order_is_not_kept_through_a_pool(store):
    stations = {"a": {}, "b": {"servers": 2}, "c": {}}
    model = Model(stations=stations, queues=[{"from": a, "to": b} for a, b in pairwise("abc")])
    times = {"p": (0, 1, 9, 10), "q": (2, 3, 4, 5)}
    seen = as_repaired(visits_of(times, ["a_c", "b_s", "b_c", "c_s"]), model)
    assert rows(store("desks", seen, model).ask("fifo-pairs"), "station", "first", "kept_on") == [
        ("a", "p", ["a:b"]),
        ("b", "p", ["a:b"]),
        ("b", "q", ["b:c"]),
        ("c", "q", ["b:c"]),
    ]


def test_who_held_up_a_case_agrees_with_a_walk_through_the_table(sorter):
    travel = {queue.qid: queue.travel for queue in sorter.model.queues}
    starts = sorter.events[sorter.events["lifecycle"] == "start"]
    events = sorter.events.assign(
        ready=sorter.events.groupby("pid")["timestamp"].shift()
        + pd.to_timedelta(starts["qid"].map(travel)),
        done=sorter.events.groupby("pid")["timestamp"].shift(-1),
    ).loc[starts.index]
    events["waited"] = (events["timestamp"] - events["ready"]) / SECOND
    longest, causes = 0, set()
    for pid in events["pid"].unique()[::4]:
        worst = events.loc[events["waited"][events["pid"] == pid].idxmax()]
        station = sorter.model.stations[worst.rid]
        here = events[(events["rid"] == worst.rid) & (events["timestamp"] <= worst.timestamp)]
        chain, *ahead = ([visit] for visit in here.sort_values("timestamp")[::-1].itertuples())
        for [visit] in ahead:
            done = visit.timestamp + station.service if pd.isna(visit.done) else visit.done
            if not chain[-1].ready < done + station.recovery:
                break
            chain.append(visit)
        found = sorter.ask("held-up", pid=pid)
        assert rows(found, "event_id", "waited") == rows(pd.DataFrame(chain), "event_id", "waited")
        longest = max(longest, len(found))
        causes |= set(found["stoppage"].dropna())
    assert longest >= 3
    assert causes <= set(sorter.repair.stoppages["stoppage"])
    assert causes


def test_the_widest_windows(sorter, bags):
    width = (sorter.events["tmax"] - sorter.events["tmin"]) / SECOND
    found = sorter.ask("widest-windows", limit="7")
    assert list(found["width"]) == list(width.nlargest(7))
    assert list(width.set_axis(sorter.events["event_id"])[found["event_id"]]) == list(
        found["width"]
    )
    assert list(bags.ask("widest-windows")["width"]) == [6, 6, 6, 6, 5, 5, 2, 2]


def test_overtakes_are_all_swapped_pairs(store):
    random = np.random.default_rng(3)
    entered = random.integers(0, 150, 80)
    left = entered + random.choice([1, 2, 3, 8, 120], 80, p=[0.4, 0.3, 0.2, 0.06, 0.04])
    seen = [(str(n), "in", time, "belt") for n, time in enumerate(entered)]
    seen += [(str(n), "out", time, "belt") for n, time in enumerate(left)]
    found = store("swaps", log_of(seen, ["pid", "activity", "timestamp", "qid"])).ask("overtakes")
    assert sorted(rows(found, "pid", "overtook")) == sorted(
        (str(a), str(b))
        for a, b in permutations(range(80), 2)
        if entered[a] > entered[b] and left[a] < left[b]
    )


def test_overtakes_after_a_repair(walkway, sorter):
    found = walkway.ask("overtakes", qid="b:c")
    assert rows(found, "pid", "overtook", "entered", "left", "certain", "fifo") == [
        ("q", "p", at(7), at(9), True, False)
    ]
    assert sorter.ask("overtakes").empty


def test_stoppages(sorter):
    stoppages, delays = sorter.repair.stoppages, sorter.repair.delays
    found = sorter.ask("stoppages")
    columns = ("stoppage", "stretch", "start", "end", "cases")
    assert len(found)
    assert sorted(rows(found, *columns)) == sorted(rows(stoppages, *columns))
    for stop in found.itertuples():
        assert stop.seconds == (stop.end - stop.start) / SECOND
        assert stop.delayed == sorted(set(delays["pid"][delays["stoppage"] == stop.stoppage]))
    spared = min(set(sorter.events["pid"]) - set(delays["pid"]))
    assert sorter.ask("stoppages", pid=spared).empty
    assert len(sorter.ask("stoppages", pid=delays["pid"].iloc[0]))


def test_why_a_window_is_what_it_is(store):
    stations = {"a": {}, "b": {"service": 5, "recovery": 1}, "c": {}}
    queues = [{"from": "a", "to": "b", "travel": 2}, {"from": "b", "to": "c", "travel": 3}]
    times = {"1": (0, 20), "2": (1, 22 + 10)}
    model = Model(stations=stations, queues=queues)
    pair = store("why", visits_of(times, ["a_c", "c_s"]), model, repair=True)
    ids = pair.events.set_index(["pid", "activity"])["event_id"]

    def why(*event):
        found = pair.ask("why-window", event=ids[event])
        return rows(found, "end", "bound", "pid", "activity", "seconds", "same_case")

    # Case 2 cannot start at b before case 1 has got there, been served, and b has recovered.
    assert why("2", "b_s") == [
        ("tmin", at(8), "1", "a_c", 2 + 5 + 1, False),
        ("tmax", at(24), "2", "c_s", -(5 + 3), True),
    ]
    assert why("1", "a_c") == [(end, at(0), "1", "a_c", 0, True) for end in ("tmin", "tmax")]


def test_why_a_case_was_late(store):
    stations = {"a": {}, "b": {"service": 2}}
    model = Model(stations=stations, queues=[{"from": "a", "to": "b", "travel": 1}])
    # A case comes every 10 s. Case 20 stays in b for 25 s, and the next two wait behind it.
    times = {str(n): (10 * n, 10 * n + 1, 10 * n + 3) for n in range(40)}
    times |= {"20": (200, 201, 226), "21": (210, 226, 228), "22": (220, 228, 230)}
    jam = store("hold", visits_of(times, ["a_c", "b_s", "b_c"]), model, repair=True)
    assert rows(jam.ask("holds"), "rid", "pid", "start", "excess", "cases", "delay") == [
        ("b", "20", at(201), 23, 3, 23 + 15 + 7)
    ]
    late = jam.ask("why-late", pid="22")
    assert rows(late, "rid", "held", "delay", "at") == [("b", "20", 7, ["b_s"])]
    assert jam.ask("why-late", pid="23").empty


def test_the_graph_has_the_holds_of_the_table(sorter):
    expected = find_holds(sorter.events, sorter.model)
    assert len(expected.holds)
    pd.testing.assert_frame_equal(sorter.graph.holds(sorter.name), expected.holds)
    for pid, delays in list(expected.delays.groupby("pid"))[::5]:
        found = sorter.ask("why-late", pid=pid).set_index("hold")["delay"]
        assert found.to_dict() == pytest.approx(delays.groupby("hold")["delay"].sum().to_dict())


def test_conflicts(store, paper):
    events = read_log(paper / "partial.csv")
    events.loc[events["event_id"] == "e19", "timestamp"] = at(86)
    hasty = store("hasty", events, read_model(paper / "model.yaml"), repair=True)
    columns = ("pid", "rule", "event_id", "message", "fix")
    assert rows(hasty.ask("conflicts"), *columns) == rows(hasty.repair.conflicts, *columns)
    assert set(hasty.ask("conflicts", pid=51)["pid"]) == {"51"}
    assert hasty.ask("conflicts", pid=50).empty


def test_the_directly_follows_graph(rush):
    events, edges = rush.events, edges_of(rush)
    a, b = (events.iloc[edges[end]].reset_index(drop=True) for end in ("source", "target"))
    steps = pd.DataFrame(
        {
            "type": edges["type"].astype(str).array,
            "activity": a["activity"],
            "lifecycle": a["lifecycle"],
            "next_activity": b["activity"],
            "next_lifecycle": b["lifecycle"],
            "seconds": (b["timestamp"] - a["timestamp"]) / SECOND,
            "inferred": ~(a["observed"] & b["observed"]),
        }
    )
    keys = ["type", "activity", "lifecycle", "next_activity", "next_lifecycle"]
    measures = {"count": "size", "least": "min", "mean": "mean", "most": "max"}
    expected = steps.groupby(keys).agg(
        inferred=("inferred", "sum"), **{name: ("seconds", how) for name, how in measures.items()}
    )
    found = rush.ask("directly-follows").set_index(keys).sort_index()
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False)
    assert set(rush.ask("directly-follows", type="rid")["type"]) == {"rid"}


def test_the_layout(bags):
    assert rows(bags.ask("layout"), "qid", "from", "to", "travel") == sorted(
        (queue.qid, queue.source, queue.target, queue.travel.total_seconds())
        for queue in bags.model.queues
    )
