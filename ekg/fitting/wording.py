"""Durations and findings in words."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ekg.fitting.deduction import Finding
from ekg.fitting.limits import Limit
from ekg.fitting.spans import Key
from ekg.layout import Layout

MOST_LISTED = 3


class Named(NamedTuple):
    """A duration in words, such as `travel on a:b`."""

    duration: str
    entity: str

    def __str__(self) -> str:
        return f"{self.duration} {'on' if self.duration == 'travel' else 'at'} {self.entity}"


def describe(key: Key, layout: Layout) -> Named:
    """The duration with the name of its station or queue."""
    return Named(key.name, (layout.queues if key.name == "travel" else layout.stations)[key.number])


def listed(keys: Sequence[Key], layout: Layout) -> str:
    """The first few of these durations, in words."""
    names = ", ".join(str(describe(key, layout)) for key in keys[:MOST_LISTED])
    return names + (f" and {len(keys) - MOST_LISTED} more" if len(keys) > MOST_LISTED else "")


def explain(key: Key, finding: Finding, on_ambiguous_route: bool, layout: Layout) -> str:
    """The note on one row of `Fit.durations`."""
    if finding.basis == "unseen":
        if on_ambiguous_route:
            return "on one of several routes that the log cannot tell apart"
        return "no two events of the log enclose it"
    if finding.basis == "only a bound":
        return "other cases pass this station unseen"
    if finding.basis == "arrivals":
        return "the log shows only how far apart cases arrive"
    if finding.basis == "by difference":
        return "holds if the quickest cases were quickest on every part"
    if finding.unsure:
        return "few unhindered times are near the shortest"
    return f"seen together with {listed(finding.partners, layout)}" if finding.partners else ""


def doubts(findings: dict[Key, Finding], never_awaited: set[int], layout: Layout) -> Iterator[str]:
    """Comments on what the log does not show."""
    if unsure := [str(describe(key, layout)) for key, each in findings.items() if each.unsure]:
        yield f"Set low, as few unhindered times are near the shortest: {', '.join(unsure)}."
    if single := [layout.stations[at] for at in sorted(never_awaited) if layout.servers[at] == 1]:
        names = ", ".join(single)
        yield f"Taken to hold one case at a time, though no case was seen to wait: {names}."


def setting(key: str, value: object) -> str:
    """A key and its value, as a model file has them."""
    return f"{key}: {str(value).lower() if isinstance(value, bool) else value}"


def evidence(limits: list[Limit], layout: Layout) -> Iterator[str]:
    """A comment for each limit, and one for the shares at each fork."""
    forks: dict[str, list[str]] = {}
    for part, numbers, key, value, why in limits:
        if key == "share":
            fork = forks.setdefault(layout.stations[layout.source[numbers[0]]], [])
            fork.append(why.rpartition(" of ")[2])
        else:
            names = (getattr(layout, part)[number] for number in numbers)
            yield f"{', '.join(names)} {{{setting(key, value)}}}: {why}."
    if forks:
        counts = ", ".join(f"{name} ({cases[0]})" for name, cases in forks.items())
        yield f"The shares are counted at {counts}."
