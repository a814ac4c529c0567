"""A frame with any column names to an event table."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ekg.errors import LogError
from ekg.loaders.event_ids import are_unique
from ekg.loaders.headers import OBJECT_TYPE, ROLES, distinct, header_called, no_such_column
from ekg.loaders.id_lists import holds_lists, read_ids
from ekg.loaders.lifecycle import with_steps
from ekg.loaders.lookalikes import warn_of_lookalikes
from ekg.loaders.no_reads import usual_no_reads, without_no_reads
from ekg.loaders.objects import Objects
from ekg.loaders.options import ReadOptions, flag
from ekg.loaders.repaired import (
    REPAIR_ONLY,
    has_repair_types,
    options_for_repaired,
    repair_columns,
    with_repair_types,
)
from ekg.loaders.roles import NoActivityError, Roles, find_roles
from ekg.loaders.texts import as_text, blank_as_missing, normalized, to_series
from ekg.loaders.time_roles import TimeColumns
from ekg.loaders.times.pieces import with_calendar_joined
from ekg.loaders.timing import with_times
from ekg.loaders.wide import as_long, is_plainly_wide, may_be_wide
from ekg.table import ENTITY_COLUMNS, TIME_DTYPE, is_repaired

_TEXT_ROLES = ("event_id", "activity", "lifecycle", *ENTITY_COLUMNS)
_RESERVED = (*_TEXT_ROLES, "timestamp", *REPAIR_ONLY)


def build_events(frame: pd.DataFrame, options: ReadOptions) -> tuple[pd.DataFrame, Roles]:
    """A frame as an event table, except that it may lack event ids; and what its columns were."""
    objects: Objects | None = frame.attrs.get("objects")
    if repair := repair_columns(frame):
        options = options_for_repaired(frame, options)
    frame, roles, options = _cast(frame, options, one_time=bool(repair or objects))
    headers = _headers_by_name(frame, roles.headers | repair, roles.times)
    known, asked = _known_entities(frame, headers), _asked_entities(headers, options)
    # A column that a flag makes the case is held to one id a cell, even if it is an object type.
    flagged = {role for role in ENTITY_COLUMNS if getattr(options, ROLES[role].keyword)}
    separators: dict[str, str | None] = {name: "none" for name in known if name not in flagged}
    separators = dict.fromkeys(asked, options.list_separator) | separators
    columns = {name: _column(name, frame[header], separators) for name, header in headers.items()}
    events = pd.DataFrame(columns, copy=False)
    if len(roles.times) < 2 and not repair:
        events, kept = with_steps(events, roles.headers.get("lifecycle"), options)
        if not kept.all():
            events, frame = events[kept], frame[kept]
    elif "lifecycle" in events:
        events["lifecycle"] = events["lifecycle"].str.lower()
    _check_activities(events, roles.headers["activity"])
    if not repair:
        events = without_no_reads(events, options)
    warn_of_lookalikes(events, options)
    events = with_times(events, frame, roles.times, options)
    if repair:
        events = with_repair_types(events, options)
    entities = list(dict.fromkeys([*known, *asked]))
    attrs = {key: value for key, value in frame.attrs.items() if key not in ("workbook", "units")}
    events.attrs = {**attrs, "source": options.source, "entities": entities}
    if objects:
        events.attrs["objects"] = _with_types_renamed(objects, headers)
    return events, roles


def _cast(
    frame: pd.DataFrame, options: ReadOptions, one_time: bool
) -> tuple[pd.DataFrame, Roles, ReadOptions]:
    """The frame with one row for each event or visit, its roles, and the options that fit it."""
    if not one_time:
        frame = with_calendar_joined(frame)
    if not options.wide:
        try:
            return frame, find_roles(frame, options, one_time), options
        except NoActivityError as error:
            if options.time or options.start_time or not is_plainly_wide(frame):
                wide = "; or give --wide if each column of times is a station"
                raise LogError(f"{error}{wide if may_be_wide(frame) else ''}") from None
    frame, options = as_long(frame, options)
    return frame, find_roles(frame, options, one_time), options


def is_event_table(frame: pd.DataFrame) -> bool:
    """Whether a frame is laid out as `ekg.table` describes, so that reading would not change it."""
    names = set(frame.columns)
    if len(names) < len(frame.columns) or not {"event_id", "activity", "timestamp"} <= names:
        return False
    plain = names - set(frame.attrs.get("entities", ()))
    absent = [ROLES[role] for role in _TEXT_ROLES if role not in names]
    return (
        frame["timestamp"].dtype == TIME_DTYPE
        and all(frame[role].dtype == "str" for role in _TEXT_ROLES if role in plain)
        and all(isinstance(name, str) for name in plain)
        and not any(role.is_named(name) for role in absent for name in plain)
        and has_repair_types(frame)
        and not frame["activity"].hasnans
        and ("lifecycle" not in names or _is_lower_case(frame["lifecycle"]))
        and are_unique(frame["event_id"])
        and ("pid" not in plain or is_repaired(frame) or not usual_no_reads(frame["pid"]))
    )


def _is_lower_case(column: "pd.Series[str]") -> bool:
    return all(step == step.lower() for step in pd.Series(column.unique()).dropna())


def _headers_by_name(
    frame: pd.DataFrame, roles: dict[str, str], times: dict[str, TimeColumns]
) -> dict[str, str]:
    """The event table's columns in the order of the source, each with the header it comes from."""
    ours = {role: header for role, header in roles.items() if role in _RESERVED}
    if times:
        ours["timestamp"] = next(iter(times.values())).time
    taken = {*roles.values(), *(name for time in times.values() for name in (time.time, time.date))}
    others = [
        header
        for header in frame.columns
        if header not in taken
        and not (header in ours and frame[header].equals(frame[ours[header]]))  # a mere copy
    ]
    # An object type has the first claim to its name; a column named like ours has the last.
    others.sort(key=lambda header: (header in _RESERVED, not header.startswith(OBJECT_TYPE)))
    bare = (header.removeprefix(OBJECT_TYPE) for header in others)
    names = distinct(f"source_{name}" if name in _RESERVED else name for name in bare)
    place = {header: number for number, header in enumerate(frame.columns)}
    pairs = [*ours.items(), *zip(names, others, strict=True)]
    return dict(sorted(pairs, key=lambda pair: place[pair[1]]))


def _known_entities(frame: pd.DataFrame, headers: dict[str, str]) -> list[str]:
    """The entity columns that the source itself marks as such."""
    marked = frame.attrs.get("entities", ())
    return [
        name
        for name, header in headers.items()
        if header in marked or header.startswith(OBJECT_TYPE)
    ]


def _asked_entities(headers: dict[str, str], options: ReadOptions) -> list[str]:
    names = {header: name for name, header in headers.items()}
    found = []
    for asked in options.entities:
        name = names.get(header_called(asked, names) or "") or header_called(asked, headers)
        if name is None:
            raise no_such_column(asked, "--entity", names)
        if name in ("timestamp", "event_id", "lifecycle", *REPAIR_ONLY):
            raise LogError(f"--entity {asked!r}: that column is the {name}, not an entity")
        found.append(name)
    return found


def _column(
    name: str, cells: "pd.Series[Any]", list_separators: dict[str, str | None]
) -> "pd.Series[Any]":
    if name in list_separators and name != "activity":
        return read_ids(cells, list_separators[name])
    if name not in _TEXT_ROLES:
        return cells
    if holds_lists(cells):
        cells = _single(cells, name)
    text = blank_as_missing(as_text(cells))
    if name == "activity":
        text = normalized(text, "NFC")  # an accent may be stored apart from its letter
    return to_series(text, cells.index)


def _single(cells: "pd.Series[Any]", role: str) -> "pd.Series[Any]":
    ids = read_ids(cells, "none")
    if ids.dtype == object:
        row = ids.index[(ids.str.len() > 1).to_numpy()][0]
        header, about = str(cells.name).removeprefix(OBJECT_TYPE), ROLES[role]
        raise LogError(
            f"row {row} has several values in column {header!r}, but an event has one "
            f"{about.noun}; see {flag(about.keyword)} and --entity"
        )
    return ids


def _check_activities(events: pd.DataFrame, header: str) -> None:
    if (missing := events["activity"].isna().to_numpy()).any():
        raise LogError(
            f"row {events.index[missing][0]} has no activity in column {header!r} (such rows in "
            f"all: {missing.sum():,}); fill it in, remove the row, or give --activity"
        )


def _with_types_renamed(objects: Objects, headers: dict[str, str]) -> Objects:
    typed_last = sorted(headers.items(), key=lambda pair: pair[1].startswith(OBJECT_TYPE))
    renamed = {header.removeprefix(OBJECT_TYPE): name for name, header in typed_last}
    types = {old: new for old, new in renamed.items() if old != new}
    columns = dict.fromkeys(["type", "source_type", "target_type"], types)
    return replace(objects, **{key: table.replace(columns) for key, table in vars(objects).items()})
