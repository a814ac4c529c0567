"""Whether a row is a start or a complete, in whatever words or codes the log says so."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ekg.errors import LogError
from ekg.loaders import vocabulary
from ekg.loaders.case_guess import is_filled
from ekg.loaders.headers import ROLES, letters, listed, undecided, words
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import as_text, sample, to_flags
from ekg.loaders.times.kinds import kind_of
from ekg.loaders.times.names import HEADER_SIDES, SIDES, tokens
from ekg.table import Flags

NO_LIFECYCLE = "none"

_BOTH = {"start", "complete"}
_PAIRS = [tuple(map(letters, pair.split("/"))) for pair in vocabulary.START_AND_COMPLETE.split()]
_XES_STEPS = words(
    "schedule assign reassign suspend resume withdraw autoskip manualskip ateabort piabort unknown"
)
_GLUED = ("beginn", "anfang", "start", "ende", "开始", "结束", "完成", "開始", "終了", "完了")
_MOST_WORDS = 12
_JUDGED_ROWS = 5000
_NAME_THEM = "--start-word and --complete-word"


def meanings(values: list[str], options: ReadOptions) -> dict[str, str]:
    """`start` or `complete` for each of a column's distinct values that means one of them."""
    present = {letters(value) for value in values}
    known: dict[str, str] = dict(SIDES)
    for start, complete in _PAIRS:
        if start in present and (
            complete in present if complete else "complete" in {SIDES.get(word) for word in present}
        ):
            known |= {start: "start"} | ({complete: "complete"} if complete else {})
    found = {value: known[letters(value)] for value in values if letters(value) in known}
    if not found and len(pairs := _named_pairs(values, SIDES)) == 1:  # OP_START and OP_END
        found = {value: step for step, (value, _) in pairs[0].items()}
    for step, given in {"start": options.start_word, "complete": options.complete_word}.items():
        if given:
            named = {word.strip().casefold() for word in given}
            found = {value: meant for value, meant in found.items() if meant != step}
            found |= {value: step for value in values if value.casefold() in named}
    return found


def _named_pairs(names: list[str], sides: Mapping[str, str]) -> list[dict[str, tuple[str, str]]]:
    """Names that differ only in a word for start or complete: each step's name, and that word."""
    stems: dict[str, dict[str, tuple[str, str]]] = {}
    for name in names[:200]:
        said = tokens(name)
        split = [(said[:-1], said[-1]), (said[1:], said[0])] if len(said) > 1 else []
        split += [
            ([letters(name).removesuffix(word)], word)
            for word in _GLUED
            if letters(name).endswith(word)
        ]
        for stem, word in split:
            if word in sides:
                stems.setdefault("".join(stem), {}).setdefault(sides[word], (name, word))
    return [steps for steps in stems.values() if len(steps) == 2]


def values_of(column: "pd.Series[Any]") -> list[str]:
    """A column's distinct values as text, in order of appearance."""
    return list(as_text(column).unique().drop_null().to_pylist())


def has_only_steps(column: "pd.Series[Any]", options: ReadOptions) -> bool:
    """Whether every value of a column is a word for start or for complete."""
    some = values_of(sample(column))
    if not some or len(some) > _MOST_WORDS or not meanings(some, options):
        return False
    values = values_of(column)
    return len(meanings(values, options)) == len(values)


def column_with_words(frame: pd.DataFrame, free: list[str], options: ReadOptions) -> str | None:
    """The column that holds the words of --start-word and --complete-word."""
    asked = {word.strip().casefold() for word in (*options.start_word, *options.complete_word)}
    values = {header: {value.casefold() for value in values_of(frame[header])} for header in free}
    hits = {header: len(asked & values[header]) for header in free if len(values[header]) <= 50}
    best = [header for header, count in hits.items() if count == max(hits.values()) > 0]
    for narrower in (
        [header for header in best if values[header] <= asked],
        [header for header in best if ROLES["lifecycle"].rank(header) is not None],
    ):
        best = narrower if len(narrower) == 1 else best
    if len(best) > 1:
        raise undecided("lifecycle", best)
    return best[0] if best else None


def guess_lifecycle(
    frame: pd.DataFrame,
    free: list[str],
    case: str | None,
    activity: str,
    in_order: Callable[[pd.DataFrame], pd.DataFrame],
    options: ReadOptions,
) -> str | None:
    """The column whose values say start or complete. Raises for one that does so in a code.

    `in_order` sorts some of the frame's rows by time.
    """
    free = [name for name in free if not _names_a_thing(name)]
    suffixed = all(name.endswith(("_s", "_c")) for name in values_of(sample(frame[activity])))
    few = [name for name in free if 0 < len(values_of(sample(frame[name]))) <= _MOST_WORDS]
    few = [name for name in few if kind_of(frame[name]) in (None, "number")]
    few.sort(key=lambda header: ROLES["lifecycle"].rank(header) is None)
    coded, judged = [], None
    for header in few:
        named = ROLES["lifecycle"].rank(header) is not None
        if suffixed and not named:
            break
        values = values_of(frame[header])
        if named and {"start"} <= {value.lower() for value in values} <= _BOTH:
            return header
        if (
            suffixed
            or len(values) > _MOST_WORDS
            or (len(values) == 1 and not meanings(values, options))
        ):
            continue
        meant = meanings(values, options)
        judged = in_order(_some_cases(frame, case)) if judged is None else judged
        visits = _Visits(judged, header, case, activity)
        if set(meant.values()) == _BOTH and visits.bear_out(meant, named):
            return header
        if set(meant.values()) == _BOTH and not visits.is_of_case:
            options.warn(
                f"column {header!r} has {listed(meant)}, and is not used. If they mean start and "
                f"complete, give --lifecycle {header!r}; if not, --lifecycle {NO_LIFECYCLE}"
            )
            continue
        if named and len(values) == len(meant) == 1 and "complete" in meant.values():
            options.warn(
                f"column {header!r} says {values[0]!r} in every row, so each row is read as a "
                f"complete; if the times are starts, give --lifecycle {NO_LIFECYCLE}"
            )
            return header
        if case and is_filled(frame[header]):
            coded.append((header, values, named, visits))
    for header, values, named, visits in coded:
        _refuse_code(header, values, named, visits, options)
    if not (suffixed or options.start_word or options.complete_word):
        _hint_at_names(frame[activity], options)
    return None


def _names_a_thing(header: str) -> bool:
    """A station or a barcode is no lifecycle, however its values follow one another."""
    return ROLES["lifecycle"].rank(header) is None and (
        ROLES["pid"].rank(header) is not None or is_station(header)
    )


def is_station(header: str) -> bool:
    """Whether a header plainly says that its column has stations."""
    return letters(header).startswith(("station", "machine"))


def _hint_at_names(activities: "pd.Series[Any]", options: ReadOptions) -> None:
    """The names stay as they are, since a model's `activities` may give them their meaning."""
    names = values_of(sample(activities, 500))
    pairs = _named_pairs(names, HEADER_SIDES)
    if len(pairs) > 1 and 4 * len(pairs) > len(names):
        (start, first), (complete, last) = (pairs[0][step] for step in ("start", "complete"))
        options.warn(
            f"{start!r} and {complete!r} are read as two activities. If they are one station's "
            f"start and complete, give --start-word {first!r} --complete-word {last!r}; if not, or "
            f"if the model lists them, --lifecycle {NO_LIFECYCLE}"
        )


def _some_cases(frame: pd.DataFrame, case: str | None) -> pd.DataFrame:
    """Enough rows to judge by, of whole cases however the file is sorted."""
    if case is None or len(frame) <= _JUDGED_ROWS:
        return frame.head(_JUDGED_ROWS)
    rows = to_flags(pc.is_in(as_text(frame[case]), as_text(sample(frame[case], 200))))
    return frame.iloc[np.flatnonzero(rows)[: 10 * _JUDGED_ROWS]]


class _Visits:
    """The first and the last value of a column in each visit: a case's rows at one activity."""

    def __init__(self, top: pd.DataFrame, header: str, case: str | None, activity: str) -> None:
        names = {"case": case or activity, "at": activity, "value": header}
        rows = pd.DataFrame({key: as_text(top[name]).to_pandas() for key, name in names.items()})
        visits = rows.dropna().groupby(["case", "at"])["value"]
        table = visits.agg(["first", "last", "size", "nunique"])
        self.count = len(table)
        self.repeated = int((table["size"] > 1).sum())
        self.changing = table[table["nunique"] > 1]
        by_case = rows.groupby("case")["value"].agg(["size", "nunique"])
        self.is_of_case = bool(by_case["size"].max() > 1 and by_case["nunique"].max() == 1)

    def bear_out(self, meant: dict[str, str], named: bool) -> bool:
        """An order's status, or the direction of a flight, is the same in all rows of its case."""
        plain = all(letters(word) in SIDES for word in meant)
        return not self.is_of_case and (plain or named or len(self.changing) > 0)

    def usual_pair(self) -> tuple[str, str] | None:
        """The values with which nearly all visits of several rows begin and end."""
        pairs = self.changing[self.changing["first"] != self.changing["last"]]
        counts = pairs.value_counts(["first", "last"])
        if counts.empty or counts.iloc[0] < 0.8 * self.repeated:
            return None
        first, last = next(iter(counts.index))
        return first, last


def _refuse_code(
    header: str, values: list[str], named: bool, visits: _Visits, options: ReadOptions
) -> None:
    if len(values) < 2:
        return
    if (pair := visits.usual_pair()) is None:
        often = len(visits.changing) > max(visits.count / 2, 1)
        if named and (len(values) == 2 or often):
            (options.warn if often else options.note)(
                f"column {header!r} has {listed(values)}; if they mean start and complete, "
                f"say so with {_NAME_THEM}"
            )
        return
    advice = (
        f"a case's rows at one activity go from {pair[0]!r} to {pair[1]!r} in column {header!r}. "
        f"If those are the start and the complete, give --lifecycle {header!r} --start-word "
        f"{pair[0]!r} --complete-word {pair[1]!r}; if not, --lifecycle {NO_LIFECYCLE}"
    )
    usual = visits.repeated >= max(2, visits.count / 2)
    if (named and (usual or len(values) == 2)) or (usual and len(values) == 2):
        raise LogError(advice)
    if named or usual:
        options.warn(advice)


def hint_at_words(column: "pd.Series[Any]", station: str, options: ReadOptions) -> None:
    """Warn if the activities include a start and a complete, and another column has stations."""
    meant = {step: word for word, step in meanings(values_of(sample(column)), options).items()}
    if not meant and len(values_of(sample(column))) == 2 == len(values := values_of(column)):
        meant = dict(zip(("start", "complete"), values, strict=True))
    if len(meant) == 2:
        options.warn(
            f"column {column.name!r} is read as the activity. If {meant['start']!r} and "
            f"{meant['complete']!r} are the start and complete at each {station!r}, give "
            f"--start-word {meant['start']!r} --complete-word {meant['complete']!r}"
        )


def with_steps(
    events: pd.DataFrame, header: str | None, options: ReadOptions
) -> tuple[pd.DataFrame, Flags]:
    """The events with `start` and `complete` for the log's own words, and the rest in lower case.

    Also returns which rows to keep: if flags name the words, those with any other are set aside.
    """
    flagged = bool(options.start_word or options.complete_word)
    every = np.ones(len(events), bool)
    if header is None:
        if not flagged:
            return events, every
        events, header = _split_off(events, options), "activity"
    codes, found = pd.factorize(events["lifecycle"])
    values = list(found)
    meant = meanings(values, options)
    others = [value for value in values if value not in meant]
    if (
        values
        and not meant
        and (flagged or not any(letters(word) in _XES_STEPS for word in values))
    ):
        problem = f"column {header!r} has {listed(values, 8)}, and no word for start or complete"
        if flagged or options.lifecycle:
            raise LogError(f"{problem}; name its words with {_NAME_THEM}")
        options.warn(f"{problem}; a repair needs {_NAME_THEM}")
    if renamed := [f"{word!r} as {step}" for word, step in meant.items() if word.lower() != step]:
        options.note(f"column {header!r}: read {', '.join(renamed[:8])}")
    if (steps := [meant.get(value, value.lower()) for value in values]) != values:
        events = events.assign(lifecycle=pd.array([*steps, None], dtype="str").take(codes))
    other = ~np.array([value in meant for value in values] + [not flagged])[codes]
    if not (meant and other.any()):
        return events, every
    counts = np.bincount(codes[other] + 1, minlength=len(values) + 1)
    named = dict(zip(["(empty)", *values], counts, strict=True))
    tally = ", ".join(
        f"{word} {named[word]:,}" for word in ["(empty)", *others][:12] if named[word]
    )
    what = f"{other.sum():,} rows that are neither a start nor a complete ({tally})"
    if flagged:
        options.note(f"set aside {what}")
        return events, ~other
    options.note(f"it has {what}; {_NAME_THEM} would set them aside")
    return events, every


def _split_off(events: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """Take the flags' words off the activities: `Weld IN` is `Weld` with the lifecycle `IN`."""
    given = [word.strip() for word in (*options.start_word, *options.complete_word)]
    either = "|".join(map(re.escape, given))
    mark = r"[\s_.:/+-]+"
    pattern = re.compile(rf"(?P<a>.+?){mark}(?P<b>{either})|(?P<d>{either}){mark}(?P<c>.+)", re.I)
    codes, names = pd.factorize(events["activity"])
    found = [pattern.fullmatch(name) for name in names]
    if not any(found):
        raise LogError(f"no column holds {listed(given)}; check {_NAME_THEM}, or give --lifecycle")
    split = [
        (match["a"] or match["c"], match["b"] or match["d"]) if match else (name, name)
        for name, match in zip(names, found, strict=True)
    ]
    activities, steps = (
        pd.array(part, dtype="str").take(codes) for part in zip(*split, strict=True)
    )
    return events.assign(activity=activities, lifecycle=steps)
