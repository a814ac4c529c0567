"""Sightings and routes, written out as visits.

The *skeleton* has only the visits that are on every fitting route; windows are proved on it, so no
guess can narrow one. The *full* traffic has a chosen route for every link.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ekg.layout import Layout
from ekg.solver.align.routes import Route, Router, path_time
from ekg.solver.align.sightings import Sightings
from ekg.solver.bounds.uses import Uses
from ekg.solver.network import Moves, Network, Slots
from ekg.solver.rules import build_network
from ekg.solver.visits import COMPLETE, FOREVER, NONE, START, Visits
from ekg.table import NO_TIME, Flags, Ints

Choices = Mapping[int, tuple[int, ...]]
"""For some links, the option taken in each section. Every other link takes the quickest."""


Resource = tuple[bool, int]
"""A station (true) or a queue, and its number."""


class Move(NamedTuple):
    """From one event to the next: through a station, or along a queue."""

    serves: bool
    number: int
    least: int

    @property
    def resource(self) -> Resource:
        """The station or queue."""
        return self.serves, self.number


@dataclass
class Traffic:
    """The visits of all cases, with what is sure and what is guessed of each."""

    layout: Layout
    visits: Visits
    spot: Ints
    """Each sighting's event, numbered 2 * visit + lifecycle."""
    real: Flags
    """(n, 2): false for the half of a visit that lies outside what the log covers."""
    sure: Flags
    """(n, 2): the event is in the skeleton."""
    guessed_queue: Flags
    guessed_stay: Flags
    """The case is taken to have stayed in the station, though it had time for a lap."""
    limited: Flags
    """(n, 2): the greatest time holds for the ride to the visit, and for its stay."""
    shared: Flags
    """The visit has to take turns with the others at its station."""
    unread: Slots
    """The times of the events with no case, by sensor."""

    def __len__(self) -> int:
        return len(self.visits)

    @cached_property
    def moves(self) -> Moves:
        """Point 2 * v is the start of visit v, and the next point is its complete."""
        visits, stations = self.visits, len(self.layout.stations)
        rides = visits.queue != NONE

        def both(of_rides: Any, of_stays: Any) -> Any:
            return np.column_stack([of_rides, of_stays]).ravel()

        return Moves(
            follows=both(visits.follows, np.ones(len(visits), bool)),
            site=both(np.where(rides, stations + visits.queue, NONE), visits.station),
            least=both(visits.travel, visits.service),
            limited=self.limited.ravel(),
            shared=both(rides & self.shared & np.roll(self.shared, 1), self.shared),
            real=self.real.ravel(),
            hidden=(self.real & (visits.row == NONE)).ravel(),
        )

    @cached_property
    def network(self) -> Network:
        """What the rules of the model say of these visits."""
        bounds = self.visits.earliest.ravel(), self.visits.latest.ravel()
        return build_network(self.moves, *bounds, self.layout, self.unread)

    @cached_property
    def uses(self) -> Uses:
        """The uses of resources in the network."""
        return Uses.of(self.network)

    def without(self, which: Flags) -> Self:
        """The same traffic, in which some visits take no turns."""
        return replace(self, shared=self.shared & ~which)


class _Arrival(NamedTuple):
    queue: int
    station: int
    travel: int
    sure: bool = True
    guessed_queue: bool = False


def skeleton(seen: Sightings, router: Router) -> Traffic:
    """The visits that each case has made, whichever of its routes it took."""
    templates = [_sure_arrivals(router.layout, route) for route in router.routes]
    traffic = _written_out(seen, router, templates, seen.route)
    # A start and a complete with room for a lap between them may belong to two visits.
    unsettled = traffic.spot[_may_stay_or_leave(seen, router)] // 2
    traffic.shared[unsettled] = traffic.limited[unsettled, COMPLETE] = False
    return traffic


def full_traffic(seen: Sightings, router: Router, choices: Choices) -> Traffic:
    """The visits of each case along the chosen routes."""
    plans = {(number, (0,) * len(route)): number for number, route in enumerate(router.routes)}
    template = seen.route.copy()
    for link, options in choices.items():
        template[link] = plans.setdefault((int(seen.route[link]), options), len(plans))
    templates = [_arrivals(router.layout, router.routes[route], taken) for route, taken in plans]
    traffic = _written_out(seen, router, templates, template)
    links = np.flatnonzero(_may_stay_or_leave(seen, router))
    leaves = traffic.spot[links] - traffic.spot[links - 1] > 1
    laps = links[leaves]
    traffic.guessed_stay[traffic.spot[links[~leaves]] // 2] = True
    traffic.sure[traffic.spot[laps - 1] // 2, COMPLETE] = False
    traffic.sure[traffic.spot[laps] // 2, START] = False
    # A case that was set aside may fit none of its routes.
    traffic.limited[~traffic.visits.trusted & (traffic.guessed_queue | traffic.guessed_stay)] = (
        False
    )
    return traffic


def _may_stay_or_leave(seen: Sightings, router: Router) -> Flags:
    either = [() in route[0].options and not route[0].certain for route in router.routes]
    return np.array(either)[seen.route]


def _arrivals(layout: Layout, route: Route, taken: tuple[int, ...]) -> list[_Arrival]:
    return [
        _Arrival(
            queue,
            NONE if queue == NONE else layout.target[queue],
            0 if queue == NONE else layout.travel[queue],
            section.certain or hop == len(section.options[option]),
            not section.certain,
        )
        for section, option in zip(route, taken, strict=True)
        for hop, queue in enumerate(section.options[option], 1)
    ]


def _sure_arrivals(layout: Layout, route: Route) -> list[_Arrival]:
    arrivals: list[_Arrival] = []
    for section in route:
        if section.certain:
            arrivals += _arrivals(layout, (section,), (0,))
        elif quickest := section.options[0]:
            arrivals.append(
                _Arrival(NONE, layout.target[quickest[-1]], path_time(layout, quickest))
            )
    return arrivals


def _written_out(
    seen: Sightings, router: Router, templates: list[list[_Arrival]], template: Ints
) -> Traffic:
    layout, lengths = router.layout, np.array([len(each) for each in templates])
    table = np.array([arrival for each in templates for arrival in each], np.int64).T
    count = lengths[template]
    arrived = np.cumsum(count) - 1
    link = np.repeat(np.arange(len(count)), count)
    entry = np.arange(len(link)) + (np.cumsum(lengths)[template] - 1 - arrived)[link]
    queue, station, travel = (column[entry] for column in table[:3])
    sure, guessed_queue = (column.astype(bool)[entry] for column in table[3:])
    station[arrived] = seen.station
    spot = 2 * arrived + seen.complete

    def at_spots(values: Ints, elsewhere: int) -> Ints:
        spread = np.full(2 * len(link), elsewhere, np.int64)
        spread[spot] = values
        return spread.reshape(-1, 2)

    # A visit's service lies in the link that holds its complete.
    served_in = link.copy()
    served_in[arrived[~seen.complete]] = np.flatnonzero(~seen.complete) + 1
    waived = np.append(seen.waived, False)
    trusted = ~(seen.doubted & np.roll(seen.doubted, 1))[link]
    trusted[arrived] = True
    trusted[arrived[seen.doubted]] = False
    visits = Visits(
        case=seen.case[link],
        station=station,
        queue=queue,
        service=np.where(waived[served_in], 0, layout.service[station]),
        travel=np.where(waived[link], 0, travel),
        row=at_spots(seen.row, NONE),
        logged=at_spots(seen.logged, NO_TIME),
        earliest=at_spots(seen.earliest, -FOREVER),
        latest=at_spots(seen.latest, FOREVER),
        trusted=trusted,
        certain=sure,
    )
    real = np.ones((len(link), 2), bool)
    opens = seen.route == 0
    real[arrived[opens & seen.complete], START] = False
    real[arrived[np.roll(opens, -1) & ~seen.complete], COMPLETE] = False
    limited = ~np.column_stack([waived[link], waived[served_in]])
    both = np.column_stack([sure, sure])
    guesses = guessed_queue, np.zeros_like(guessed_queue)
    return Traffic(
        layout, visits, spot, real, both, *guesses, limited, trusted.copy(), router.unread
    )
