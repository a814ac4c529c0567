"""The XML form of OCEL 2.0."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import pandas as pd

from ekg.errors import LogError
from ekg.loaders.attributes import kind_called
from ekg.loaders.limits import LONGEST_LINE, MIB
from ekg.loaders.markup import DECLARATION, check_depth, escaped, parse_xml
from ekg.loaders.ocel.from_table import ocel_of
from ekg.loaders.ocel.records import Link, Record, Types, Value
from ekg.loaders.ocel.to_table import ocel_frame
from ekg.loaders.options import ReadOptions
from ekg.loaders.sources import Stream

_SECTIONS = ("object-types", "event-types", "objects", "events")


def read_xml(stream: Stream, options: ReadOptions) -> pd.DataFrame:
    """Read OCEL 2.0 in XML, as a frame with a row for each event."""
    log = _Log()
    parse_xml(stream, options, log.start, log.end, log.text)
    return ocel_frame(log.records["objects"], log.records["events"], options)


class _Log:
    def __init__(self) -> None:
        self.records: dict[str, list[Record]] = {"objects": [], "events": []}
        self._types: dict[str, Types] = defaultdict(lambda: defaultdict(dict))
        self._path: list[tuple[str, dict[str, str]]] = []
        self._text = ""

    def start(self, tag: str, said: dict[str, str]) -> None:
        self._path.append((tag.rpartition(":")[2], said))
        self._text = ""
        check_depth(len(self._path))
        if len(self._path) == 3 and (section := self._path[1][0]) in self.records:
            if not said:
                raise LogError(f"<{tag}> has no id and type")
            record = Record(said.get("id", ""), said.get("type", ""), said.get("time"))
            self.records[section].append(record)

    def text(self, text: str) -> None:
        self._text += text
        if len(self._text) > LONGEST_LINE:
            raise LogError(f"a value is longer than {LONGEST_LINE // MIB} MiB, the limit")

    def end(self, _: str) -> None:
        tag, said = self._path.pop()
        if len(self._path) < 3 or (section := self._path[1][0]) not in _SECTIONS:
            return
        types = self._types[section.removesuffix("s").removesuffix("-type")]
        if section not in self.records:
            if tag == "attribute":
                owner = self._path[2][1].get("name", "")
                types[owner][said.get("name", "")] = kind_called(said.get("type"))
            return
        record = self.records[section][-1]
        if "object-id" in said:
            record.links.append(Link(said["object-id"], said.get("qualifier", "")))
        elif tag == "attribute":
            name = said.get("name", "")
            kind = types[record.type].get(name, "string")
            record.values.append(Value(name, self._text, kind, said.get("time")))


def write_xml(events: pd.DataFrame, file: BinaryIO) -> None:
    """Write an event table as OCEL 2.0 in XML."""
    ocel = ocel_of(events)
    sections: list[Iterable[str]] = [
        _type_elements("object-type", ocel.object_types),
        _type_elements("event-type", ocel.event_types),
        (_element("object", record) for record in ocel.objects),
        (_element("event", record) for record in ocel.events),
    ]
    file.write(f"{DECLARATION}<log>\n".encode())
    for tag, elements in zip(_SECTIONS, sections, strict=True):
        file.write(f"  <{tag}>\n".encode())
        file.writelines(f"    {element}\n".encode() for element in elements)
        file.write(f"  </{tag}>\n".encode())
    file.write(b"</log>\n")


def _type_elements(tag: str, types: Types) -> Iterator[str]:
    for name, kinds in types.items():
        listed = (f'<attribute name="{escaped(at)}" type="{kind}"/>' for at, kind in kinds.items())
        yield f'<{tag} name="{escaped(name)}"><attributes>{"".join(listed)}</attributes></{tag}>'


def _element(tag: str, record: Record) -> str:
    values = "".join(
        f'<attribute name="{escaped(name)}"{_when(time)}>{escaped(text)}</attribute>'
        for name, text, _, time in record.values
    )
    links = "".join(
        f'<relationship object-id="{escaped(target)}" qualifier="{escaped(qualifier)}"/>'
        for target, qualifier in record.links
    )
    return (
        f'<{tag} id="{escaped(record.id)}" type="{escaped(record.type)}"{_when(record.time)}>'
        f"<attributes>{values}</attributes><objects>{links}</objects></{tag}>"
    )


def _when(time: str | None) -> str:
    return f' time="{time}"' if time else ""
