"""The stoppages, and the cases that they delayed, as tables."""

import numpy as np
import pandas as pd

from ekg.estimate.quick.course import Course
from ekg.estimate.quick.stops import Found, Stretch, as_rows
from ekg.estimate.steps import steps_of
from ekg.layout import Layout
from ekg.table import Ints, from_microseconds


def delayed_visits(course: Course, stops: list[Found], times: Ints) -> pd.DataFrame:
    """For each stop, the first visit of each case after a ride that was under way at its end."""
    legs, visits = course.legs, course.visits
    delayed = [np.zeros(0, np.int64)]
    stretches = as_rows([each.stop.stretch for each in stops], len(course.layout.queues))
    for (stop, _, which, _), stopped in zip(stops, stretches, strict=True):
        visit = steps_of(legs.first[which] // 2, legs.last[which] // 2)
        middle = stop.end - stop.length / 10  # not the very end, which is known only roughly
        visit = visit[(times[visit - 1, 0] < middle) & (times[visit, 0] >= middle)]
        delayed.append(np.sort(visit[stopped[visits.queue[visit]]]))
    numbers = np.repeat(np.arange(len(delayed)), [len(each) for each in delayed])
    return pd.DataFrame({"stoppage": numbers, "visit": np.concatenate(delayed)})


def stoppage_table(stops: list[Found], delayed: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """The table of `Repair.stoppages`. `delayed` is from `delayed_visits`."""
    stretches = [each.stop.stretch for each in stops]
    ordered = {stretch: _along_the_flow(stretch, layout) for stretch in set(stretches)}
    qids = [[layout.queues[queue] for queue in ordered[stretch]] for stretch in stretches]
    names = {stretch: _name(queues, layout) for stretch, queues in ordered.items()}
    start, end = np.array([each.stop[1:] for each in stops]).reshape(-1, 2).T
    return pd.DataFrame(
        {
            "stoppage": np.arange(1, len(stops) + 1),
            "stretch": pd.Series([names[stretch] for stretch in stretches], dtype="str"),
            "queues": pd.Series(qids, dtype=object),
            "start": from_microseconds(start.round(-3).astype(np.int64)),
            "end": from_microseconds(end.round(-3).astype(np.int64)),
            "cases": np.bincount(delayed["stoppage"], minlength=len(stops) + 1)[1:],
        }
    )


def _along_the_flow(stretch: Stretch, layout: Layout) -> list[int]:
    ordered: list[int] = []
    rest = list(stretch)
    while rest:
        fed = set(layout.target[rest])
        queue = next((queue for queue in rest if layout.source[queue] not in fed), rest[0])
        ordered.append(queue)
        rest.remove(queue)
    return ordered


def _name(queues: list[int], layout: Layout) -> str:
    """`a to d` for one belt, else the list of its queues."""
    sources, targets = layout.source[queues], layout.target[queues]
    if (sources[1:] == targets[:-1]).all():
        return f"{layout.stations[sources[0]]} to {layout.stations[targets[-1]]}"
    return ", ".join(layout.queues[queue] for queue in queues)
