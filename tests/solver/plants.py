"""Random plants with pools, ovens, robots and buffers, and true runs on them, second by second."""

from collections import defaultdict
from itertools import permutations, product
from random import Random

from ekg.model import Model
from tests.solver.worlds import hidden, random_model, random_route


def plant_world(seed, cases=10, size=5, forks=False, loops=False):
    random = Random(seed)
    keys = random_model(random, size, forks, loops).model_dump(by_alias=True, exclude_none=True)
    robot = {"resource": "robot", "servers": random.choice([1, 1, 2])}
    for station in keys["stations"].values():
        pool = {"servers": random.choice([2, 3, "unlimited"]), "fifo": random.random() < 0.4}
        station |= random.choice([{}, {}, pool, pool, robot]) | {"exact": False}
    for queue in keys["queues"]:
        queue["capacity"] = random.choice([1, 2, 3, "unlimited", "unlimited"])
    model = Model.model_validate(keys)
    routes = [random_route(random, model) for _ in range(cases)]
    times = _Plant(random, model, routes).run()
    _add_greatest_times(random, keys, routes, times)
    return hidden(random, Model.model_validate(keys), routes, times, random.choice([0, 0.1, 0.4]))


def _add_greatest_times(random, keys, routes, times):
    longest = defaultdict(int)
    for case, route in enumerate(routes):
        for at, (name, queue) in enumerate(route):
            start, complete = times[case][at]
            longest[name] = max(longest[name], complete - start)
            if queue:
                longest[queue.qid] = max(longest[queue.qid], start - times[case][at - 1][1])
    for name, station in keys["stations"].items():
        if name in longest and random.random() < 0.3:
            station["max_service"] = longest[name]
    for queue in keys["queues"]:
        if queue["id"] in longest and random.random() < 0.3:
            queue["max_travel"] = longest[queue["id"]]
            queue["capacity"] = queue["capacity"] if queue["max_travel"] else 0


def _limit(places):
    return 99 if places == "unlimited" else places


class _Plant:
    def __init__(self, random, model, routes):
        self.random, self.model, self.routes = random, model, routes
        spacing = random.choice([1, 3, 8])
        self.ready = {case: random.randrange(spacing * len(routes)) for case in range(len(routes))}
        self.events, self.inside, self.resting = (defaultdict(list) for _ in range(3))

    def run(self):
        idle = 0
        for now in range(100_000):
            idle += 1
            for case in self.random.choices(range(len(self.routes)), k=3 * len(self.routes)):
                if self.ready.get(case, now + 1) <= now and self._advance(case, now):
                    idle = 0
            if not self.ready:
                return {
                    c: list(zip(at[::2], at[1::2], strict=True)) for c, at in self.events.items()
                }
            if idle > 40:  # a loop of full queues: the cases in its stations leave the plant
                for case, events in self.events.items():
                    del self.routes[case][len(events) // 2 + 1 if len(events) % 2 else 99 :]
        raise AssertionError("the plant never ran empty")

    def _advance(self, case, now):
        visit, completes = divmod(len(self.events[case]), 2)
        name, came_by = self.routes[case][visit]
        station, rid = self.model.stations[name], self.model.rid(name)
        if completes:
            onward = [queue for _, queue in self.routes[case][visit + 1 : visit + 2]]
            if station.fifo and self.inside[name][0] != case:
                return False
            if onward and len(self.inside[onward[0].qid]) >= _limit(onward[0].capacity):
                return False
            self.inside[name].remove(case)
            self.resting[rid].append(now + station.recovery.total_seconds())
            del self.ready[case]
            for queue in onward:
                self.inside[queue.qid].append(case)
                self.ready[case] = now + queue.travel.total_seconds()
        else:
            busy = sum(
                len(self.inside[at]) for at in self.model.stations if self.model.rid(at) == rid
            )
            if busy + sum(now < free for free in self.resting[rid]) >= _limit(station.servers or 1):
                return False
            if came_by and came_by.fifo and self.inside[came_by.qid][0] != case:
                return False
            if came_by:
                self.inside[came_by.qid].remove(case)
            self.inside[name].append(case)
            self.ready[case] = (
                now + station.service.total_seconds() + self.random.choice([0, 0, 1, 5])
            )
        self.events[case].append(now)
        return True


def crowded_world(seed):
    """Three cases, from entries of their own, through a pool, a buffer and a station."""
    random = Random(seed)
    pool = {"service": random.choice([2, 3]), "servers": 2, "fifo": random.random() < 0.3}
    stations = {"pool": pool, "last": {"service": 1, "recovery": random.randrange(2)}}
    stations |= {f"{end}{case}": {} for end in ("in", "out") for case in range(3)}
    capacity = random.choice([1, 2])
    if capacity == 2 and random.random() < 0.5:
        stations["last"] |= {"resource": "pool", "servers": 2}
    queues = [{"from": "pool", "to": "last", "capacity": capacity, "travel": 1}]
    for case in range(3):
        queues += [{"from": f"in{case}", "to": "pool"}, {"from": "last", "to": f"out{case}"}]
    model = Model.model_validate({"stations": stations, "queues": queues})
    ways = [[model.queues[at] for at in (1 + 2 * case, 0, 2 + 2 * case)] for case in range(3)]
    routes = [[(way[0].source, None), *((queue.target, queue) for queue in way)] for way in ways]
    plant = _Plant(random, model, routes)
    plant.ready = {case: random.randrange(3) for case in range(3)}
    world = hidden(random, model, routes, plant.run(), 0)
    return world._replace(
        truth=world.truth.assign(shown=world.truth["activity"].str.match("in|out"))
    )


def all_runs(world):
    """The times of the hidden events of `crowded_world` in every run, with whole seconds."""
    pool, last = (world.model.stations[name] for name in ("pool", "last"))
    seen = world.truth.set_index(["pid", "activity"])["seconds"]
    service, rest = int(pool.service.total_seconds()), int(last.recovery.total_seconds())
    alone = [
        [
            (a, b, c, d)
            for a, b, c, d in product(
                range(seen[f"c{at}", f"in{at}_c"], seen[f"c{at}", f"out{at}_s"] + 1), repeat=4
            )
            if b - a >= service and c - b >= 1 and d - c >= 1
        ]
        for at in range(3)
    ]

    def fit(cases):
        spans = [[(a, b) for a, b, _, _ in cases], [(c, d + rest) for _, _, c, d in cases]]
        limits = [(spans[0] + spans[1], 2)] if last.resource else [(spans[0], 2), (spans[1], 1)]
        limits.append(([(b, c) for _, b, c, _ in cases], world.model.queues[0].capacity))
        return all(
            sum(begin <= now < end for begin, end in uses) <= most
            for uses, most in limits
            for now, _ in uses
        ) and not any(
            (x[1] < y[1] and x[2] > y[2]) or (pool.fifo and x[0] < y[0] and x[1] > y[1])
            for x, y in permutations(cases, 2)
        )

    return alone, fit
