"""The findings in plain words, for the command and the report alike."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

# The runner-up is named if it was the bottleneck for this share of the winner's time.
CLOSE = 0.75
# A bottleneck that works less of its time than this does not limit the output.
BUSY = 0.5


def percent(share: float) -> str:
    """A share from 0 to 1 as whole per cent."""
    return f"{100 * share:.0f}%"


def percent_with_range(share: float, least: float, most: float) -> str:
    """`54% (48-60)`, or `54%` where the windows leave no doubt."""
    low, high = (f"{100 * each:.0f}" for each in (least, most))
    return percent(share) if low == high else f"{percent(share)} ({low}-{high})"


def hold_sentence(hold: dict[Hashable, Any]) -> str:
    """One row of the table of holds, in words."""
    what = f"The queue {hold['qid']} stood still for {hold['excess']:.0f} s"
    if not hold["queues"]:
        place = hold.get("station", hold["rid"])
        place += f" (or {', '.join(hold['could_be'])})" if hold["could_be"] else ""
        what = f"Case {hold['pid']} was held at {place} for an extra {hold['excess']:.0f} s"
    cost = f"{hold['cases']:,} in all, by {hold['delay'] / 60:,.0f} min"
    return f"{what} from {hold['start']:%H:%M:%S}. Cases delayed: {cost}."


def bottleneck_sentences(states: pd.DataFrame) -> list[str]:
    """Name the bottleneck in a table of `resource_states`, or in one by period its shifts."""
    found = states[states["bottleneck"]]
    if found.empty:
        return ["No resource was ever fully at work, so there is no bottleneck."]
    if "time" in states:
        found = found.sort_values("time")
        shifts = found[found["rid"] != found["rid"].shift()]
        return [
            f"From {time:%Y-%m-%d %H:%M:%S %Z} the bottleneck is {rid}."
            for time, rid in zip(shifts["time"], shifts["rid"], strict=True)
        ]
    limiting = (states["sole"] + states["shifting"]).set_axis(states["rid"])
    rid, working = found["rid"].iat[0], found["working"].iat[0]
    sentences = [
        f"The bottleneck is {rid}.",
        f"It set the pace for {percent(limiting[rid])} of the time, "
        f"and was at work for {percent(working)}.",
    ]
    others = limiting.drop(rid)
    if states["working"].max() < BUSY:
        sentences.append("No resource was near its limit, so the arrivals decided the output.")
    elif others.max() >= CLOSE * limiting[rid]:
        sentences.append(f"Close behind is {others.idxmax()}, with {percent(others.max())}.")
    return sentences


def sensor_sentences(advice: pd.DataFrame, together: bool = False) -> list[str]:
    """The best row of `advise_sensors` in words, or all its rows if they are a set."""
    if advice.empty:
        return ["The log already has every point that its cases pass, so no sensor would help."]
    several = together and len(advice) > 1
    row, names = advice.iloc[-1 if several else 0], advice["activity"].tolist()
    change = "the mean {0} from {1} to {2}".format
    gains = [change("window", _seconds(row["window_before"]), _seconds(row["scanner_window"]))]
    if "scanner_error" in row and row["scanner_error"] < row["error_before"]:
        gains += [change("error", _seconds(row["error_before"]), _seconds(row["scanner_error"]))]
    if several:
        where = f"The best {len(names)} sensors are at {', '.join(names[:-1])} and {names[-1]}."
    else:
        where = f"The best next sensor is at {names[0]}."
    scanners = "Scanners" if several else "A scanner"
    return [where, f"{scanners} there should take {', and '.join(gains)}."]


def _seconds(seconds: float) -> str:
    return f"{seconds:,.0f} s" if seconds >= 10 else f"{seconds:.2g} s"
