"""The findings as a model, and as a table."""

from datetime import timedelta
from typing import Any

import pandas as pd

from ekg.durations import SECOND
from ekg.fitting.deduction import Finding
from ekg.fitting.limits import Limit
from ekg.fitting.spans import Key
from ekg.fitting.wording import describe, explain
from ekg.layout import FOREVER, Layout
from ekg.model import Model


def as_model(
    layout: Layout, findings: dict[Key, Finding], overtaken: set[int], typical: bool
) -> Model:
    """The layout with the fitted durations, and with `fifo: false` on the overtaken queues."""
    greatest = {"service": layout.max_service, "travel": layout.max_travel}

    def values(*keys: Key) -> dict[str, Any]:
        fitted: dict[str, Any] = {}
        for key in keys:
            finding = findings[key]
            most = int(greatest[key.name][key.number]) if key.name in greatest else FOREVER
            fitted[key.name] = timedelta(microseconds=min(finding.least, most))
            if typical and finding.typical:
                rounded = max(int(float(f"{finding.typical:.4g}")), finding.least)
                fitted[f"typical_{key.name}"] = timedelta(microseconds=rounded)
        return fitted

    stations = {}
    for number, (name, station) in enumerate(layout.model.stations.items()):
        service, recovery = Key("service", number), Key("recovery", number)
        fitted = values(recovery) if station.exact else values(service, recovery)
        stations[name] = station.model_copy(update=fitted)
    queues = tuple(
        queue.model_copy(
            update={**values(Key("travel", number)), "fifo": queue.fifo and number not in overtaken}
        )
        for number, queue in enumerate(layout.model.queues)
    )
    return layout.model.model_copy(update={"stations": stations, "queues": queues})


def as_table(layout: Layout, findings: dict[Key, Finding], ambiguous: set[Key]) -> pd.DataFrame:
    """The table `Fit.durations`."""
    table = pd.DataFrame(
        {
            "entity": describe(key, layout).entity,
            "duration": key.name,
            "determined": finding.basis in ("measured", "by difference"),
            "basis": finding.basis,
            "samples": finding.samples,
            "at_most": finding.at_most,
            "least": finding.least,
            "typical": finding.typical,
            "note": explain(key, finding, key in ambiguous, layout),
        }
        for key, finding in findings.items()
    )
    times = ["at_most", "least", "typical"]
    table[times] = table[times].astype(float) / SECOND
    return table


def limit_table(layout: Layout, limits: list[Limit]) -> pd.DataFrame:
    """The table `Fit.limits`."""
    names = {"stations": layout.stations, "queues": layout.queues}
    rows = [
        (names[part][number], key, value, evidence)
        for part, numbers, key, value, evidence in limits
        for number in numbers
    ]
    return pd.DataFrame(rows, columns=["entity", "key", "value", "evidence"], dtype=object)
