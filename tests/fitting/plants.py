"""Plants that ekg's own simulator cannot run. Each gives rows of case, activity and second."""

import ciw
import numpy as np


def _visit(case, station, start, complete):
    return [(str(case), f"{station}_s", start), (str(case), f"{station}_c", complete)]


def _line(random, count, stations, release):
    """Single servers with endless queues. `release(case, exits)` is when a case may enter."""
    rows, free, exits = [], dict.fromkeys(stations, 0.0), []
    for case in range(count):
        time = release(case, exits)
        for name, (service, extra, travel) in stations.items():
            start = max(time, free[name])
            free[name] = start + service + random.gamma(2, extra / 2)
            rows += _visit(case, name, start, free[name])
            time = free[name] + travel
        exits.append(time)
    return rows


def fixed_work_in_progress(random):
    """Six pallets: a case enters just as another leaves, but no queue is ever full."""
    stations = {"a": (3, 1, 0), "b": (8, 4, 0), "c": (7, 4, 0)}
    return _line(random, 400, stations, lambda case, exits: exits[case - 6] if case >= 6 else 0)


def takt(random):
    """A case every 10 s onto a belt of 50 s, so that one gets on just as another gets off."""
    stations = {"a": (4, 0, 50), "b": (5, 1, 20), "c": (6, 1, 0)}
    return _line(random, 400, stations, lambda case, _: 10 * case)


def trucks(random):
    """Twenty cases at once, so that the queue is as long every time."""
    stations = {"a": (1, 0, 3), "b": (10, 0.1, 0), "c": (4, 2, 0)}
    return _line(random, 400, stations, lambda case, _: 300 * (case // 20))


def indexing_table(random):
    """All stations start together, once the slowest is done."""
    took, rows, time = 5 + random.gamma(2, 1, (400, 3)), [], 0
    for turn in range(402):
        busy = [(turn - at, at) for at in range(3) if 0 <= turn - at < 400]
        for case, at in busy:
            rows += _visit(case, "abc"[at], time, time + took[case, at])
        time += max(took[each] for each in busy) + 1
    return rows


def batch_oven(random):
    """Up to eight cases go in together, and come out together."""
    ready = np.cumsum(4 + random.exponential(6, 400))
    rows, case, free, packed = [], 0, 0, 0
    while case < len(ready):
        start = max(free, ready[case])
        free = start + 70 + random.exponential(3)
        for each in range(case, min(case + 8, np.searchsorted(ready, start, "right"))):
            packed = max(packed, free) + 5
            rows += _visit(each, "a", ready[each] - 3, ready[each]) + _visit(each, "b", start, free)
            rows += _visit(each, "c", packed - 5, packed)
            case += 1
    return rows


def by_ciw(seed, servers, capacities, routing, means, gap, **more):
    """Stations a, b, c with lognormal times. Cases arrive at `a`, on average every `gap` s."""
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1 / gap), None, None],
        service_distributions=[
            ciw.dists.Deterministic(mean / 2) + ciw.dists.Lognormal(np.log(mean / 2) - 0.18, 0.6)
            for mean in means
        ],
        number_of_servers=servers,
        queue_capacities=[float("inf"), *capacities],
        routing=[list(map(float, row)) for row in routing],
        **more,
    )
    ciw.seed(seed)
    run = ciw.Simulation(network)
    run.simulate_until_max_customers(500, method="Finish")
    return [
        row
        for at in run.get_all_records()
        for row in _visit(at.id_number, "abc"[at.node - 1], at.service_start_date, at.exit_date)
    ]
