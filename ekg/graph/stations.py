"""A model as Station nodes and QUEUE edges."""

from ekg.graph.session import Transaction
from ekg.layout import UNLIMITED, Layout
from ekg.model import COMPLETE, START, SUFFIXES, Model

_STATION_KEYS = {"service", "recovery", "exact", "max_service", "fifo", "resource", "counted"}
_QUEUE_KEYS = {"travel", "max_travel", "fifo", "logged", "share"}


def write_stations(transaction: Transaction, log: str, model: Model) -> None:
    """Make these the stations of a log, in place of any that it had."""
    layout, activities = Layout.of(model), _activities(model)
    stations = [
        {
            "ID": name,
            "rid": model.rid(name),
            "servers": "unlimited" if servers == UNLIMITED else servers,
            **station.model_dump(mode="json", include=_STATION_KEYS),
            **activities[name],
        }
        for (name, station), servers in zip(
            model.stations.items(), layout.servers.tolist(), strict=True
        )
    ]
    queues = [
        {
            "source": int(layout.source[number]),
            "target": int(layout.target[number]),
            "properties": {
                "ID": queue.qid,
                "capacity": None if queue.capacity == "unlimited" else queue.capacity,
                **queue.model_dump(mode="json", include=_QUEUE_KEYS),
            },
        }
        for number, queue in enumerate(model.queues)
    ]
    transaction.run("model/delete", log=log)
    transaction.run("model/create", log=log, stations=stations, queues=queues)


def _activities(model: Model) -> dict[str, dict[str, list[str]]]:
    """The activities that mean each station, so that plain Cypher can find an event's station."""
    found: dict[str, dict[str, list[str]]] = {
        station: {"starts": [], "completes": [], "names": []} for station in model.stations
    }
    usual = [station + suffix for station in model.stations for suffix in ("", *SUFFIXES.values())]
    for name in dict.fromkeys([*model.activities, *usual]):
        if point := model.locate(name, START):
            fixed = point == model.locate(name, COMPLETE)
            found[point.station][f"{point.lifecycle}s" if fixed else "names"].append(name)
    return found
