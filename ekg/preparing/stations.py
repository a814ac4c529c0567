"""The stations that a log names, for where there is no model yet."""

import pandas as pd

from ekg.errors import LogError
from ekg.loaders import ModelOrPath, Source, as_event_table, as_model
from ekg.model import SUFFIXES, Activity, Lifecycle, Model, Station
from ekg.table import observed_part, source_of


def log_and_model(events: Source, model: ModelOrPath | None) -> tuple[pd.DataFrame, Model]:
    """The observed events, and the model: the one given, else the log's stations with no queues."""
    events = observed_part(as_event_table(events))
    if model is not None:
        return events, as_model(model)
    if "pid" not in events:
        raise LogError(f"{source_of(events)} has no case column; name it with --case")
    if events.empty:
        raise LogError(f"{source_of(events)} has no events")
    return events, name_stations(events)


def name_stations(events: pd.DataFrame) -> Model:
    """A model with no queues, in which every activity of the log has its station."""
    names = set(events["activity"].unique())
    meanings = {name: _by_suffix(name, names) for name in sorted(names)}
    resource: dict[str, str] = {}
    for name, (station, rid) in _resources(events, meanings).items():
        meanings[name] = Activity(station=station, lifecycle=meanings[name].lifecycle)
        resource |= {station: rid} if station != rid else {}
    stations = dict.fromkeys(meaning.station for meaning in meanings.values())
    plain = Model(stations={name: Station(resource=resource.get(name)) for name in stations})
    own = {name: meant for name, meant in meanings.items() if not _implied(plain, name, meant)}
    return plain.model_copy(update={"activities": own})


def _by_suffix(name: str, names: set[str]) -> Activity:
    """`scan_s` is the start of `scan`, unless nothing else in the log is named in that style."""
    step: Lifecycle
    for step, suffix in SUFFIXES.items():
        if name.endswith(suffix) and (stem := name.removesuffix(suffix)):
            partners = {stem, *(stem + each for each in SUFFIXES.values())} - {name}
            if partners & names or all(each.endswith(tuple(SUFFIXES.values())) for each in names):
                return Activity(station=stem, lifecycle=step)
    return Activity(station=name)


def _resources(events: pd.DataFrame, meanings: dict[str, Activity]) -> dict[str, tuple[str, str]]:
    """Each activity's station and rid, if no activity has two rids.

    A rid is one station, unless the column `station` parts it, or one case takes two steps there.
    """
    rids = _by_activity(events, "rid")
    if not rids:
        return {}
    stations = _by_activity(events, "station")
    named = {(stations[name], rid) for name, rid in rids.items() if name in stations}
    if stations.keys() >= rids.keys() and len(dict(named)) == len(named):
        return {name: (stations[name], rid) for name, rid in rids.items()}
    steps = events[[key for key in ("pid", "rid", "activity", "lifecycle") if key in events]]
    steps = steps.dropna(subset=["pid", "rid"]).drop_duplicates()
    half = steps["activity"].map({name: to.lifecycle or "" for name, to in meanings.items()})
    steps = steps.assign(activity=half)
    shared = set(steps.loc[steps.duplicated(), "rid"])
    return {
        name: (meanings[name].station if rid in shared else rid, rid) for name, rid in rids.items()
    }


def _by_activity(events: pd.DataFrame, column: str) -> dict[str, str]:
    """Each activity's value in a column, if no activity has two."""
    if column not in events or events[column].dtype == object:
        return {}
    pairs = events[["activity", column]].dropna().drop_duplicates().astype("str")
    return dict(pairs.itertuples(index=False)) if pairs["activity"].is_unique else {}


def _implied(model: Model, name: str, meaning: Activity) -> bool:
    point = model.locate(name)
    return point == (meaning.station, meaning.lifecycle or "start")
