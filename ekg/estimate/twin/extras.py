"""The distributions of the twin as a table, and the `extra_` keys of a model that hold them.

The table has a row for each station's service, then for each station's recovery, then for each
queue's travel. Its columns are the fields of `ekg.model.Extra`, in µs. A row of NaN is unknown.
"""

from datetime import timedelta

import numpy as np

from ekg.durations import MICROSECOND, SECOND
from ekg.estimate.steps import Floats, headroom
from ekg.estimate.truth import Truth
from ekg.layout import Layout
from ekg.model import Extra, Model
from ekg.solver.visits import NONE
from ekg.table import NO_TIME, Flags, Ints

MEAN, SD, HOLD_SHARE, HOLD_MEAN = range(4)


def rows_of(station: Ints, queue: Ints, layout: Layout) -> Ints:
    """(3, visits): the rows of each visit's service, recovery and travel; NONE for no queue."""
    count = len(layout.stations)
    return np.array([station, count + station, np.where(queue == NONE, NONE, 2 * count + queue)])


def stated_extras(model: Model) -> Floats:
    """The table that a model states."""

    def row(extra: Extra | None) -> list[float]:
        if extra is None:
            return [np.nan] * 4
        sd = extra.mean if extra.sd is None else extra.sd
        mean, spread, hold = (each / MICROSECOND for each in (extra.mean, sd, extra.hold_mean))
        return [mean, spread, extra.hold_share, hold]

    extras = [each.extra_service for each in model.stations.values()]
    extras += [each.extra_recovery for each in model.stations.values()]
    return np.array([row(each) for each in (*extras, *(at.extra_travel for at in model.queues))])


def with_extras(model: Model, table: Floats) -> Model:
    """The model with these distributions, to three digits, wherever it states none."""

    def extra(row: int) -> Extra | None:
        mean, sd, share, hold = (float(f"{each:.3g}") for each in table[row])
        if np.isnan(mean):
            return None
        times = {"mean": mean, "sd": sd if mean else None, "hold_mean": hold * (share > 0)}
        keys = {key: timedelta(seconds=at / SECOND) for key, at in times.items() if at is not None}
        return Extra(**keys, hold_share=share)

    count = len(model.stations)
    stations = {
        name: at.model_copy(
            update={
                "extra_service": at.extra_service or extra(row),
                "extra_recovery": at.extra_recovery or extra(count + row),
            }
        )
        for row, (name, at) in enumerate(model.stations.items())
    }
    queues = tuple(
        at.model_copy(update={"extra_travel": at.extra_travel or extra(row)})
        for row, at in enumerate(model.queues, 2 * count)
    )
    return model.model_copy(update={"stations": stations, "queues": queues})


def measured_extras(truth: Truth, layout: Layout) -> Floats:
    """The table that a complete log shows.

    A step that ends just as a place ahead comes free was waiting, so its own time was shorter.
    """
    station, queue, (start, complete) = truth.station, truth.queue, truth.time.T.astype(float)
    start, complete = (
        np.where(start == NO_TIME, complete - layout.service[station], start),
        np.where(complete == NO_TIME, start + layout.service[station], complete),
    )
    rested, left = complete + layout.recovery[station], np.roll(complete, 1)
    idle = headroom(layout.resource[station], start, rested, layout.servers[station])[0]
    travel = np.where(queue == NONE, np.inf, start - left - np.append(layout.travel, 0)[queue])
    capacity = np.append(layout.capacity, len(queue))[queue]
    room = np.where(capacity == 0, idle, headroom(queue, left, start, capacity)[0])
    values = np.array([complete - start - layout.service[station], idle, travel]).clip(0)
    waited = np.array([np.roll(room, -1) <= 0, (travel <= idle) | (queue == NONE), idle < travel])
    rows = np.where(np.isfinite(values), rows_of(station, queue, layout), NONE)
    table = np.full((2 * len(layout.stations) + len(layout.queues), 4), np.nan)
    for row in np.unique(rows[rows != NONE]):
        table[row] = _distribution(values[rows == row], waited[rows == row])
    return table


def _distribution(values: Floats, shorter: Flags) -> list[float]:
    """A row of the table, by Kaplan and Meier's estimate for values of which some are too high."""
    order = np.lexsort((~shorter, values))
    values, exact = np.append(0, values[order]), ~shorter[order]
    below = np.append(np.cumprod((1 - exact / np.arange(1, len(values)))[::-1])[::-1], 1)
    median, high = values[np.searchsorted(below, [0.5, 0.9])]
    weight, usual = np.diff(below, prepend=0), values <= high + 3 * (high - median)
    mean = np.average(values[usual], weights=weight[usual])
    sd = np.average((values[usual] - mean) ** 2, weights=weight[usual]) ** 0.5
    share = weight[~usual].sum()
    return [mean, sd, share, weight[~usual] @ (values[~usual] - mean) / share if share else 0.0]
