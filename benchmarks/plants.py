"""Plants that are unlike the twin, simulated with Ciw, to see what the estimate does on them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import ciw
import pandas as pd
from ciw import dists

import ekg

START = pd.Timestamp("2026-03-02T06:00Z")
LEAST = 8.0


class Plant(NamedTuple):
    """A partial log and its truth, a complete log of another period, and a true model."""

    partial: pd.DataFrame
    truth: pd.DataFrame
    train: pd.DataFrame
    model: ekg.Model


def _service(extra: Any) -> Any:
    return dists.Deterministic(LEAST) + extra


def _line(services: list[Any], arrivals: Any, **more: Any) -> dict[str, Any]:
    count = len(services)
    return {
        "arrival_distributions": [arrivals] + [None] * (count - 1),
        "service_distributions": [_service(each) for each in services],
        "number_of_servers": [1] * count,
        "routing": [[float(to == at + 1) for to in range(count)] for at in range(count)],
    } | more


def _heavy_tails() -> dict[str, Any]:
    """Five machines with small buffers, and lognormal, uniform and two-valued times."""
    services = [
        dists.Uniform(0, 8),
        dists.Lognormal(0.5, 1.2),
        dists.Pmf([0.5, 20], [0.8, 0.2]),
        dists.Triangular(0, 1, 12),
        dists.Lognormal(0, 1.5),
    ]
    return _line(services, dists.Uniform(10, 25), queue_capacities=[float("inf"), 2, 1, 3, 2])


def _breaks() -> dict[str, Any]:
    """Cases come in batches to a pool of three, and the next machine pauses by the clock."""
    services = [dists.Uniform(0, 2), dists.Uniform(5, 45), dists.Weibull(4, 3), dists.Uniform(0, 6)]
    shifts = ciw.Schedule(numbers_of_servers=[1, 0], shift_end_dates=[1080, 1200])
    batches = [dists.Deterministic(size) for size in (6, 1, 1, 1)]
    return _line(
        services,
        dists.Exponential(1 / 110),
        number_of_servers=[1, 3, shifts, 1],
        batching_distributions=batches,
    )


def _rework() -> dict[str, Any]:
    """One case in five goes round again through a slow repair bench."""
    services = [dists.Uniform(0, 3), dists.Gamma(2, 2), dists.Uniform(0, 4), dists.Uniform(20, 40)]
    line = _line([*services, dists.Uniform(0, 2)], dists.Exponential(1 / 28))
    line["routing"][2:4] = [0.0, 0.0, 0.0, 0.2, 0.8], [0.0, 1.0, 0.0, 0.0, 0.0]
    return line


def _two_products() -> dict[str, Any]:
    """Each product is slow at another machine, so a case's steps depend on each other."""
    quick, slow = dists.Uniform(0, 1), dists.Uniform(12, 14)
    kinds = {
        "a": _line([quick, slow, quick, quick], dists.Exponential(1 / 40)),
        "b": _line([quick, quick, slow, slow], dists.Exponential(1 / 60)),
    }
    own = ("arrival_distributions", "service_distributions", "routing")
    return kinds["a"] | {key: {name: kind[key] for name, kind in kinds.items()} for key in own}


PLANTS: dict[str, Callable[[], dict[str, Any]]] = {
    "heavy tails": _heavy_tails,
    "breaks": _breaks,
    "rework": _rework,
    "two products": _two_products,
}


def own_plant(name: str, cases: int = 1_500) -> Plant:
    """One of `PLANTS`. Only the first and the last event of each case are logged."""
    truth, train = (_complete_log(PLANTS[name](), cases, seed) for seed in (1, 2))
    ends = ~truth["pid"].duplicated() | ~truth["pid"].duplicated(keep="last")
    return Plant(truth[ends], truth, train, _model(PLANTS[name]()))


def _complete_log(settings: dict[str, Any], cases: int, seed: int) -> pd.DataFrame:
    ciw.seed(seed)
    simulation = ciw.Simulation(ciw.create_network(**settings))
    simulation.simulate_until_max_customers(cases + 100, method="Finish")
    rows = [
        (str(case.id_number), f"m{visit.node}{suffix}", time)
        for case in simulation.nodes[-1].all_individuals
        for visit in case.data_records
        for suffix, time in (("_s", visit.service_start_date), ("_c", visit.exit_date))
        if case.id_number <= cases
    ]
    log = pd.DataFrame(rows, columns=["pid", "activity", "timestamp"])
    return log.assign(timestamp=START + pd.to_timedelta(log["timestamp"], "s").dt.round("ms"))


def _model(settings: dict[str, Any]) -> ekg.Model:
    routing, servers = settings["routing"], settings["number_of_servers"]
    routing = routing["a"] if isinstance(routing, dict) else routing
    stations = {
        f"m{node}": {"service": LEAST - 0.01, "servers": count if isinstance(count, int) else 1}
        for node, count in enumerate(servers, 1)
    }
    places = settings.get("queue_capacities", ["unlimited"] * len(servers))
    queues = [
        {"from": f"m{at + 1}", "to": f"m{to + 1}", "capacity": places[to]}
        for at, row in enumerate(routing)
        for to, share in enumerate(row)
        if share
    ]
    return ekg.Model.model_validate({"stations": stations, "queues": queues})
