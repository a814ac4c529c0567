"""What may be wrong with a model or a clock, and the model and the log that allow for it."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ekg.durations import MICROSECOND, format_seconds
from ekg.layout import Layout
from ekg.model import Model
from ekg.preparing import correct_clocks
from ekg.solver.diagnosis.conflicts import Key, site_key, site_name
from ekg.solver.rules import RULES
from ekg.solver.visits import NONE
from ekg.table import Ints


class WrongKey(NamedTuple):
    """A key of the model is too strict at one station or queue."""

    site: int
    key: Key
    taken: Any
    """The value that the windows rest on."""
    fitting: Any
    """The strictest value that fits the log."""

    def stated(self, model: Model) -> Any:
        """The value that a model has."""
        return getattr([*model.stations.values(), *model.queues][self.site], self.key.name)

    def change(self, model: Model) -> float:
        """How far the value that fits is from the stated one, from 0 to 1."""
        values = self.stated(model) or 1, self.fitting
        if not isinstance(self.fitting, timedelta | int) or isinstance(self.fitting, bool):
            return 0.5
        return float(1 - min(values) / max(values))

    def words(self, layout: Layout) -> tuple[str, str]:
        """What is wrong, and the remedy."""
        value = self.fitting
        if isinstance(value, timedelta):
            value = format_seconds(value // MICROSECOND)
        value = "null" if value is None else str(value).lower()
        text = self.key.text.format(site_name(layout, self.site))
        return text, f"{site_key(layout, self.site)}.{self.key.name}: {value}"


class WrongClock(NamedTuple):
    """A station's clock is so many µs `ahead`, give or take the `error`."""

    site: int
    ahead: int
    error: int
    named: int
    qualifier: str
    """What the user is told: `about` or `at least` this offset."""
    common: bool = False
    """Whether most cases there are too quick without it."""
    pinned: bool = False
    """Whether the legs before and after the station agree on it too well for chance."""

    def words(self, layout: Layout) -> tuple[str, str]:
        """What is wrong, and the remedy."""
        name, way = layout.stations[self.site], "ahead" if self.ahead > 0 else "behind"
        text = f"the clock at {name} is {self.qualifier} {format_seconds(abs(self.named))} s {way}"
        return text, f"--clock {name}={format_seconds(self.named)}s"


class CoarseClock(NamedTuple):
    """The times at a station, or with `site` NONE at all stations, move in ticks of so many µs."""

    site: int
    tick: int

    def words(self, layout: Layout) -> tuple[str, str]:
        """What is wrong, and the remedy."""
        where = "" if self.site == NONE else f" at {layout.stations[self.site]}"
        tick = format_seconds(self.tick)
        text = (
            f"the clock{where} is coarse: its times move in steps of {tick} s, so each is taken to"
            f" be up to {tick} s off"
        )
        return text, f"--tolerance {tick}s"


class LongTimes(NamedTuple):
    """All least times are too long. The log fits with so many percent of each."""

    taken: int
    fitting: int = 0
    site: int = NONE

    def words(self, layout: Layout) -> tuple[str, str]:
        """What is wrong, and the remedy."""
        fix = f"{self.fitting}% of every service and travel"
        return "the least times are too long throughout; they may be usual times", fix


Mistake = WrongKey | WrongClock | CoarseClock | LongTimes
Explanation = tuple[Mistake, ...]
"""Mistakes that together account for the conflicts of a log."""


def strict_keys(layout: Layout) -> Iterator[WrongKey]:
    """Each key that limits anything in this model, with the value at which it would not."""
    for key in (key for rule in RULES for key in rule.KEYS):
        stations = len(layout.stations)
        for site in range(len(layout.queues)) if key.of_queue else range(stations):
            wrong = WrongKey(site + stations * key.of_queue, key, key.loosest, key.loosest)
            # The stations of one resource have their servers in common.
            repeated = key.name == "servers" and layout.resource[site] in layout.resource[:site]
            if wrong.stated(layout.model) != key.loosest and not repeated:
                yield wrong


def mended(model: Model, explanation: Explanation) -> Model:
    """The model with the values that an explanation takes."""
    names, parts = list(model.stations), [*model.stations.values(), *model.queues]
    for site, key, taken, _ in (each for each in explanation if isinstance(each, WrongKey)):
        sites = [site]
        if key.name == "servers":
            sites = [
                at for at, name in enumerate(names) if model.rid(name) == model.rid(names[site])
            ]
        for at in sites:
            unfixed = {"exact": False} if key.name == "service" else {}
            parts[at] = parts[at].model_copy(update={key.name: taken, **unfixed})
    for percent in (each.taken for each in explanation if isinstance(each, LongTimes)):
        for at, part in enumerate(parts):
            least, unfixed = ("service", {"exact": False}) if at < len(names) else ("travel", {})
            shorter = getattr(part, least) * percent // 100
            parts[at] = part.model_copy(update={least: shorter, **unfixed})
    stations = dict(zip(names, parts, strict=False))
    return model.model_copy(update={"stations": stations, "queues": tuple(parts[len(names) :])})


def corrected(log: pd.DataFrame, model: Model, explanation: Explanation) -> pd.DataFrame:
    """The log with the clocks that an explanation finds wrong set right."""
    for clock in (each for each in explanation if isinstance(each, WrongClock)):
        name = list(model.stations)[clock.site]
        log = correct_clocks(log, {name: clock.ahead * MICROSECOND}, model)
    return log


def tolerances(model: Model, explanation: Explanation, given: int) -> Ints:
    """By station: how far a logged time may be off, where the user allows for `given`."""
    ticks, errors = np.full(len(model.stations), given), np.zeros(len(model.stations), np.int64)
    for each in explanation:
        at = slice(None) if each.site == NONE else each.site
        if isinstance(each, CoarseClock):
            ticks[at] = np.maximum(ticks[at], each.tick)
        elif isinstance(each, WrongClock):
            errors[at] += each.error
    tolerance: Ints = ticks + errors
    return tolerance
