"""The names that columns go by."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from ekg.errors import LogError
from ekg.loaders import vocabulary
from ekg.loaders.options import ReadOptions, flag

OBJECT_TYPE = "ocel:type:"

_PUNCTUATION = re.compile(r"[\W_]+")
_UNIT = re.compile(r"(?:time|timestamp|ts|epoch|simtime)(?:in)?(s|sec|seconds|ms|us|ns|min)")


def fold(header: str) -> str:
    """A name without case, accents, spaces or punctuation: `Case ID` gives `caseid`."""
    name = letters(header)
    return "time" if _UNIT.fullmatch(name) else name


@lru_cache(maxsize=4096)
def letters(text: str) -> str:
    """Only the letters and digits of a text, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", text[:200]).casefold()
    return _PUNCTUATION.sub("", plain.replace("μ", "u").replace("\u0131", "i"))


def words(listed: str) -> frozenset[str]:
    """A list from the vocabulary, folded."""
    return frozenset(filter(None, map(letters, listed.split())))


def unit_in(header: str) -> str | None:
    """The unit that a header such as `time [ms]` states."""
    match = _UNIT.fullmatch(letters(header))
    return None if match is None else "s" if match[1].startswith("s") else match[1]


class Role(NamedTuple):
    """What a column can be. Names are in their folded form, and in ranks: the best comes first."""

    noun: str
    keyword: str
    ranks: list[frozenset[str]]
    guesses: list[frozenset[str]]

    def is_named(self, header: str) -> bool:
        """Whether the header is one of this role's names, and not merely a guess at it."""
        return any(fold(header) in names for names in self.ranks)

    def rank(self, header: str) -> int | None:
        """The place of the header among the names and then the guesses; None if it is neither."""
        name = fold(header)
        return next((n for n, names in enumerate(self.ranks + self.guesses) if name in names), None)


def _role(noun: str, keyword: str, ranks: str, guesses: str = "") -> Role:
    def split(names: str) -> list[frozenset[str]]:
        return [words(rank) for rank in names.split(">") if rank]

    return Role(noun, keyword, split(ranks), split(guesses))


ROLES = {
    "event_id": _role("event id", "event_id", "oceleid > eventid > identityid > eid"),
    "pid": _role(
        "case",
        "case",
        "caseconceptname > pid > caseid > case casekey casenumber caseno casenr casename "
        "caseidentifier > traceid trace processinstanceid processinstance fall fallid fallnummer "
        "fallnr cas idcas caso idcaso zaakid",
        "bag bagid bagtag partid itemid orderid jobid productid parcelid palletid lotid ticketid "
        f"patientid vorgang > id > {vocabulary.CASE}",
    ),
    "activity": _role(
        "activity",
        "activity",
        "ocelactivity > conceptname > activity > activityname activitylabel aktivitat aktivitaet "
        "activite actividad attivita atividade activiteit > eventname action task taskname",
        "activityid event ereignis > station stationid stationname > "
        f"step operation location sensor sensorid checkpoint > eventtype > {vocabulary.ACTIVITY}",
    ),
    "timestamp": _role(
        "time",
        "time",
        f"oceltimestamp > timetimestamp > timestamp > {vocabulary.TIMESTAMP} > {vocabulary.TIME} > "
        f"{vocabulary.DATE}",
        f"{vocabulary.MORE_TIME} > {vocabulary.MORE_DATE}",
    ),
    "start_time": _role(
        "start time",
        "start_time",
        "starttimestamp timestampstart > starttime startdatetime timestart startedat begintime "
        "startzeit > start started begin beginn startdate",
    ),
    "end_time": _role(
        "end time",
        "end_time",
        "endtimestamp completetimestamp timestampend > endtime completetime completiontime "
        "enddatetime timeend timecomplete finishtime stoptime endedat completedat finishedat "
        "endzeit > end ended ende complete completed finish finished stop enddate",
    ),
    "lifecycle": _role(
        "lifecycle",
        "lifecycle",
        "lifecycletransition > lifecycle",
        vocabulary.LIFECYCLE,
    ),
    "rid": _role("resource", "rid", "rid"),
    "qid": _role("queue", "qid", "qid"),
}
_KNOWN = {column: frozenset().union(*role.ranks, *role.guesses) for column, role in ROLES.items()}


def header_score(cells: Iterable[str], options: ReadOptions) -> int:
    """How many roles the cells of a row name; 0 unless the activity is one of them."""
    names = {fold(cell) for cell in cells}
    named = set()
    for column, role in ROLES.items():
        given = getattr(options, role.keyword)
        if (given and fold(given) in names) or not names.isdisjoint(_KNOWN[column]):
            named.add(column)
    return len(named) if "activity" in named else 0


def header_called(name: str, headers: Iterable[str]) -> str | None:
    """The header with this name, give or take letter case and punctuation."""
    bare = {header.removeprefix(OBJECT_TYPE): header for header in headers}
    if name in bare or name in bare.values():
        return bare.get(name, name)
    alike = [header for text, header in bare.items() if fold(text) == fold(name) != ""]
    return alike[0] if len(alike) == 1 else None


def no_such_column(name: str, option: str, headers: Iterable[str]) -> LogError:
    """The error for a flag that names no column, with the nearest name."""
    bare = {header.removeprefix(OBJECT_TYPE).casefold(): header for header in headers}
    close = get_close_matches(name.casefold(), bare, n=1)
    known = f"its columns are {listed(bare.values())}"
    hint = f"did you mean {listed([bare[close[0]]])}?" if close else known
    return LogError(f"there is no column {name!r} for {option}; {hint}")


def undecided(role: str, headers: Iterable[str], more: str = "") -> LogError:
    """The error for a role that several columns may have."""
    about = ROLES[role]
    return LogError(
        f"the {about.noun} may be any of the columns {listed(headers)}; "
        f"name one with {flag(about.keyword)}{more}"
    )


def listed(names: Iterable[str], most: int = 30) -> str:
    """Headers or values in quotes, for a message."""
    shown = [repr(name.removeprefix(OBJECT_TYPE)[:60]) for name in names]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "") or "none"


def distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The names, with ` (2)` and so on added to those that came before."""
    used, counts, result = set(taken), dict[str, int](), []
    for name in names:
        free = name
        while free in used:
            counts[name] = counts.get(name, 1) + 1
            free = f"{name} ({counts[name]})"
        used.add(free)
        result.append(free)
    return result
