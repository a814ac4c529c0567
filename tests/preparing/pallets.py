"""Logs whose ids are replaced by those of reused pallets."""

from random import Random

import pandas as pd

from tests.simulation.layouts import plant_of

LINE = plant_of(
    {name: {"service": 10} for name in "abcd"},
    *((source, target, {"travel": 5}) for source, target in ["ab", "bc", "cd"]),
)
RESULT = ["event_id", "activity", "lifecycle", "tmin", "tmax", "timestamp"]
COLUMNS = ["event_id", "pid", "activity", "lifecycle", "timestamp"]


def in_rotation(log, count):
    """The cases get `count` pallet numbers in turn, in the order of their first events."""
    cases = log.sort_values("timestamp", kind="stable")["pid"].unique()
    return log.assign(pid=log["pid"].map({case: f"P{n % count}" for n, case in enumerate(cases)}))


def on_pallets(log, away, seed=None):
    """Each case gets a pallet that has been free for `away` seconds; with a seed, any of them."""
    spans = log.groupby("pid")["timestamp"].agg(["min", "max"]).sort_values("min")
    random, free_from, pallet = Random(seed), {}, {}
    for case, first, last in spans.itertuples():
        free = sorted((time, name) for name, time in free_from.items() if time <= first)
        name = f"P{len(free_from)}"
        if free:
            name = (free[0] if seed is None else random.choice(free))[1]
        pallet[case], free_from[name] = name, last + pd.Timedelta(seconds=away)
    return log.assign(pid=log["pid"].map(pallet))


def ahead(log, **seconds):
    """The log as it is written if the clocks of these stations are so far ahead."""
    error = pd.to_timedelta(log["activity"].map(seconds).fillna(0), unit="s").dt.as_unit("us")
    return log.assign(timestamp=log["timestamp"] + error)


def bare(log):
    return log[[name for name in COLUMNS if name in log]]


def errors(split, log):
    """How many trips hold two cases, and how many cases are in two trips."""
    pairs = pd.DataFrame({"trip": split["pid"], "case": log["pid"]}).drop_duplicates()
    return int(pairs["trip"].duplicated().sum()), int(pairs["case"].duplicated().sum())
