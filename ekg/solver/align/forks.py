"""The places where a case had several ways to go."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ekg.layout import Layout
from ekg.solver.align.routes import Router, Section
from ekg.solver.align.sightings import Sightings
from ekg.solver.align.traffic import Move, Traffic
from ekg.solver.network import Moves
from ekg.solver.sorting import grouped
from ekg.solver.visits import NONE
from ekg.table import Ints

Way = list[Move]


class Fork(NamedTuple):
    """One uncertain section of one route, with all the links that have it."""

    section: Section
    position: int
    links: Ints
    enter: Ints
    """The skeleton event after which each link is in the section; the next event ends it."""
    ways: list[Way]
    least: list[int]
    """What a case does on each option, and the least time that takes."""


def moves_along(ways: Sequence[Way], layout: Layout) -> Moves:
    """Each way as a case of its own: a first point, and one after each move."""
    stations = len(layout.stations)
    site = np.array(
        [at for way in ways for at in (NONE, *(m.number + stations * (not m.serves) for m in way))]
    )
    least = np.concatenate([layout.service, layout.travel, [0]])[site]
    always = np.ones(len(site), bool)
    return Moves(site != NONE, site, least, always, site != NONE, always, always.copy())


def forks(seen: Sightings, router: Router, skeleton: Traffic) -> Iterator[Fork]:
    """The forks of one route come together, in its order."""
    layout = router.layout
    serve = [Move(True, *each) for each in enumerate(layout.service.tolist())]
    hops = [
        (Move(False, queue, travel), serve[layout.target[queue]])
        for queue, travel in enumerate(layout.travel.tolist())
    ]

    def ways(section: Section, station: int) -> list[Way]:
        along = [[move for queue in path for move in hops[queue]] for path in section.options]
        if section.options[0]:
            return [way[:-1] for way in along]
        # Between a start and a complete at one station: it stayed, or it went round.
        return [[serve[station], *way] for way in along]

    uncertain = np.array([not all(each.certain for each in route) for route in router.routes])
    for links in grouped(np.flatnonzero(uncertain[seen.route]), seen.route):
        visit = skeleton.spot[links - 1] // 2
        for position, section in enumerate(router.routes[seen.route[links[0]]]):
            if not section.certain:
                options = ways(section, skeleton.visits.station[visit[0]])
                least = [sum(move.least for move in way) for way in options]
                yield Fork(
                    section, position, links, 2 * visit + bool(section.options[0]), options, least
                )
            visit = visit + (len(section.options[0]) if section.certain else 1)
