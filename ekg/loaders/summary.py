"""Say how a log was understood, and warn if the result can hardly be a plant's log."""

import numpy as np
import pandas as pd

from ekg.loaders.options import ReadOptions
from ekg.loaders.roles import Roles
from ekg.loaders.texts import as_text
from ekg.loaders.times.dates import DAY
from ekg.table import NO_TIME, Ints, to_microseconds

_YEAR = 366 * DAY
_TIME_FLAGS = "see --time, --date and --time-format"


def columns_taken(roles: Roles) -> str:
    """One line with the columns that were taken for case, activity, time and lifecycle."""
    headers, times = roles
    case = repr(headers["pid"]) if "pid" in headers else "none (--case names it)"
    step = repr(headers["lifecycle"]) if "lifecycle" in headers else None
    when = " to ".join(map(str, times.values())) or "none"
    if len(times) == 2:
        step = "a start and a complete from each row"
    elif step is None:
        usual = "a complete" if "end_time" in times else "a start"
        step = f"none (each row is {usual}, unless its activity says otherwise)"
    return f"case: {case}; activity: {headers['activity']!r}; time: {when}; lifecycle: {step}"


def tell(events: pd.DataFrame, cases: int, taken: list[str], options: ReadOptions) -> None:
    """Log the counts, the first and last time and the columns `taken`; then warn of what is odd."""
    times = to_microseconds(events["timestamp"])
    times = times[times != NO_TIME]
    activities = len(as_text(events["activity"]).unique())
    counts = [
        _counted(len(events), "event", "events"),
        _counted(activities, "activity", "activities"),
    ]
    if "pid" in events:
        counts.insert(1, _counted(cases, "case", "cases"))
    if len(times):
        counts.append(f"from {_shown(times.min())} to {_shown(times.max())} UTC")
    parts = f" in {len(options.parts):,} files or sheets" if options.parts else ""
    options.note("\n  ".join([", ".join(counts) + parts, *dict.fromkeys(taken)]))
    if len(times) > 1 and (doubt := _doubt_of_times(times)):
        options.warn(doubt)
    if "pid" in events and (doubt := _doubt_of_cases(events["pid"].count(), cases, activities)):
        options.warn(doubt)


def _counted(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"


def _shown(microseconds: int) -> str:
    return np.datetime_as_string(np.datetime64(int(microseconds), "us"), "s").replace("T", " ")


def _doubt_of_times(times: Ints) -> str | None:
    first, last = times.min(), times.max()
    if not (times[:1000] % DAY).any() and not (times % DAY).any():
        return f"all times are at midnight, so the time of day may be missing; {_TIME_FLAGS}"
    if first == last:
        return f"all events have the same time; {_TIME_FLAGS}" if len(times) > 2 else None
    if last < 10 * _YEAR:
        return (
            f"all times are in or near {_shown(first)[:4]}. That is fine for a clock that counts "
            f"from zero, as a simulation's does; otherwise {_TIME_FLAGS}"
        )
    if first > pd.Timestamp.now().value // 1000 + 20 * _YEAR:
        return f"all times are in {_shown(first)[:4]} or later; {_TIME_FLAGS}"
    if last - first > _YEAR:
        ordered = np.sort(times)
        gap = int(np.diff(ordered).argmax())
        if ordered[gap + 1] - ordered[gap] > max(_YEAR, 0.9 * (last - first)):
            return (
                f"no event lies between {_shown(ordered[gap])} and {_shown(ordered[gap + 1])}; the "
                f"{min(gap + 1, len(times) - gap - 1):,} on one side may have a wrong date"
            )
    return None


def _doubt_of_cases(events: int, cases: int, activities: int) -> str | None:
    if events == cases > 2:
        return "every case has one event, so the case id may be a row number; see --case"
    if cases == 1 and events > 10 * max(activities, 2):
        return "all events are of one case, so the case id may be something else; see --case"
    return None
