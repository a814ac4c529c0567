"""The limits that a log shows: servers, ovens, shared resources and capacities; and the shares."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ekg.durations import clock_tick
from ekg.fitting.crowding import Resource, Uses, handovers
from ekg.fitting.hindrance import never_awaited, room_since
from ekg.fitting.margins import reach
from ekg.fitting.sharing import ENOUGH_CLASHES, shared_resources
from ekg.fitting.stays import stays
from ekg.layout import NOWHERE, Layout
from ekg.model import Model

# So few exceptions to a rule are more likely misreads than the way the plant works.
RARE, RARE_SHARE = 3, 0.01
# An oven is judged by at least so many cases that entered before the one ahead had left.
OVEN_CASES = 100
SHUFFLES = 10


class Limit(NamedTuple):
    """A key for the model, and why."""

    part: Literal["stations", "queues"]
    numbers: list[int]
    key: str
    value: Any
    evidence: str


class Excess(NamedTuple):
    """A few cases more than a limit that would else hold."""

    entity: str
    places: int
    positions: list[int]


@dataclass(frozen=True)
class Limits:
    """What `find_limits` found."""

    found: list[Limit]
    excesses: list[Excess]
    never_awaited: set[int]
    """The stations for which no case is seen waiting, so that nothing shows what they can do."""
    room_since: "pd.Series[int]"
    """By position in the log: for how long the place that the event takes was free."""

    def applied(self, model: Model) -> Model:
        """The model with these keys."""
        parts: dict[str, list[Any]] = {
            "stations": list(model.stations.values()),
            "queues": list(model.queues),
        }
        for part, numbers, key, value, _ in self.found:
            for number in numbers:
                parts[part][number] = parts[part][number].model_copy(update={key: value})
        stations = dict(zip(model.stations, parts["stations"], strict=True))
        return model.model_copy(update={"stations": stations, "queues": tuple(parts["queues"])})


def find_limits(seen: pd.DataFrame, layout: Layout, drop_rare: bool, shares: bool) -> Limits:
    """The limits that these sightings show, for the keys that the layout does not state.

    With `drop_rare`, a limit is written although a few cases break it.
    """
    at, on = stays(seen, layout)
    search = _Search(layout, drop_rare, [], [])
    by_station = {int(rows["station"].iloc[0]): Uses.of(rows) for _, rows in at.groupby("station")}
    resources, tick = search.resources(by_station), clock_tick(seen["time"].to_numpy())
    rides = on[on["whole"] & (on["queue"] != NOWHERE)]
    room = room_since(resources, rides)
    for station, uses in by_station.items():
        if resources[station].places > 1 and not _states(layout, station, "fifo"):
            search.found.extend(_oven(station, uses.rows[uses.rows["whole"]], room, tick))
    for _, rows in rides.groupby("queue"):
        queue, source, target = rows[["queue", "source", "station"]].iloc[0].tolist()
        stated = "capacity" in layout.model.queues[queue].model_fields_set
        # One robot at both ends ties the entries to the exits, whatever the queue holds.
        if not stated and target in resources and resources[target] is not resources.get(source):
            search.capacity(queue, rows, resources[target])
    if shares:
        search.found.extend(_shares(on, layout))
    idle = set(never_awaited(resources, tick))
    return Limits(search.found, search.excesses, idle, room)


@dataclass(frozen=True)
class _Search:
    layout: Layout
    drop_rare: bool
    found: list[Limit]
    excesses: list[Excess]

    def resources(self, by_station: dict[int, Uses]) -> dict[int, Resource]:
        """Find the shared resources and the servers. Returns the resource of each station."""
        layout = self.layout
        resources: dict[int, Resource] = {}

        def together(stations: list[int]) -> Uses:
            if len(stations) == 1:
                return by_station[stations[0]]
            return Uses.of(pd.concat(by_station[each].rows for each in stations))

        free = {
            station: uses
            for station, uses in by_station.items()
            if np.count_nonzero(layout.resource == layout.resource[station]) == 1
            and not (_states(layout, station, "resource") or _states(layout, station, "servers"))
        }
        for group in shared_resources(free):
            name = "+".join(layout.stations[each] for each in group.stations)
            while name in {*layout.stations, *layout.resources}:
                name += "'"
            held = "one case" if group.servers == 1 else f"{group.servers} cases"
            evidence = (
                f"together they never held more than {held}, though chance would have had them do"
                f" so {group.clashes:,} times; {group.waits:,} waiting cases started at one just as"
                " a case left another"
            )
            self._add("stations", group.stations, "resource", name, evidence)
            if group.servers > 1:
                self._add("stations", group.stations, "servers", group.servers, "as for resource")
            shared = Resource(together(group.stations), group.servers)
            resources |= dict.fromkeys(group.stations, shared)
        for number, name in enumerate(layout.resources):
            members = np.flatnonzero(layout.resource == number).tolist()
            if stations := [each for each in members if each in by_station.keys() - resources]:
                uses, places = together(stations), int(layout.servers[members[0]])
                if not any(_states(layout, each, "servers") for each in members):
                    places = self._servers(name, members, uses)
                resources |= dict.fromkeys(stations, Resource(uses, places))
        return resources

    def capacity(self, queue: int, rides: pd.DataFrame, target: Resource) -> None:
        """Find the capacity of a queue, if it binds."""
        gaps = np.diff(np.sort(rides["end"]))
        uses = Uses.of(rides, max(target.uses.pace, np.quantile(gaps, 0.1) if len(gaps) else 0))
        if (uses.end == uses.begin).all():
            taker = handovers(target.uses.begin, target.uses.end, target.places).taker
            came_by = target.uses.rows["queue"].to_numpy()[taker] == queue
            if waits := target.uses.waits_for_room(target.places, came_by):
                evidence = f"no case spent time on it, and {waits:,} were held before it instead"
                self._add("queues", [queue], "capacity", 0, evidence)
        elif bound := self._binding(self.layout.queues[queue], uses, single=False):
            places, waits = bound
            evidence = f"{waits:,} of {len(rides):,} cases were held before it until one left it"
            self._add("queues", [queue], "capacity", places, evidence)

    def _servers(self, name: str, stations: list[int], uses: Uses) -> int:
        if uses.peak(uses.jitter) == 1:
            return 1
        places, waits = self._binding(name, uses, single=True) or (uses.peak(), 0)
        if waits and places > 1:
            evidence = (
                f"{waits:,} of {len(uses.begin):,} cases waited with all of them taken, and started"
                " just as one fell free"
            )
            self._add("stations", stations, "servers", places, evidence)
        elif places > 1:
            evidence = f"it held up to {places:,} cases, but the log does not show that it was full"
            self._add("stations", stations, "servers", "unlimited", evidence)
        return places

    def _binding(self, name: str, uses: Uses, single: bool) -> tuple[int, int] | None:
        """The number of places that binds, and how many cases show it. `single`: 1 needs none."""
        levels = uses.levels(uses.jitter)
        for places in dict.fromkeys([uses.peak(), int(levels.max())]):
            if waits := uses.waits_for_room(places):
                return places, waits
        rare = max(RARE, int(RARE_SHARE * len(levels)))
        places = int(np.sort(levels)[max(len(levels) - rare - 1, 0)])
        if places < levels.max():
            waits = uses.waits_for_room(places)
            if waits or (single and places == 1):
                positions = sorted(uses.rows["position"][levels > places])
                self.excesses.append(Excess(name, places, positions))
                return (places, waits) if self.drop_rare else None
        return None

    def _add(self, *limit: Any) -> None:
        self.found.append(Limit(*limit))


def _states(layout: Layout, station: int, key: str) -> bool:
    keys = layout.model.stations[layout.stations[station]]
    return key in keys.model_fields_set and getattr(keys, key) is not None


def _oven(station: int, visits: pd.DataFrame, room: "pd.Series[int]", tick: int) -> Iterator[Limit]:
    """`fifo`, if no case overtook although some should have."""
    begin, end = visits["begin"].to_numpy(), visits["end"].to_numpy()

    def overtakes(leaving: Any, by: int = 0) -> int:
        ranked = leaving[np.lexsort((leaving, begin))]
        return int(np.count_nonzero(ranked < np.maximum.accumulate(ranked) - by))

    joined = np.count_nonzero((begin[1:] < end[:-1]) & (begin[1:] > begin[:-1]))
    if joined < OVEN_CASES or overtakes(end):
        return
    # Cases that wait for room behind a pool leave in order too, so their stays prove nothing.
    lag = room.reindex(visits["last"])
    blocked = (lag <= lag.min() + 2 * tick).to_numpy()
    own = (end - begin)[~blocked | blocked.all()]
    random = np.random.default_rng(0)
    by_chance = np.mean(
        [overtakes(begin + random.choice(own, len(begin)), tick) for _ in range(SHUFFLES)]
    )
    evidence = f"{joined:,} cases entered behind another, and none overtook"
    # If the gaps between the exits thin out towards zero, a longer log would show an overtake. In
    # an oven they keep their distance, or pile up where a slow case has held up those behind it.
    gaps = np.sort(np.diff(np.sort(end)))
    # Steady machines pile up too, behind a belt that stands.
    piled_up = gaps[RARE - 1] - gaps[0] <= tick and np.median(own) - own.min() > 2 * tick
    if by_chance >= ENOUGH_CLASHES and (piled_up or max(reach(gaps), tick) < gaps[0]):
        evidence += f", though {by_chance:,.0f} would have if their stays were independent"
        yield Limit("stations", [station], "fifo", True, evidence)
    else:  # like machines side by side look the same, until one of them fails
        evidence += ", but that may be chance; if none can, write fifo: true"
        yield Limit("stations", [station], "fifo", False, evidence)


def _shares(rides: pd.DataFrame, layout: Layout) -> Iterator[Limit]:
    """The share of each queue at a fork, if the log shows the queue of each case that left it."""
    for _, rows in rides.groupby("source"):
        queues = np.flatnonzero(layout.source == rows["source"].iloc[0]).tolist()
        if len(queues) > 1 and (rows["queue"] != NOWHERE).all():
            counts = rows["queue"].value_counts()
            for queue in queues:
                count = int(counts.get(queue, 0))
                share = float(f"{count / len(rows):.3g}")
                yield Limit("queues", [queue], "share", share, f"{count:,} of {len(rows):,} cases")
