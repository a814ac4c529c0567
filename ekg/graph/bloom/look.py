"""How each kind of node and edge looks, in Bloom and in Browser alike."""

import colorsys
from collections.abc import Iterable
from dataclasses import dataclass

GREY = "#A5ABB6"


@dataclass(frozen=True)
class Category:
    """How the nodes of one label are drawn, and which properties they have."""

    label: str
    name: str
    colour: str
    size: float
    caption: tuple[str, ...]
    properties: dict[str, str]
    """Each with Bloom's name for its type."""


@dataclass(frozen=True)
class Edge:
    """How the relationships of one type are drawn, and which labels they join."""

    type: str
    source: str
    target: str
    colour: str
    width: int
    properties: dict[str, str]


def _typed(**names: str) -> dict[str, str]:
    return {name: kind for kind, several in names.items() for name in several.split()}


_EVENT = _typed(
    string="Log EventID Activity lifecycle pid rid qid station carrier tmin_by tmax_by",
    DateTime="timestamp tmin tmax likely_min likely_max",
    boolean="observed route_certain pid_certain",
    number="route_probability",
)
_ENTITY = _typed(string="Log EntityType ID")
_STATION = _typed(
    string="Log ID rid counted", number="service recovery max_service servers", boolean="exact fifo"
)
_HOLD = _typed(
    string="Log rid qid pid", DateTime="start end", number="excess delay", bigint="hold cases"
)
_STOPPAGE = _typed(string="Log stretch", array="queues", DateTime="start end", bigint="cases")
_CONFLICT = _typed(string="Log pid rule message fix", number="amount")

# An inferred event is an Event too, and Bloom takes the first category that fits.
CATEGORIES = (
    Category("Inferred", "Inferred event", "#FFE7A3", 0.75, ("Activity", "pid"), _EVENT),
    Category("Event", "Observed event", "#33475B", 1, ("Activity", "pid"), _EVENT),
    Category("Entity", "Entity", "#BFD9EE", 1, ("EntityType", "ID"), _ENTITY),
    Category("Station", "Station", "#A8DCC8", 1, ("ID",), _STATION),
    Category("Stoppage", "Stoppage", "#B3261E", 2, ("stretch",), _STOPPAGE),
    Category("Hold", "Hold", "#E69F00", 2, ("hold", "excess"), _HOLD),
    Category("Conflict", "Conflict", "#7B3294", 1, ("rule",), _CONFLICT),
)

_DF_COLOURS = {"DF_pid": "#0072B2", "DF_rid": "#D55E00", "DF_qid": "#009E73"}
_QUEUE = _typed(string="ID", number="travel max_travel capacity share", boolean="fifo logged")
_OTHER_EDGES = (
    Edge("CORR", "Event", "Entity", "#D9D9D9", 1, {}),
    Edge("REL", "Entity", "Entity", GREY, 1, _typed(string="qualifier")),
    Edge("QUEUE", "Station", "Station", "#569480", 2, _QUEUE),
    Edge("DELAYED", "Stoppage", "Event", "#B3261E", 1, _typed(number="delay")),
    Edge("CONCERNS", "Conflict", "Event", "#7B3294", 1, {}),
)


def edges(df_types: Iterable[str]) -> list[Edge]:
    """Every kind of edge, with a colour of its own for each DF type."""
    further = sorted(set(df_types) - set(_DF_COLOURS))
    colours = _DF_COLOURS | {name: _hue(index) for index, name in enumerate(further)}
    properties = _typed(string="ID", boolean="certain")
    follows = [Edge(name, "Event", "Event", each, 2, properties) for name, each in colours.items()]
    return [*follows, *_OTHER_EDGES]


def _hue(index: int) -> str:
    """Steps of the golden angle keep any number of hues apart."""
    channels = colorsys.hls_to_rgb((0.88 + index * 0.382) % 1, 0.55 if index % 2 else 0.42, 0.7)
    return "#" + "".join(f"{round(channel * 255):02X}" for channel in channels)
