"""Wall-clock times to UTC, also in the hour that repeats when summer time ends."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from difflib import get_close_matches
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np
import pandas as pd

from ekg.errors import LogError, UsageError
from ekg.loaders.options import ReadOptions
from ekg.loaders.times.cells import Cells, Times
from ekg.table import NO_TIME, Ints

_OFFSET = re.compile(r"(?:utc|gmt)?([+-])([01]?\d):?([0-5]\d)?", re.I)


# Hours ahead of UTC. Where an abbreviation has several meanings, --timezone picks one.
_HOURS: dict[str, list[float]] = {
    "z ut utc gmt wet": [0], "west wat": [1], "cet mez met": [1], "cest mesz mest": [2],
    "eet sast cat": [2], "eest msk trt eat": [3], "pkt": [5], "ict wib": [7],
    "awst hkt sgt myt pht": [8], "jst kst": [9], "acst": [9.5], "aest": [10], "acdt": [10.5],
    "aedt": [11], "nzst": [12], "nzdt": [13], "ndt": [-2.5], "nst": [-3.5], "brt art": [-3],
    "adt": [-3], "edt": [-4], "est cot": [-5], "cdt": [-5, -4], "mdt": [-6], "pdt": [-7],
    "mst": [-7, 8], "pst": [-8, 8], "akdt": [-8], "akst": [-9], "hst": [-10],
    "cst": [-6, 8, -5], "ist": [5.5, 1, 2], "bst": [1, 6], "ast": [-4, 3], "gst": [4, -2],
}  # fmt: skip
_ABBREVIATIONS = {name: hours for names, hours in _HOURS.items() for name in names.split()}
# These have no usual meaning, unless the same column has this other half of the year.
_IN_DOUBT = {"cst": "cdt", "bst": "gmt", "ast": "adt", "ist": "", "gst": ""}


def is_abbreviation(name: str) -> bool:
    """Whether this is a zone's short name, such as CET."""
    return name.lower() in _ABBREVIATIONS


def hours_ahead(
    name: str | None, others: set[str | None], cell: str, options: ReadOptions
) -> float | None:
    """The offset that an abbreviation in lower case stands for. None leaves the time to --timezone.

    `others` are the abbreviations in the same column, and `cell` points at one for a message.
    """
    if name is None:
        return None
    meanings, zone = _ABBREVIATIONS.get(name, []), zone_named(options.timezone)
    if zone is not None:
        seasons = [zone.utcoffset(datetime(2020, month, 1)) for month in (1, 7)]
        if fitting := [hours for hours in meanings if timedelta(hours=hours) in seasons]:
            return fitting[0]
        if not meanings:
            return None
    if meanings and _IN_DOUBT.get(name, name) in others:
        return meanings[0]
    why = "means several zones" if meanings else "is no zone that ekg knows"
    raise LogError(
        f"{cell} has {name.upper()}, which {why}; say which with --timezone, such as "
        "America/Chicago or Asia/Shanghai"
    )


def zone_in_cell(text: str) -> tzinfo | None:
    """The zone that a cell names, as +01:00, UTC+1 or Europe/Berlin do; None if it names none."""
    if _OFFSET.fullmatch(text) or re.fullmatch(r"[A-Za-z]+/[\w/+-]+", text):
        with suppress(UsageError):
            return zone_named(text)
    return None


def zone_named(name: str | None) -> tzinfo | None:
    """The zone for a value of --timezone: a name such as Europe/Berlin, or an offset."""
    if name is None:
        return None
    if offset := _OFFSET.fullmatch(name):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        zones = {zone.lower(): zone for zone in available_timezones()}
    if name.lower() in zones:
        return ZoneInfo(zones[name.lower()])
    zones |= {zone.rpartition("/")[2]: zones[zone] for zone in sorted(zones)}
    close = get_close_matches(name.lower(), zones, n=1, cutoff=0.8)
    hint = f"did you mean {zones[close[0]]}?" if close else "write it as Europe/Berlin or +01:00"
    raise UsageError(f"--timezone: there is no zone {name!r}; {hint}")


def to_utc(times: Times, zone: tzinfo | None, cells: Cells, options: ReadOptions) -> Ints:
    """Microseconds in UTC. The local times are in `zone`, or in UTC if that is None."""
    if not times.local.any():
        return times.microseconds
    if zone is None:
        if not times.local.all():
            options.warn(
                f"{cells.at(times.local)} has no offset, though other times do; "
                "such times are read as UTC unless you give --timezone"
            )
        return times.microseconds
    first, second = (_in_zone(times, zone, summer) for summer in (True, False))
    first, second = np.minimum(first, second), np.maximum(first, second)
    cells.refuse(first == NO_TIME, f"does not exist in {zone}, whose clocks skipped that hour")
    repeated = first != second
    if not repeated.any() or options.repeated_hour:
        return second if options.repeated_hour == "second" else first
    if (settled := _by_row_order(first, second)) is None:
        raise LogError(
            f"{cells.at(repeated)} came twice in {zone}, as the clocks went back, and the order of "
            "the rows does not tell which is meant; give --repeated-hour first|second, or export "
            "the times with offsets"
        )
    options.note(f"the order of the rows settled {repeated.sum():,} times in a repeated hour")
    return settled


def _in_zone(times: Times, zone: tzinfo, summer: bool) -> Ints:
    wall = pd.DatetimeIndex(np.where(times.local, times.microseconds, 0).view("datetime64[us]"))
    zoned = wall.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
    return np.where(
        times.local, zoned.to_numpy("datetime64[us]").view(np.int64), times.microseconds
    )


def _by_row_order(first: Ints, second: Ints) -> Ints | None:
    """The one choice between each row's two times that puts all rows in order, if there is one."""
    found = []
    for step in (1, -1):  # oldest row first, or newest
        earliest = _earliest_in_order(first[::step], second[::step])
        latest = _earliest_in_order(-second[::-step], -first[::-step])
        if earliest is not None and latest is not None:
            found += [earliest[::step], -latest[::-step]]
    agreed = found and all(np.array_equal(found[0], other) for other in found)
    return found[0] if agreed else None


def _earliest_in_order(first: Ints, second: Ints) -> Ints | None:
    chosen = first.copy()
    for row in np.flatnonzero(first != second):
        if row > 0 and chosen[row] < chosen[row - 1]:
            chosen[row] = second[row]
    return chosen if (np.diff(chosen) >= 0).all() else None
