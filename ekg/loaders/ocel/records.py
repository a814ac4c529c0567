"""Events and objects as every form of OCEL 2.0 holds them. Values and times are text."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ekg.loaders.attributes import Kind

BEGINNING = "1970-01-01T00:00:00.000000+00:00"
# OCEL wants ids to differ across types. An object that had to be renamed keeps its own id here.
OWN_ID = "ekg:id"


class Value(NamedTuple):
    """One attribute of an event or an object."""

    name: str
    text: str
    kind: Kind
    time: str | None = None  # since when an object has this value


class Link(NamedTuple):
    """A link from an event or an object to the object with the id `target`."""

    target: str
    qualifier: str


@dataclass(slots=True)
class Record:
    """An event, or an object, which has no time."""

    id: str
    type: str
    time: str | None = None
    values: list[Value] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)


Types = dict[str, dict[str, Kind]]


class Ocel(NamedTuple):
    """The types give the kind of each of their attributes. `events` may be read only once."""

    object_types: Types
    event_types: Types
    objects: list[Record]
    events: Iterable[Record]
