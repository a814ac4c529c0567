"""Routes, the map, the partial order and the words, without a browser."""

from itertools import combinations, pairwise
from random import Random

import numpy as np
import pytest

from ekg.errors import UsageError
from ekg.model import Model
from ekg.repairing import repair
from ekg.reporting.clock import Clock
from ekg.reporting.maps import Map
from ekg.reporting.network import Network, Pace
from ekg.reporting.order import next_at_station, next_in_queue
from ekg.reporting.routes import MOST_QUEUES, routes_of
from ekg.reporting.run import Run
from ekg.reporting.words import spell
from ekg.simulation import simulate


def run_and_network(events, model=None):
    clock = Clock.starting(events["timestamp"].min(), None)
    run = Run.of(events, clock, model)
    return run, Network.of(run, model)


def names_on(route, network):
    return [network.stations[station] for station in route.stations]


@pytest.fixture(scope="module")
def plant():
    """300 stations, with diverts, merges and loops."""
    dice = Random(1)
    ways = {(dice.randrange(max(0, to - 12), to), to) for to in range(1, 300)}
    ways |= {(at, at + dice.randrange(1, 20)) for at in dice.sample(range(280), 60)}
    ways |= {(at, at - 9) for at in dice.sample(range(20, 300), 8)} | {(50, 50)}
    model = Model.model_validate(
        {
            "stations": {f"s{number}": {"service": 1} for number in range(300)},
            "queues": [{"from": f"s{a}", "to": f"s{b}", "travel": 4} for a, b in sorted(ways)],
        }
    )
    events = repair(simulate(model, cases=150).complete, model, solver="propagate").events
    return run_and_network(events, model)[1]


@pytest.mark.slow
def test_routes_are_connected_and_cover_every_queue_in_use(plant):
    routes = routes_of(plant, [])
    used = {queue for queue in plant.links if plant.segments["cases"][queue]}
    assert {queue for route in routes for queue in route.queues} == used
    for route in routes:
        assert len(route.queues) <= MOST_QUEUES
        ends = zip(plant.source[route.queues], plant.target[route.queues], strict=True)
        assert list(ends) == list(pairwise(route.stations))
        assert (route.bands[0].top, route.bands[-1].bottom) == (0, pytest.approx(1))


def test_no_two_stations_overlap_on_the_map(plant):
    drawn = Map.of(plant)
    assert len(drawn.boxes) == 300
    for one, other in combinations(drawn.boxes, 2):
        assert one.y != other.y or abs(one.x - other.x) > drawn.box_width
    assert all(0 < box.x < drawn.width and 0 < box.y < drawn.height for box in drawn.boxes)


def test_the_layout_follows_from_the_table_alone(demo):
    model, _, repaired = demo
    network = run_and_network(repaired.events)[1]
    assert {network.label(queue) for queue in network.links} == {
        f"{queue.source} → {queue.target}" for queue in model.queues
    }


def test_a_route_is_filled_in_between_the_stations_named(demo):
    network = run_and_network(demo[2].events)[1]
    route = routes_of(network, [], ["feed3", "chute1"])[0]
    assert names_on(route, network) == ["feed3", "merge2", "merge3", "scanner", "divert1", "chute1"]
    assert "feed4" in names_on(routes_of(network, [], ["feed4"])[0], network)
    with pytest.raises(UsageError, match="did you mean 'scanner'"):
        routes_of(network, [], ["scaner"])
    with pytest.raises(UsageError, match="no route leads from 'chute1' to 'feed1'"):
        routes_of(network, [], ["chute1", "feed1"])


def test_only_cases_near_the_stoppage_are_very_slow(demo):
    run, network = run_and_network(demo[2].events)
    held = network.passes[network.passes["pace"] == Pace.HELD]
    assert len(held) > 20
    assert (abs(run.time[held["enter"]] - 630) < 240).all()


def test_the_order_is_the_repairs_own(demo):
    repaired = demo[2]
    run, edges = run_and_network(repaired.events)[0], repaired.follows()
    for kind, following in {"rid": next_at_station(run), "qid": next_in_queue(run)}.items():
        expected = edges.loc[edges["type"] == kind, ["source", "target"]].to_numpy().tolist()
        found = [[event, after] for event, after in enumerate(following.tolist()) if after >= 0]
        assert found == sorted(expected)


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (0, "0 s"),
        (0.254, "0.25 s"),
        (25.2, "25 s"),
        (119.9, "2 min"),
        (200, "3 min 20 s"),
        (5400, "1 h 30 min"),
        (np.inf, "unbounded"),
    ],
)
def test_durations_read_at_a_glance(seconds, text):
    assert spell(seconds) == text
