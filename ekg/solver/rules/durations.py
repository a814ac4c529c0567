"""Least and greatest times: `service`, `travel`, `exact`, `max_service` and `max_travel`."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from ekg.durations import format_seconds
from ekg.layout import Layout
from ekg.solver.diagnosis.conflicts import Conflicts, Key, lowered, site_key, site_name
from ekg.solver.network import Arcs, Breach, Moves, Network
from ekg.solver.visits import FOREVER, NONE
from ekg.table import Ints

KEYS = (
    Key("service", False, timedelta(0), "the least service time at {} is too long", margin=True),
    Key("travel", True, timedelta(0), "the least travel time of {} is too long", margin=True),
    Key("exact", False, False, "the service time at {} is not exact"),
    Key("max_service", False, None, "the greatest service time at {} is too short"),
    Key("max_travel", True, None, "the greatest travel time of {} is too short"),
)


def constrain(network: Network, layout: Layout) -> None:
    """An arc forwards for the least time of each move, and one backwards for its greatest."""
    moves, most = network.moves, greatest(network.moves, layout)
    ends, capped = np.flatnonzero(moves.follows), np.flatnonzero(moves.follows & (most < FOREVER))
    network.arcs = Arcs.joined(
        network.arcs,
        Arcs(ends - 1, ends, moves.least[ends]),
        Arcs(capped, capped - 1, -most[capped]),
    )


def greatest(moves: Moves, layout: Layout) -> Ints:
    """The greatest time of each move, or FOREVER.

    A stay that the log cuts off counts for its least time, which is all that others can rely on.
    """
    most = moves.by_site(layout.max_service, layout.max_travel, FOREVER)
    cut = ~moves.whole & (moves.site != NONE)
    return np.where(cut, moves.least, np.where(moves.limited, most, FOREVER))


def explain(breach: Breach, layout: Layout, conflicts: Conflicts) -> bool:
    """A case took longer than the greatest times of all the sites between two of its events."""
    if breach.kind != "too slow":
        return False
    too_slow(breach.other, breach.row, breach.amount, breach.sites.tolist(), layout, conflicts)
    return True


def too_fast(
    before: int, row: int, amount: int, sites: Sequence[int], layout: Layout, conflicts: Conflicts
) -> None:
    """Report that between two rows a case passed these sites `amount` quicker than it can."""
    least, stations = np.append(layout.service, layout.travel), len(layout.stations)
    longest_first = sorted(sites, key=lambda site: -least[site])
    rules = ["service" if site < stations else "travel" for site in longest_first]
    text = (
        f"it goes from {conflicts.activity(before)} to {conflicts.activity(row)} "
        f"{format_seconds(amount)} s faster than the least {rules[0]} time allows"
    )
    minima = [
        (f"{site_key(layout, site)}.{rule}", int(least[site]))
        for site, rule in zip(longest_first, rules, strict=True)
    ]
    entity = site_name(layout, longest_first[0])
    conflicts.add(row, rules[0], text, entity, amount=amount, fix=lowered(minima, amount))


def too_slow(
    before: int, row: int, amount: int, sites: Sequence[int], layout: Layout, conflicts: Conflicts
) -> None:
    """Report that between two rows a case took `amount` longer than these sites allow."""
    most = np.append(layout.max_service, layout.max_travel)
    site = max(sites, key=lambda each: most[each])
    name, key = site_name(layout, site), site_key(layout, site)
    rule = "max_service" if site < len(layout.stations) else "max_travel"
    text = (
        f"it goes from {conflicts.activity(before)} to {conflicts.activity(row)} "
        f"{format_seconds(amount)} s slower than the greatest times allow"
    )
    fix = f"{key}.{rule}: {format_seconds(most[site] + amount)}"
    if rule == "max_service" and layout.model.stations[name].exact:
        rule, fix = "exact", f"{key}.exact: false"
        if len(sites) == 1:
            text = (
                f"it stays at {name} {format_seconds(amount)} s longer than the exact service time"
            )
    elif rule == "max_travel" and not layout.capacity[site - len(layout.stations)]:
        rule, fix = "capacity", f"{key}.capacity: 1"
    conflicts.add(row, rule, text, name, amount=amount, fix=fix)
