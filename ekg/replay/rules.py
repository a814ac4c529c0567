"""The rules of a PQR system, each tested on all visits of a log at once."""

from collections.abc import Iterator

import numpy as np

from ekg.layout import NOWHERE
from ekg.replay.breaches import Breaches
from ekg.replay.journeys import COMPLETE, START, Journeys
from ekg.replay.network import NO_ROUTE
from ekg.replay.rivals import crowded_queues, crowded_stations, overtakes


def find_breaches(journeys: Journeys, slack: int) -> Iterator[Breaches]:
    """The broken rules of routes, times and places. Each may be short by `slack`."""
    yield from _services(journeys, slack)
    yield from _jumps(journeys, slack)
    yield from _named_queues(journeys)
    yield from _travels(journeys, slack)
    yield from crowded_stations(journeys, slack)
    yield crowded_queues(journeys, slack)
    yield from overtakes(journeys, slack)


def _services(journeys: Journeys, slack: int) -> Iterator[Breaches]:
    layout, station = journeys.network.layout, journeys.station
    took = journeys.time[:, COMPLETE] - journeys.time[:, START]
    least, most, exact = layout.service[station], layout.max_service[station], layout.exact[station]
    for rule, broken, demand, limit in [
        ("service", took < least - slack, "at least", least),
        ("exact", exact & (took > most + slack), "exactly", most),
        ("max_service", ~exact & (took > most + slack), "at most", most),
    ]:
        yield Breaches(
            rule,
            "case {pid} is served at {entity} in {took} s; that takes " + demand + " {limit} s",
            journeys.row[broken, COMPLETE],
            {"entity": (layout.stations, station[broken])},
            {"took": took[broken], "limit": limit[broken], "amount": np.abs(took - limit)[broken]},
        )


def _jumps(journeys: Journeys, slack: int) -> Iterator[Breaches]:
    """Cases that turn up at a station to which no queue leads from their last one."""
    stations, rides = journeys.network.layout.stations, journeys.rides
    jumps = rides[journeys.queue[rides] == NOWHERE]
    source, target = journeys.station[jumps - 1], journeys.station[jumps]
    least = journeys.network.least_between(source, target)
    took = journeys.time[jumps, START] - journeys.time[jumps - 1, COMPLETE]
    routed = least != NO_ROUTE
    spans = {"took": took, "least": least, "amount": least - took}
    for rule, broken, wording in [
        ("missing steps", routed, "case {pid} has no events between {source} and {entity}"),
        (
            "route",
            ~routed & (source != target),
            "case {pid} is at {entity} after {source}, but no route leads there",
        ),
        (
            "route",
            ~routed & (source == target),
            "case {pid} is seen at {entity} again, but no route leads back there",
        ),
        (
            "travel",
            routed & (took < least - slack),
            "case {pid} gets from {source} to {entity} in {took} s; that takes at least {least} s",
        ),
    ]:
        yield Breaches(
            rule,
            wording,
            journeys.nearest_row(jumps[broken], START),
            {"source": (stations, source[broken]), "entity": (stations, target[broken])},
            {name: span[broken] for name, span in spans.items() if rule == "travel"},
        )


def _named_queues(journeys: Journeys) -> Iterator[Breaches]:
    """Events whose qid is a queue of the model, but not the one that their case is on."""
    layout, visits = journeys.network.layout, np.arange(len(journeys.case))
    for half, end, taken in [
        (START, layout.target, journeys.queue),
        (COMPLETE, layout.source, np.roll(journeys.queue, -1)),
    ]:
        named = journeys.named_queue(visits, half)
        elsewhere = np.append(end, NOWHERE)[named] != journeys.station
        broken = (named != NOWHERE) & np.where(taken == NOWHERE, elsewhere, named != taken)
        yield Breaches(
            "queue",
            "case {pid} names the queue {entity} at {station}, but its route is not over it",
            journeys.row[broken, half],
            {
                "entity": (layout.queues, named[broken]),
                "station": (layout.stations, journeys.station[broken]),
            },
        )


def _travels(journeys: Journeys, slack: int) -> Iterator[Breaches]:
    layout, rides = journeys.network.layout, np.flatnonzero(journeys.queue != NOWHERE)
    queue = journeys.queue[rides]
    least, most, direct = (
        layout.travel[queue],
        layout.max_travel[queue],
        layout.capacity[queue] == 0,
    )
    longest = journeys.time[rides, START] - journeys.time[rides - 1, COMPLETE]
    shortest = journeys.longest[rides, START] - journeys.longest[rides - 1, COMPLETE]
    quick, slow = longest < least - slack, shortest > most + slack
    travels = "case {pid} travels {entity} in {took} s; that takes "
    waits = "case {pid} spends {took} s on {entity}, which has no room: it is a direct handover"
    for rule, broken, wording, took, limit in [
        ("travel", quick, travels + "at least {limit} s", longest, least),
        ("max_travel", slow & ~direct, travels + "at most {limit} s", shortest, most),
        ("capacity", slow & direct, waits, shortest, most),
    ]:
        yield Breaches(
            rule,
            wording,
            journeys.nearest_row(rides[broken], START),
            {"entity": (layout.queues, queue[broken])},
            {"took": took[broken], "limit": limit[broken], "amount": np.abs(took - limit)[broken]},
        )
