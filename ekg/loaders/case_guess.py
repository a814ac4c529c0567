"""Choose the case among columns that only hint at it. A case goes from activity to activity."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ekg.errors import LogError
from ekg.loaders.headers import ROLES, listed
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import as_text, sample, to_flags
from ekg.loaders.times.kinds import kind_of

_JUDGED_ROWS = 5000
_MOST_VISITS = 2.5  # a start and a complete at each activity, and now and then a second try


class _Behaviour(NamedTuple):
    """How the events with one value in a column behave, on average."""

    moves: float  # the share of values that are seen at several activities
    visits: float  # rows for each value and activity
    is_counter: bool

    @property
    def may_be_case(self) -> bool:
        return self.moves > 0 and not self.is_counter


def guess_case(
    frame: pd.DataFrame, hinted: list[str], others: list[str], activity: str, options: ReadOptions
) -> str | None:
    """The best of the `hinted` headers, or None if that is in doubt.

    Raises if all of them only look like a case, and one of the `others` behaves like one.
    """
    if len(frame) < 2 or len(hinted) + len(others) == 1:
        return _by_name(frame, hinted, options)
    seen = {header: _behaviour(frame[header], frame[activity]) for header in hinted}
    fitting = [header for header in hinted if seen[header].may_be_case]
    if fitting:
        # An order or a product type holds many parts, and so comes to each station again and again.
        fewest = min(seen[header].visits for header in fitting)
        finest = [header for header in fitting if seen[header].visits < 1.4 * fewest]
        _warn_of_finer(frame, finest[0], fewest, others, activity, options)
        return _by_name(frame, finest, options)
    if len(frame) > 2 and (rivals := _rivals(frame, others, activity)):
        raise _only_named_so(hinted, rivals)
    return _by_name(
        frame, [name for name in hinted if not seen[name].is_counter] or hinted, options
    )


def doubt_case(
    frame: pd.DataFrame, named: str, hinted: list[str], activity: str, options: ReadOptions
) -> None:
    """Refuse or warn if the column that is `named` the case behaves less like one than another."""
    if not hinted or len(frame) <= 2 or ":" in named:  # XES and OCEL leave no doubt
        return
    if (seen := _behaviour(frame[named], frame[activity])).may_be_case:
        _warn_of_finer(frame, named, seen.visits, hinted, activity, options)
    elif rivals := _rivals(frame, hinted, activity):
        raise _only_named_so([named], rivals)


def _only_named_so(headers: list[str], rivals: list[str]) -> LogError:
    return LogError(
        f"column {listed(headers)} is named like a case id, but no value of it goes from one "
        f"activity to another, as those of {listed(rivals)} do; name the case with --case"
    )


def _warn_of_finer(
    frame: pd.DataFrame,
    case: str,
    visits: float,
    others: list[str],
    activity: str,
    options: ReadOptions,
) -> None:
    """An order or a product type holds several parts, each of which may be the real case."""
    if visits < 2:
        return
    top = frame.head(_JUDGED_ROWS)
    finer = [
        name
        for name in _rivals(frame, others, activity)
        if visits > _MOST_VISITS
        or top.groupby(name)[case].nunique().max() == 1 < top[name].nunique() / top[case].nunique()
    ]
    if finer:
        options.warn(
            f"each value of {case!r} comes to the same activity again and again; if "
            f"{listed(finer)} is the case, name it with --case"
        )


def _by_name(frame: pd.DataFrame, headers: list[str], options: ReadOptions) -> str | None:
    ranks = {header: ROLES["pid"].rank(header) or 0 for header in headers}
    first, *tied = (header for header in headers if ranks[header] == min(ranks.values()))
    if all(_same_groups(frame[first], frame[other]) for other in tied):
        return first
    options.warn(f"the case may be any of {listed([first, *tied])}; name one with --case")
    return None


def _same_groups(one: "pd.Series[Any]", other: "pd.Series[Any]") -> bool:
    codes = (pd.factorize(as_text(column).to_pandas())[0] for column in (one, other))
    return np.array_equal(*codes)


def _rivals(frame: pd.DataFrame, headers: list[str], activity: str) -> list[str]:
    filled = [header for header in headers if is_filled(frame[header])]
    plain = [header for header in filled if kind_of(frame[header]) in (None, "number")]
    seen = {header: _behaviour(frame[header], frame[activity]) for header in plain}
    return [
        header
        for header, each in seen.items()
        if each.moves >= 0.5 and each.visits <= _MOST_VISITS and not each.is_counter
    ]


def is_filled(column: "pd.Series[Any]") -> bool:
    """Whether nearly every row has a value, as it has a case."""
    return bool(column.count() >= 0.8 * len(column))


def _behaviour(column: "pd.Series[Any]", activities: "pd.Series[Any]") -> _Behaviour:
    ids = as_text(column)
    rows = to_flags(pc.is_in(ids, as_text(sample(column, 200))))
    pairs = pd.DataFrame(
        {"id": ids.filter(rows).to_pandas(), "at": as_text(activities[rows]).to_pandas()}
    )
    # The median leaves aside an id such as NOREAD, which is seen everywhere.
    by_id = pairs.groupby("id")["at"].agg(["size", "nunique"])
    steps = pd.to_numeric(ids[:1000].to_pandas(), errors="coerce").diff().iloc[1:]
    return _Behaviour(
        moves=float((by_id["nunique"] > 1).mean()),
        visits=float((by_id["size"] / by_id["nunique"].clip(lower=1)).median()),
        is_counter=len(steps) > 1 and max((steps == 1).mean(), (steps == -1).mean()) > 0.9,
    )
