"""The performance spectrum of one route as a still picture."""

import logging
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import dates, style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ekg.reporting import palette
from ekg.reporting.clock import Floats, Span
from ekg.reporting.network import Pace
from ekg.reporting.routes import Route
from ekg.reporting.subject import Subject
from ekg.reporting.words import shortened, spell
from ekg.table import Flags, Ints

logger = logging.getLogger(__name__)

DAY = 86_400
MOST_VECTORS = 20_000
MOST_DASHED = 400  # lines in one band
DASHES: dict[str, Any] = {"observed": "-", "inferred": (0, (5, 2)), "route guessed": (0, (1, 2))}
STYLE = {
    "font.size": 9,
    "text.color": palette.INK,
    "text.parse_math": False,  # a $ in a name is a $
    "svg.fonttype": "none",
    "svg.hashsalt": "ekg",
    "pdf.fonttype": 42,
    "axes.edgecolor": palette.RULE,
    "axes.labelcolor": palette.MUTED,
    "xtick.color": palette.RULE,
    "xtick.labelcolor": palette.MUTED,
    "ytick.labelcolor": palette.INK,
}
UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class _Lines:
    """The passes in view. `ends` (their two events) and `levels` have the shape (n, 2)."""

    ends: Ints
    levels: Floats
    pace: Ints
    crowded: bool


def draw_still(subject: Subject, path: Path, kind: str) -> None:
    """Write the spectrum of the first route to `path`, as the `kind` png, svg or pdf."""
    route, span = subject.routes[0], subject.opening()
    thinnest = min(band.bottom - band.top for band in route.bands)
    with style.context(["default", STYLE]):
        figure = Figure((11, np.clip(1.2 + 0.22 / thinnest, 4.6, 40)), layout="constrained")
        axes = figure.subplots()
        lines = _lines_in_view(subject, route, span)
        _draw_frame(axes, subject, route, span)
        keys = [
            *_draw_cases(axes, subject, lines),
            *_draw_windows(axes, subject, lines, span),
            *_draw_stops(axes, subject, route, span),
            *_draw_truth(axes, subject, lines),
        ]
        for collection in axes.collections:
            collection.set_rasterized(len(lines.ends) > MOST_VECTORS)
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
        _save(figure, path, kind)


def _save(figure: Figure, path: Path, kind: str) -> None:
    with warnings.catch_warnings(record=True) as lacking:
        warnings.filterwarnings("always", "Glyph")
        figure.savefig(path, format=kind, dpi=160, metadata=UNDATED.get(kind))
    if kind != "svg" and any(str(each.message).startswith("Glyph") for each in lacking):
        logger.warning("the picture's font lacks some letters of the names; an .svg shows them all")


def _lines_in_view(subject: Subject, route: Route, span: Span) -> _Lines:
    ends, levels, pace = [], [], []
    for band in route.bands:
        passes = subject.network.passes_of(band.segment)
        events = passes[["enter", "leave"]].to_numpy()
        times = subject.run.time[events]
        shown = (times[:, 1] >= span[0]) & (times[:, 0] <= span[1])
        ends.append(events[shown])
        levels.append(np.tile([band.top, band.bottom], (shown.sum(), 1)))
        pace.append(passes["pace"].to_numpy()[shown])
    crowded = max(map(len, ends)) > MOST_DASHED
    return _Lines(np.vstack(ends), np.vstack(levels), np.hstack(pace), crowded)


def _days(subject: Subject, seconds: Floats | Span) -> Floats:
    """Times as Matplotlib counts them."""
    return np.asarray(np.add(subject.clock.milliseconds(0) / 1000, seconds) / DAY)


def _draw_frame(axes: Axes, subject: Subject, route: Route, span: Span) -> None:
    for band in route.bands:
        axes.axhline(band.top, color=palette.RULE, linewidth=0.8, zorder=0.5)
        if band.tinted:
            axes.axhspan(band.top, band.bottom, color=palette.STRIPE, linewidth=0, zorder=0)
    names = [shortened(subject.network.stations[station], 30) for station in route.stations]
    axes.set_yticks(route.levels, names)
    axes.tick_params(axis="y", length=0)
    ticks = dates.AutoDateLocator(minticks=5, maxticks=12)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(ticks)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(ticks))  # type: ignore[no-untyped-call]
    axes.set(xlim=_days(subject, span), ylim=(1, 0), xlabel=f"time ({subject.clock.zone})")
    axes.set_title(shortened(subject.title, 100), loc="left", fontweight="bold", fontsize=11)


def _draw_cases(axes: Axes, subject: Subject, lines: _Lines) -> Iterator[Artist]:
    run = subject.run
    certain, seen = run.certain[lines.ends].all(axis=1), run.observed[lines.ends].all(axis=1)
    points = np.dstack([_days(subject, run.time[lines.ends]), lines.levels])
    for (kind, dashes), chosen in zip(
        DASHES.items(), [certain & seen, certain & ~seen, ~certain], strict=True
    ):
        faint = lines.crowded and kind != "observed"
        look: dict[str, Any] = {"linestyle": "-" if faint else dashes, "alpha": 0.5 if faint else 1}
        for pace, colour in enumerate(palette.PACES):
            width = 0.3 if lines.crowded else 0.7
            _add_lines(axes, points, chosen & (lines.pace == pace), colour, width, **look)
        if chosen.any():
            yield Line2D([], [], color=palette.PACES[Pace.USUAL], label=kind, **look)
    if not lines.crowded:
        x, y = points[run.observed[lines.ends]].T
        axes.scatter(x, y, s=4, color=palette.INK, linewidths=0, zorder=3)
    for pace, name in [(Pace.SLOW, "slow"), (Pace.HELD, "very slow")]:
        if (lines.pace == pace).any():
            yield Line2D([], [], color=palette.PACES[pace], label=name)


def _add_lines(
    axes: Axes, points: Floats, chosen: Flags, colour: str, width: float, **look: Any
) -> None:
    collection = LineCollection(list(points[chosen]), colors=colour, linewidths=width, **look)
    axes.add_collection(collection, autolim=False)


def _draw_windows(axes: Axes, subject: Subject, lines: _Lines, span: Span) -> Iterator[Artist]:
    low, high = subject.run.low[lines.ends], subject.run.high[lines.ends]
    far = 100 * (span[1] - span[0])
    times = np.nan_to_num(
        np.hstack([low, high[:, ::-1]]), neginf=span[0] - far, posinf=span[1] + far
    )
    corners = np.dstack([_days(subject, times), np.hstack([lines.levels, lines.levels[:, ::-1]])])
    if (wide := (high > low).any(axis=1)).any():
        look: dict[str, Any] = {"facecolor": palette.WASH, "linewidth": 0}
        regions = PolyCollection(list(corners[wide]), alpha=0.3, zorder=0.4, **look)
        axes.add_collection(regions, autolim=False)
        yield Patch(label="time window", **look)


def _draw_stops(axes: Axes, subject: Subject, route: Route, span: Span) -> Iterator[Artist]:
    look: dict[str, Any] = {"facecolor": palette.STOP, "alpha": 0.2, "linewidth": 0}
    room = (span[1] - span[0]) / 9
    labelled: list[float] = []
    drawn = False
    for stop in sorted(subject.stops, key=lambda stop: -stop.lost):
        bands = [band for band in route.bands if band.segment in stop.queues]
        if not bands or stop.end < span[0] or stop.start > span[1]:
            continue
        drawn = True
        start, end = _days(subject, (stop.start, stop.end))
        for band in bands:
            axes.add_patch(
                Rectangle((start, band.top), end - start, band.bottom - band.top, **look)
            )
        middle = float(np.clip((stop.start + stop.end) / 2, span[0] + room / 2, span[1] - room / 2))
        if stop.end - stop.start > room / 12 and all(abs(middle - at) > room for at in labelled):
            labelled.append(middle)
            band = max(bands, key=lambda band: band.bottom - band.top)
            text = f"stopped {spell(stop.end - stop.start)}"
            _tag(axes, _days(subject, (middle, middle))[0], (band.top + band.bottom) / 2, text)
    if drawn:
        yield Patch(label="stoppage", **look)


def _tag(axes: Axes, x: float, y: float, text: str) -> None:
    box = {"boxstyle": "round,pad=0.4", "facecolor": palette.STOP, "linewidth": 0}
    axes.text(x, y, text, color="white", weight="bold", ha="center", va="center", bbox=box)


def _draw_truth(axes: Axes, subject: Subject, lines: _Lines) -> Iterator[Artist]:
    times = subject.run.truth[lines.ends]
    if (known := np.isfinite(times.sum(axis=1))).any():
        points = np.dstack([_days(subject, times), lines.levels])
        _add_lines(axes, points, known, palette.TRUTH, 0.5, zorder=1.5)
        yield Line2D([], [], color=palette.TRUTH, label="truth")
