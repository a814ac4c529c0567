"""All that a report shows, worked out once for the page and the still picture alike."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ekg.model import Model
from ekg.reporting.clock import Clock, Span
from ekg.reporting.findings import Findings
from ekg.reporting.network import Network
from ekg.reporting.routes import Route
from ekg.reporting.run import Run
from ekg.reporting.stops import Stop

LEGIBLE_LINES = 130


@dataclass(frozen=True)
class Subject:
    """A repaired log, cut to a span, with its layout and its findings."""

    title: str
    events: pd.DataFrame
    """The rows of `run`."""
    model: Model | None
    clock: Clock
    run: Run
    network: Network
    routes: list[Route]
    stops: list[Stop]
    conflicts: pd.DataFrame | None
    findings: Findings | None
    """None without a model, and for a still picture."""
    sensors: pd.DataFrame | None
    causes: list[str]
    assumptions: list[str]
    span: Span
    span_chosen: bool

    @property
    def has_truth(self) -> bool:
        """Whether the true time of any event is known."""
        return bool(np.isfinite(self.run.truth).any())

    def opening(self) -> Span:
        """A stretch of time in which single cases can be told apart, around the worst delay."""
        first, last = self.span
        route = self.routes[0]
        segments = self.network.segments.loc[[band.segment for band in route.bands]]
        width = max(
            (last - first) * LEGIBLE_LINES / max(segments["cases"].max(), 1),
            2 * segments["usual"].sum(),
        )
        on_route = [stop for stop in self.stops if set(stop.queues) & set(route.queues)]
        holds = self.findings.holds if self.findings else []
        drawn = (hold for hold in holds if set(hold.segments) & set(segments.index))
        if worst := max(on_route, key=lambda stop: stop.lost, default=None) or next(drawn, None):
            middle, width = (worst.start + worst.end) / 2, max(width, 4 * (worst.end - worst.start))
        else:
            middle = self._busy_moment(route.bands[segments["cases"].argmax()].segment)
        if self.span_chosen or 1.5 * width >= last - first:
            return self.span
        start = float(np.clip(middle - width / 2, first, last - width))
        return start, start + float(width)

    def _busy_moment(self, segment: int) -> float:
        times = self.run.time[self.network.passes_of(segment)["enter"].to_numpy()]
        return float(times[len(times) // 2]) if len(times) else self.span[0]
