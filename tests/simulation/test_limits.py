"""Runs with pools, ovens, buffers, shared resources, greatest times, shares and breakdowns."""

from random import Random

import ciw
import pytest

from ekg.errors import ModelError, UsageError
from ekg.examples import line_simulation
from ekg.layout import NOWHERE, Layout
from ekg.model import Model
from ekg.replay import check, to_proclets
from ekg.simulation import Breakdown, simulate
from ekg.simulation.booking import booked_run
from ekg.simulation.plant import Plant
from ekg.simulation.traffic import Case, Leg
from tests.simulation.layouts import plant_of, random_model, random_run, with_limits


class Given(ciw.dists.Distribution):
    def __init__(self, times):
        self.times = times

    def sample(self, t=None, ind=None):
        return self.times[ind.id_number - 1]


def by_ciw(servers, capacities, arrivals, services):
    """The start and complete of each case at each station of a line."""
    count = len(servers)
    gaps = [later - earlier for earlier, later in zip([0, *arrivals], arrivals, strict=False)]
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([*gaps, 10**12])] + [None] * (count - 1),
        service_distributions=[Given(times) for times in zip(*services, strict=True)],
        number_of_servers=servers,
        queue_capacities=[float("inf"), *capacities],
        routing=[[float(to == at + 1) for to in range(count)] for at in range(count)],
    )
    run = ciw.Simulation(network)
    run.simulate_until_max_customers(len(arrivals), method="Finish")
    return {
        (visit.id_number - 1, visit.node - 1, complete): time
        for visit in run.get_all_records()
        for complete, time in enumerate([visit.service_start_date, visit.exit_date])
    }


@pytest.mark.parametrize("seed", range(12))
def test_a_line_runs_as_in_ciw_to_the_microsecond(seed):
    random, pools = Random(seed), seed % 3 > 0
    servers = [random.randint(1, 3) if pools else 1 for _ in range(4)]
    capacities = [random.choice([0, 1, 2, 500]) for _ in servers[1:]]
    arrivals = sorted(random.sample(range(1, 10**9), 80))
    services = [[random.randrange(1, 2 * 10**7 * each) for each in servers] for _ in arrivals]
    stations = {f"s{at}": {"servers": each} for at, each in enumerate(servers)}
    queues = [(f"s{at}", f"s{at + 1}", {"capacity": each}) for at, each in enumerate(capacities)]
    layout = Layout.of(plant_of(stations, *queues))
    cases = [
        Case(arrival, list(map(Leg, range(4), times, [0, 1, 2, NOWHERE], [0] * 4)))
        for arrival, times in zip(arrivals, services, strict=True)
    ]
    runs = [Plant(layout, [], lambda _: None).run(cases)]
    if not pools:  # where no case can pass another, booking ahead changes nothing
        runs.append(booked_run(layout, [], cases, lambda _: None))
    expected = by_ciw(servers, capacities, arrivals, services)
    for run in runs:
        events = zip(run.case, run.station, run.complete, strict=True)
        assert dict(zip(events, run.time, strict=True)) == expected


@pytest.mark.slow
def test_a_run_keeps_any_limits(caplog):
    refused = 0
    for seed in range(70):
        model = with_limits(random_model(seed), seed, greatest=seed % 2 == 0)
        try:
            log = random_run(model, seed).complete
        except ModelError:
            refused += 1
            continue
        assert check(log, model).empty, seed
        assert log["pid"].nunique() == 15
        assert log["timestamp"].is_monotonic_increasing
    assert refused < 7
    assert "deadlocks" in caplog.text
    assert "beyond the greatest time" in caplog.text


def test_a_deadlock_is_explained_and_avoided(caplog):
    robot = {"service": 2, "resource": "robot"}
    cell = plant_of(
        {"load": robot, "press": {"service": 9}, "unload": robot},
        ("load", "press", {"capacity": 0}),
        ("press", "unload", {"capacity": 0}),
    )
    log = simulate(cell, cases=20, rate=60).complete
    assert "deadlocks in the loop robot -> press -> robot" in caplog.text.replace(
        "press -> robot -> press", "robot -> press -> robot"
    )
    assert check(log, cell).empty
    assert to_proclets(cell).replay(log, ties="any")
    assert set(zip(log["station"], log["rid"], strict=True)) == {
        ("load", "robot"),
        ("press", "press"),
        ("unload", "robot"),
    }


def test_a_belt_with_a_greatest_time_still_carries_many_cases():
    model = plant_of(
        {"a": {"service": 1}, "b": {"service": 3}}, ("a", "b", {"travel": 60, "max_travel": 62})
    )
    log = simulate(model, cases=50, rate=600, extra_service=0).complete
    assert check(log, model).empty
    assert (log["timestamp"].max() - log["timestamp"].min()).total_seconds() < 65 + 50 * 3


def test_a_route_that_no_case_can_take_is_refused():
    robot = {"recovery": 5, "resource": "robot"}
    with pytest.raises(ModelError, match="no case can take the route a, b"):
        simulate(plant_of({"a": robot, "b": robot}, ("a", "b", {"max_travel": 4})))


def test_the_default_rate_keeps_a_pool_busy():
    log = simulate(
        plant_of({"a": {"service": 10, "servers": 5, "exact": True}}), cases=900
    ).complete
    span = (log["timestamp"].max() - log["timestamp"].min()).total_seconds()
    assert 900 * 10 / 5 / span == pytest.approx(0.6, rel=0.1)


def test_shares_steer_the_routes():
    model = plant_of(
        dict.fromkeys("abcd"), ("a", "b", {"share": 0.8}), ("a", "c", {}), ("a", "d", {"share": 0})
    )
    visits = simulate(model, cases=800).complete["rid"].value_counts() / 1600
    assert visits.drop("a").to_dict() == pytest.approx({"b": 0.8, "c": 0.2}, abs=0.04)


def test_a_counted_station_logs_every_passage_without_its_case():
    model = plant_of({"a": {}, "b": {"counted": "start"}}, ("a", "b", {}))
    partial = simulate(model, cases=5).partial
    assert list(partial.loc[partial["pid"].isna(), "activity"]) == ["b"] * 5
    assert simulate(model, cases=5, sensors=["b"]).partial["pid"].notna().all()


def test_the_models_own_extra_times_are_drawn():
    extra = {"mean": 4, "sd": 1, "hold_share": 0.1, "hold_mean": 20}
    model = plant_of({"a": {"service": 10, "extra_service": extra, "extra_recovery": {"mean": 3}}})
    gaps = simulate(model, cases=2000, rate=1e6).complete["timestamp"].diff().dt.total_seconds()
    assert gaps[1::2].mean() == pytest.approx(16, rel=0.04)
    assert gaps[1::2].median() == pytest.approx(14, rel=0.02)
    assert gaps[2::2].mean() == pytest.approx(3, rel=0.1)


def test_breakdowns_take_their_share_of_the_working_time():
    model = plant_of({"a": {"service": 10}})
    failing = [Breakdown("a", duration=5, every=20)]
    log = simulate(model, cases=1500, extra_service=0, breakdowns=failing).complete
    took = log.groupby("pid")["timestamp"].diff().dropna().dt.total_seconds()
    assert took.mean() == pytest.approx(12.5, rel=0.04)
    assert (took == 10).mean() == pytest.approx(0.607, abs=0.04)


@pytest.mark.parametrize(
    ("breakdown", "message"),
    [
        (Breakdown("A", 1, 60), "did you mean 'a'"),
        (Breakdown("a", 0, 60), "longer than 0"),
        (Breakdown("a", 1, 0), "longer interval"),
        (Breakdown("a", 1, "often"), "breakdown's interval"),
        (Breakdown("b", 1, 60), "exact"),
    ],
)
def test_a_bad_breakdown_is_named(breakdown, message):
    model = Model.model_validate({"stations": {"a": {}, "b": {"exact": True}}})
    with pytest.raises(UsageError, match=message):
        simulate(model, breakdowns=[breakdown])


def test_the_line_example_fills_its_buffers(caplog):
    model, run = line_simulation()
    assert not caplog.text
    assert check(run.complete, model).empty
    for number, queue in enumerate(model.queues):
        smaller = queue.model_copy(update={"capacity": queue.capacity - 1})
        queues = (*model.queues[:number], smaller, *model.queues[number + 1 :])
        assert not check(run.complete, model.model_copy(update={"queues": queues})).empty
