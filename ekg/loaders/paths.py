"""The files that a name stands for: itself, those in a folder, or those that match a pattern."""

import glob
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ekg.errors import LogError

FilePath = str | os.PathLike[str]

# What systems and editors leave in a folder.
_CLUTTER = re.compile(r"\..*|~\$.*|thumbs\.db|desktop\.ini", re.I)
_NO_LOG = re.compile(
    r"(readme|licen[cs]e)\b.*|.*\.(ya?ml|toml|ini|md|pdf|docx?|pptx?|html?|png|jpe?g|svg|lp|pnml|"
    r"py|ipynb|sql|bat|ps1|sh|exe|lnk|bak|tmp|part|md5|sha\d*)",
    re.I,
)
_YEAR, _MONTH, _DAY = r"(?P<year>20\d\d)", r"(?P<month>0[1-9]|1[0-2])", r"(?P<day>[0-3]\d)"
_DATED = (
    rf"(?<!\d){_YEAR}[-_.]?{_MONTH}[-_.]?{_DAY}",
    rf"(?<!\d){_DAY}\.{_MONTH}\.{_YEAR}",
)


def as_names(source: FilePath | Sequence[FilePath]) -> list[str]:
    """One path or several, as a list of text."""
    paths = [source] if isinstance(source, str | os.PathLike) else source
    return [os.fspath(path) for path in paths]


def log_files(names: Iterable[str]) -> tuple[list[str], list[str]]:
    """The files to read, each once, and what a folder or pattern also held that is no log."""
    files: dict[str, str] = {}
    skipped: list[str] = []
    for name in names:
        if (entries := _entries(name)) is None:
            logs = [name]
        else:
            logs = [str(path) for path in entries if _may_be_log(path)]
            skipped += [str(path) for path in entries if not _may_be_log(path)]
        if not logs:
            raise LogError(f"{name}: {_why_none(name, entries or [])}")
        for log in logs:
            files.setdefault(os.path.realpath(log), log)
    return list(files.values()), skipped


def date_in_name(file: str) -> str:
    """The day in a name such as `line3_20261221.csv` or `21.12.2026.csv`, as 2026-12-21."""
    days = {
        f"{found['year']}-{found['month']}-{found['day']}"
        for pattern in _DATED
        for found in re.finditer(pattern, Path(file).name)
    }
    if len(days) != 1:
        raise LogError("--date filename needs one date in the name, such as 2026-12-21 or 20261221")
    return days.pop()


def _entries(name: str) -> list[Path] | None:
    """What is in a folder or matches a pattern. None if the name is that of one file."""
    path = Path(name).expanduser()
    if name == "-":
        return None
    if os.path.isdir(path):  # noqa: PTH112  On Windows, Path.is_dir may fail at a * in the name.
        found = list(path.iterdir())
    elif re.search(r"[*?[]", name) and not os.path.exists(path):  # noqa: PTH110
        # Brackets may be part of a name, as in `Hall [2]/*.csv`.
        literal = str(path).replace("[", "[[]")
        matches = _matching(literal) or _matching(str(path))
        found = [match for match in matches if "**" not in name or not match.is_dir()]
    else:
        return None
    return sorted((each for each in found if not _CLUTTER.fullmatch(each.name)), key=_by_number)


def _matching(pattern: str) -> list[Path]:
    return [Path(match) for match in glob.glob(pattern, recursive=True)]  # noqa: PTH207


def _by_number(path: Path) -> str:
    """Sorts day2 before day10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))


def _may_be_log(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0 and not _NO_LOG.fullmatch(path.name)


def _why_none(name: str, entries: list[Path]) -> str:
    if any(entry.is_dir() for entry in entries):
        return f"it holds no log, but has folders; read those with '{Path(name, '**', '*')}'"
    if os.path.isdir(name):  # noqa: PTH112
        return "it is a folder with no log in it"
    return "no log has a name that matches this pattern"
