"""Files that appear whole or not at all."""

import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ekg.errors import EkgError

_IN_USE = "another program has it open, or it is read-only"


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path to write to; it replaces `path` once the block has ended without an error."""
    given = Path(path)
    if given.is_char_device() or given.is_fifo():
        yield given  # /dev/stdout and pipes must not be replaced by a file
        return
    target = given.resolve()
    check_writable(given, early=False)
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        _replace(draft, target)
    except OSError as error:
        raise EkgError(f"cannot write {given}: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)


def _replace(draft: Path, target: Path) -> None:
    """Windows replaces no file that is open, as it is in Excel, or briefly in a virus scanner."""
    for pause in (0.1, 0.3, 1.0, 0):
        try:
            draft.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    kept = target.with_name(f"new-{secrets.token_hex(2)}-{target.name}")
    draft.replace(kept)
    raise EkgError(f"cannot write {target}: {_IN_USE}. The result is in {kept}")


def check_writable(path: Path, early: bool = True) -> None:
    """Fail now, not after the work, if `path` cannot become a file.

    Once the work is done, `early` is false: a file in use is then no reason to lose the result.
    """
    if path.is_dir():
        raise EkgError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise EkgError(f"cannot write {path}: there is no folder {path.parent}")
    if sys.platform == "win32" and early and path.is_file():
        try:
            path.open("ab").close()
        except PermissionError:
            raise EkgError(f"cannot write {path}: {_IN_USE}") from None
