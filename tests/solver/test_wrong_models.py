"""Models and clocks that are wrong in a way that many cases share."""

from random import Random

import pandas as pd
import pytest

from ekg import ConflictError, Model, check, read_log, read_model, repair, write_log, write_model
from tests.solver.plants import plant_world
from tests.solver.test_ground_truth import hidden_with_truth, truth_of
from tests.solver.worlds import log_of, misses, model_of, random_world

QUICK = {"solver": "propagate", "estimate": "quick"}


def edited(model, **changes):
    """A model with other values at some stations or queues."""
    keys = model.model_dump(exclude_none=True)
    queues = {queue.qid: at for queue, at in zip(model.queues, keys["queues"], strict=True)}
    for name, values in changes.items():
        (keys["stations"] | queues)[name].update(values)
    return Model.model_validate(keys)


def shifted(log, station, seconds):
    there = log["activity"].str.startswith(f"{station}_")
    return log.assign(timestamp=log["timestamp"] + pd.to_timedelta(seconds * there, unit="s"))


def mistaken(seed):
    """A world, and its log and model with one mistake."""
    random, kind = Random(seed), seed % 6
    world = random_world(seed, 80, 5, tick=0.333333) if kind < 4 else plant_world(seed, 80, 4)
    log, model = world.log, world.model
    station, queue = random.choice(list(model.stations)), random.choice(model.queues)
    if kind == 0:
        log["timestamp"] = log["timestamp"].dt.floor("5s")
    elif kind == 1:
        service = model.stations[station].service.total_seconds() + 4.5
        model = edited(model, **{station: {"service": service, "exact": False}})
    elif kind == 2:
        log = shifted(log, station, random.choice([-40, 40]))
    elif kind == 3:
        model = edited(model, **{queue.qid: {"travel": queue.travel.total_seconds() + 7.5}})
    elif kind == 4:
        pools = [name for name, at in model.stations.items() if at.servers and not at.resource]
        model = edited(model, **{name: {"servers": 1} for name in pools[:1]})
    else:
        model = edited(model, **{queue.qid: {"fifo": True, "capacity": 1}})
    return world, log, model


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_windows_hold_wherever_many_cases_show_the_mistake(seed):
    world, log, model = mistaken(seed)
    result = repair(log, model, **QUICK)
    assert len(result.causes) or result.conflicts["pid"].nunique() < 5
    if len(result.causes):
        assert misses(world, result.events)[0] == []


def belt(cases, late=()):
    """Cases 10 s apart that take 20 s and a little, but for some late ones."""
    model = model_of({"a": {}, "b": {"service": 5}, "c": {}}, ("a", "b", 15), ("b", "c", 0))
    times = [(n, 10.01 * n, 10.01 * n + 20 + n % 7 / 9 + 35 * (n in late)) for n in range(cases)]
    return log_of(" ".join(f"{n}:a_s@{begin} {n}:c_s@{end}" for n, begin, end in times)), model


def test_one_bad_case_is_no_cause_and_widens_no_other_window():
    (log, model), (good, _) = belt(40, late=[20]), belt(40)
    result, others = repair(log, model, **QUICK), "pid not in ['19', '20', '21']"
    assert result.causes.empty
    pd.testing.assert_frame_equal(
        result.events.query(others)[["tmin", "tmax"]],
        repair(good, model, **QUICK).events.query(others)[["tmin", "tmax"]],
    )


@pytest.mark.slow
def test_what_the_log_cannot_tell_apart_is_all_named_and_allowed_for():
    log, model = belt(40)
    result = repair(log, edited(model, b={"service": 8}), **QUICK)
    [message] = result.causes["message"]
    assert all(part in message for part in ("stations.b.service", "a:b].travel", "--clock c=-"))
    right = repair(log, model, **QUICK).events
    assert (result.events["tmin"] <= right["tmin"]).all()
    assert result.conflicts["explained"].all()
    assert check(result.events, result.learned.model).empty


@pytest.mark.slow
def test_usual_times_in_place_of_least_ones():
    log, model = belt(40)
    slow = edited(model, b={"service": 30}, **{"a:b": {"travel": 30}, "b:c": {"travel": 30}})
    [fix] = repair(log, slow, **QUICK).causes["fix"]
    assert fix == "20% of every service and travel"


@pytest.mark.slow
def test_a_verdict_is_passed_on_to_a_part_that_shows_no_conflict():
    log, model = belt(40)
    wrong = edited(model, b={"service": 8})
    whole = repair(log, wrong, **QUICK)
    part = repair(log[log["pid"] == "0"], wrong, verdict=whole.verdict, **QUICK)
    assert part.conflicts.empty
    assert part.causes.equals(whole.causes)


def test_whole_seconds_are_widened_with_no_conflict_only_if_the_model_is_finer():
    log, model = in_seconds(*belt(120))
    exact = repair(log, model, strict=True, **QUICK)
    assert exact.causes.empty
    assert "--tolerance 1s" in str(exact.summary)
    finer = repair(log, edited(model, b={"service": 4.5}), strict=True, **QUICK)
    assert finer.causes["fix"].tolist() == ["--tolerance 1s"]
    assert (finer.events["tmax"] > exact.events["tmax"]).all()


@pytest.mark.slow
def test_one_coarse_sensor_among_fine_ones():
    log, model = belt(60)
    at_c = log["activity"] == "c_s"
    log.loc[at_c, "timestamp"] = log["timestamp"].dt.floor("3s")
    assert "the clock at c is coarse" in repair(log, model, **QUICK).causes["message"].item()


@pytest.mark.slow
def test_the_command_names_the_cause_first_and_saves_the_mended_model(tmp_path, run_ekg):
    log, model = belt(40)
    write_log(pd.concat([log, log_of("odd:nowhere@5")]), tmp_path / "log.csv")
    write_model(edited(model, b={"service": 8}), tmp_path / "model.yaml")
    command = "repair", "log.csv", "-m", "model.yaml", "--no-db", "-o", "out.csv"
    done = run_ekg(*command, "--save-model", "mended.yaml", cwd=tmp_path)
    assert done.returncode == 0
    assert done.stderr.index("cause: the least") < done.stderr.index("nowhere'")
    assert repair(log, tmp_path / "mended.yaml").conflicts.empty
    strict = run_ekg(*command, "--strict", cwd=tmp_path)
    assert strict.returncode == 1
    assert "Remedy" in strict.stderr


@pytest.mark.slow
def test_strict_raises_though_a_cause_is_found():
    log, model = belt(40)
    with pytest.raises(ConflictError, match="Remedy"):
        repair(log, edited(model, b={"service": 8}), strict=True)


def in_seconds(log, model):
    return log.assign(timestamp=log["timestamp"].dt.floor("s")), model


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "spoil", "fixes"),
    [
        ("sorter/blocked", in_seconds, ["--tolerance 1s"]),
        ("plants/line", in_seconds, ["--tolerance 1s"]),
        (
            "sorter/blocked",
            lambda log, model: (log, edited(model, **{"IN_4_3:x": {"service": 3}})),
            ["stations.IN_4_3:x.service: 0"],
        ),
        (
            "plants/hall",
            lambda log, model: (shifted(log, "label", 40), model),
            ["--clock label=40s"],
        ),
        (
            "plants/hall",
            lambda log, model: (shifted(log, "label", -40), model),
            ["--clock label=-40s"],
        ),
        (
            "plants/hall",
            lambda log, model: (log, edited(model, desks={"servers": 1}, scanners={"servers": 1})),
            ["stations.desks.servers: 4", "stations.scanners.servers: 3"],
        ),
    ],
)
def test_outside_logs_with_one_mistake(data, name, spoil, fixes):
    model = read_model(data / ("sorter/model.yaml" if "sorter" in name else f"{name}.model.yaml"))
    result = repair(*spoil(read_log(data / f"{name}.csv"), model), **QUICK)
    assert all(map(str.startswith, result.causes["fix"], fixes))
    assert len(result.causes) == len(fixes)
    hidden = hidden_with_truth(result.events, truth_of(data / f"{name}.truth.csv.gz", model))
    assert len(hidden) > 6_000
    assert hidden["holds"].all()
