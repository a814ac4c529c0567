"""Random layouts and true runs on them, made without any of the solver's code."""

from collections import defaultdict, deque
from itertools import pairwise, permutations, product
from random import Random
from typing import NamedTuple

import pandas as pd

from ekg.model import Model

ORIGIN = pd.Timestamp("2026-03-02T08:00:00Z")


class World(NamedTuple):
    model: Model
    truth: pd.DataFrame
    """Every event, each case in route order, with `seconds` and `shown`."""

    @property
    def log(self):
        shown = self.truth[self.truth["shown"]].sort_values("seconds", kind="stable")
        return shown[["event_id", "pid", "activity", "timestamp"]].reset_index(drop=True)


def seconds(times):
    return (times - ORIGIN).dt.total_seconds()


def log_of(text):
    """A log from words such as `a:in_s@0 a:out_s@12.5 b:in_s@?`: case, activity, seconds."""
    rows = [(*word.split("@")[0].split(":"), word.split("@")[1]) for word in text.split()]
    log = pd.DataFrame(rows, columns=["pid", "activity", "timestamp"])
    offsets = pd.to_timedelta(pd.to_numeric(log["timestamp"], errors="coerce"), unit="s")
    return log.assign(timestamp=ORIGIN + offsets.dt.round("us"))


def model_of(stations, *queues):
    """Stations as in a model file; each queue as (from, to, travel) and optional further keys."""
    listed = [
        {"from": source, "to": target, "travel": travel, **dict(*more)}
        for source, target, travel, *more in queues
    ]
    return Model.model_validate({"stations": stations, "queues": listed})


def random_model(random, size, forks, loops):
    """Merges and diverts; with `forks`, belts that rejoin; with `loops`, belts that lead back."""
    names = [f"s{number}" for number in range(size)]
    stations = {
        name: {
            "service": random.choice([0, 0, 1, 2, 4]),
            "recovery": random.choice([0, 1, 1, 3]),
            "exact": random.random() < 0.2,
        }
        for name in names
    }
    links = [(random.randrange(later), later) for later in range(1, size)]
    links = [link if random.random() < 0.6 else link[::-1] for link in links]
    for _ in range(forks * random.randint(1, 3)):
        links.append(tuple(sorted(random.sample(range(size), 2))))
    if forks:
        links = [tuple(sorted(link)) for link in links]
    for _ in range(loops * random.randint(1, 2)):
        links.append(tuple(sorted(random.choices(range(size), k=2), reverse=True)))
    queues = [
        {
            "id": f"q{number}",
            "from": names[source],
            "to": names[target],
            "travel": random.choice([0, 1, 3, 6, 10]) + 12 * (source >= target and loops),
            "fifo": random.random() < 0.85,
            "logged": random.random() < 0.15,
        }
        for number, (source, target) in enumerate(links)
    ]
    return Model.model_validate({"stations": stations, "queues": queues})


def random_world(seed, cases=12, size=6, forks=False, loops=False, tick=1.0, instant=False):
    random = Random(seed)
    model = random_model(random, size, forks, loops)
    if instant:
        model = Model.model_validate(
            {"stations": {name: {} for name in model.stations}, "queues": model.queues}
        )
    routes = [random_route(random, model) for _ in range(cases)]
    times = _random_run(random, model, routes, tick, spacing=random.choice([1, 4, 8]))
    return hidden(random, model, routes, times, shown_share=random.choice([0, 0.1, 0.3, 0.7]))


def funnel_world(seed, cases=4):
    """Cases from entries of their own crowd unseen through two slow stations."""
    random = Random(seed)
    stations = {name: {"service": random.choice([2, 4]), "recovery": 1} for name in ("m", "n")}
    queues = [("m", "n", 2)]
    for case in range(cases):
        stations |= {f"in{case}": {}, f"out{case}": {}}
        queues += [
            (f"in{case}", "m", random.randrange(4)),
            ("n", f"out{case}", random.randrange(4)),
        ]
    model = model_of(stations, *queues)
    ways = [[model.queues[at] for at in (1 + 2 * case, 0, 2 + 2 * case)] for case in range(cases)]
    routes = [[(way[0].source, None), *((queue.target, queue) for queue in way)] for way in ways]
    return hidden(random, model, routes, _random_run(random, model, routes, 0.25, 1), 0)


def hidden(random, model, routes, times, shown_share):
    rows = []
    for case, route in enumerate(routes):
        events = [(visit, step) for visit in range(len(route)) for step in (0, 1)]
        events = events[random.randrange(2) :]
        events = events[: max(len(events) - random.randrange(2), 1)]
        for at, (visit, step) in enumerate(events):
            station, queue = route[visit]
            logged = step == 0 and queue is not None and queue.logged
            shown = logged or at in (0, len(events) - 1) or random.random() < shown_share
            activity = station + ("_s", "_c")[step]
            came_by = queue.qid if at and not step else ""
            time = times[case][visit][step]
            rows.append((f"{case}.{at}", f"c{case}", activity, came_by, time, shown))
    columns = ["event_id", "pid", "activity", "came_by", "seconds", "shown"]
    truth = pd.DataFrame(rows, columns=columns)
    truth["timestamp"] = ORIGIN + pd.to_timedelta(truth["seconds"], unit="s").dt.round("us")
    return World(model, truth)


def random_route(random, model):
    route = [(random.choice(list(model.stations)), None)]
    while len(route) < 9 and random.random() < 0.93:
        onward = [queue for queue in model.queues if queue.source == route[-1][0]]
        if not onward:
            break
        queue = random.choice(onward)
        route.append((queue.target, queue))
    return route


def _random_run(random, model, routes, tick, spacing):
    def extra():
        return random.choice([0, 0, 0, 1, 2, 7]) * tick

    ready = {case: random.randrange(spacing * len(routes)) for case in range(len(routes))}
    times, belts, free = defaultdict(list), defaultdict(deque), defaultdict(float)
    while ready:
        case = min(ready, key=lambda each: ready[each] + 4 * random.random())
        queue = routes[case][len(times[case])][1]
        if queue and queue.fifo:
            case = belts[queue.qid].popleft()
        name = routes[case][len(times[case])][0]
        station = model.stations[name]
        start = max(ready.pop(case), free[name]) + extra()
        complete = start + station.service.total_seconds() + (0 if station.exact else extra())
        free[name] = complete + station.recovery.total_seconds()
        times[case].append((start, complete))
        if len(times[case]) < len(routes[case]):
            onward = routes[case][len(times[case])][1]
            ready[case] = complete + onward.travel.total_seconds()
            belts[onward.qid].append(case)
    return times


def misses(world, events):
    """The certain events that did not happen inside their window, and how many were looked at."""
    truth = world.truth.assign(anchor=world.truth["event_id"].where(world.truth["shown"]).ffill())
    real = defaultdict(list)
    for anchor, activity, time in truth[["anchor", "activity", "timestamp"]].itertuples(
        index=False
    ):
        real[anchor, activity].append(time)
    inferred = events[~events["observed"] & events["route_certain"]]
    wrong = [
        event.event_id
        for event in inferred.itertuples()
        if not any(
            not (time < event.tmin or time > event.tmax)
            for time in real[event.event_id.split("+")[0], event.activity]
        )
    ]
    return wrong, len(inferred)


def wrong_routes(world, events):
    """The logged events to which the way is marked certain, and is not the way that was taken."""
    truth = world.truth.assign(goal=world.truth["event_id"].where(world.truth["shown"]).bfill())
    taken = truth.groupby("goal")[["activity", "came_by"]].agg(list)
    arrives = (events["lifecycle"] == "start") & events["pid"].duplicated()
    ours = events.assign(
        goal=events["event_id"].where(events["observed"]).bfill(),
        came_by=events["qid"].where(arrives, ""),
    ).groupby("goal")
    claimed = ours[["activity", "came_by"]].agg(list)[ours["route_certain"].all()]
    return claimed.index[(claimed != taken.loc[claimed.index]).any(axis=1)].tolist()


def brute_force(world):
    """Each event's extreme times over every order at every station, for known routes."""
    model, truth = world
    visits = defaultdict(dict)
    for pid, events in truth.groupby("pid", sort=False):
        skipped = events["activity"].iloc[0].endswith("_c")
        for at, event in enumerate(events.itertuples(), skipped):
            visits[pid, at // 2][at % 2] = event
    station = {key: next(iter(halves.values())).activity[:-2] for key, halves in visits.items()}
    fixed = {(key, s): e.seconds for key, two in visits.items() for s, e in two.items() if e.shown}
    rows, belts = [], defaultdict(list)
    for (pid, at), name in station.items():
        service = model.stations[name].service.total_seconds()
        rows.append((((pid, at), 0), ((pid, at), 1), service))
        if model.stations[name].exact:
            rows.append((((pid, at), 1), ((pid, at), 0), -service))
        if at:
            [queue] = [
                q for q in model.queues if (q.source, q.target) == (station[pid, at - 1], name)
            ]
            rows.append((((pid, at - 1), 1), ((pid, at), 0), queue.travel.total_seconds()))
            belts[queue.qid] += [(pid, at)] * queue.fifo
    lines = [[key for key in station if station[key] == name] for name in model.stations]
    low, high = defaultdict(lambda: float("inf")), defaultdict(lambda: -float("inf"))
    for orders in product(*map(permutations, lines)):
        turn = {key: at for order in orders for at, key in enumerate(order)}
        if any(
            (turn[a] < turn[b]) != (turn[a[0], a[1] - 1] < turn[b[0], b[1] - 1])
            for riders in belts.values()
            for a, b in permutations(riders, 2)
        ):
            continue
        turns = [
            ((a, 1), (b, 0), model.stations[station[a]].recovery.total_seconds())
            for order in orders
            for a, b in pairwise(order)
        ]
        if (earliest := _least(fixed, rows + turns)) is not None:
            mirrored = [(b, a, least) for a, b, least in rows + turns]
            latest = _least({key: -time for key, time in fixed.items()}, mirrored)
            for key, halves in visits.items():
                for step, event in halves.items():
                    low[event.Index] = min(low[event.Index], earliest[key, step])
                    high[event.Index] = max(high[event.Index], -latest[key, step])
    return truth.assign(low=pd.Series(low), high=pd.Series(high))


def _least(fixed, rows):
    times = defaultdict(lambda: -1e9, fixed)
    for _ in range(len(rows) + 1):
        late = [(b, times[a] + least) for a, b, least in rows if times[b] < times[a] + least]
        if not late:
            return times
        for event, time in late:
            if event in fixed:
                return None
            times[event] = max(times[event], time)
    return None
