"""What a user should know before trusting a fitted model."""

from collections.abc import Iterable, Iterator

import pandas as pd

from ekg.durations import SECOND, format_seconds
from ekg.fitting.deduction import Finding, Reading
from ekg.fitting.limits import RARE, Excess
from ekg.fitting.spans import Key, Span
from ekg.fitting.wording import listed
from ekg.layout import Layout

MISFITS_SHOWN = 5


def outlier_table(
    spans: list[Span], strays: list[int], events: pd.DataFrame, layout: Layout
) -> pd.DataFrame:
    """The table `Fit.outliers`. `strays` counts the outliers of each span."""
    rows = [
        (
            listed([key for key in span.keys if key.name != "service"] or span.keys, layout),
            events["pid"].iloc[position],
            events.index[position],
            took / SECOND,
            span.times["took"].iloc[count] / SECOND,
        )
        for span, count in zip(spans, strays, strict=True)
        for took, position in span.times[["took", "position"]].to_numpy()[:count]
    ]
    return pd.DataFrame(rows, columns=["what", "pid", "row", "took", "others_from"])


def of_outliers(outliers: pd.DataFrame, dropped: bool) -> Iterator[str]:
    """A warning for each duration that has outliers."""
    fate = "it was left out" if dropped else "it sets the least time; --drop-outliers leaves it out"
    for what, rows in outliers.groupby("what", sort=False):
        first = rows.iloc[0]
        more = f", and {len(rows) - 1} more like it" if len(rows) > 1 else ""
        yield (
            f"outlier in {what}: case {first['pid']} took {first['took']:g} s "
            f"(row {first['row']}{more}) where the others took {first['others_from']:g} s "
            f"or more; {fate}"
        )


def of_findings(
    findings: dict[Key, Finding], readings: list[Reading], layout: Layout
) -> Iterator[str]:
    """Warnings of least times that are set low for want of evidence, or that are too long."""
    if unsure := [key for key, finding in findings.items() if finding.unsure]:
        yield (
            f"few unhindered times are near the shortest for {listed(unsure, layout)}; "
            "these least times are set low, so put in the real ones, or fit a longer run"
        )
    if entries := [key for key, finding in findings.items() if finding.basis == "arrivals"]:
        yield (
            f"{listed(entries, layout)}: set low, as the log shows no case waiting there, "
            "only how often cases arrive"
        )
    for span, floor in readings:
        if (total := sum(findings[key].least for key in span.keys)) > floor.shortest:
            yield (
                f"the model needs {format_seconds(total)} s for {listed(span.keys, layout)}, "
                f"but the log shows {format_seconds(floor.shortest)} s"
            )


def of_exceptions(
    excesses: list[Excess],
    overtakes: dict[int, pd.DataFrame],
    events: pd.DataFrame,
    layout: Layout,
    dropped: bool,
) -> Iterator[str]:
    """Warnings of limits that a few cases break, which may be misreads."""

    def first_of(positions: Iterable[int]) -> str:
        position = min(positions)
        return f"case {events['pid'].iloc[position]}, row {events.index[position]}"

    fate = (
        "that was left out" if dropped else "so it gets no limit; --drop-outliers leaves that out"
    )
    for entity, places, positions in excesses:
        held = "two cases" if places == 1 else f"more than {places} cases"
        times = "once" if len(positions) == 1 else f"{len(positions):,} times"
        first = first_of(positions)
        yield f"{entity} holds {held} at once, but only {times} (first: {first}); {fate}"
    for queue, rides in overtakes.items():
        if layout.fifo[queue] and len(rides) <= RARE:
            yield (
                f"{layout.queues[queue]} is marked fifo: false, but only {len(rides)} of its "
                f"cases overtook (first: {first_of(rides['position'])})"
            )


def of_misfits(misfits: pd.DataFrame) -> Iterator[str]:
    """One warning that names the rows of `Fit.misfits`: some for each rule that they break."""
    if misfits.empty:
        return
    shown = misfits.groupby("rule").head(MISFITS_SHOWN)
    count = "1 row" if len(misfits) == 1 else f"{len(misfits):,} rows"
    lines = [f"`ekg check` will object to {count} of this log:"]
    lines += [f"  row {row}: {why}" for row, why in shown[["row", "message"]].to_numpy()]
    if len(shown) < len(misfits):
        lines.append(f"  ... and {len(misfits) - len(shown):,} more, which it lists")
    if (timed := misfits["amount"].dropna()).size:
        half = format_seconds(-(-round(timed.max() * SECOND) // 2))
        lines.append(
            f"  If the clocks are the cause, --tolerance {half}s on check and repair covers it."
        )
    yield "\n".join(lines)
