"""A file, a pipe or an archive as one stream of unpacked bytes."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from ekg.errors import LogError
from ekg.loaders.limits import MIB, check_bytes, check_expansion
from ekg.progress import Advance, task

Stream = io.BufferedReader

ZIP = b"PK\x03\x04"
DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)

_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
_UNPACKERS: dict[bytes, Callable[[Stream], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


@contextmanager
def open_source(path: str) -> Iterator[Stream]:
    """The content of a file, or of standard input for "-". `peek()` shows its first MiB."""
    with ExitStack() as stack:
        file, size = _open(path, stack)
        packed = _Meter(file, advance=stack.enter_context(task("Reading", size)))
        stream: Stream = io.BufferedReader(packed, MIB)
        for mark, unpack in _UNPACKERS.items():
            if re.match(mark, stream.peek()):
                stream = io.BufferedReader(_Meter(unpack(stream), packed), MIB)
                break
        yield _unzipped(stream) if stream.peek().startswith(ZIP) else stream


def chunks(stream: Stream) -> Iterator[bytes]:
    """The rest of a stream, a mebibyte at a time."""
    while chunk := stream.read(MIB):
        yield chunk


def whole(stream: Stream) -> bytes:
    """The rest of a stream, all at once."""
    content = io.BytesIO()
    content.writelines(chunks(stream))
    return content.getvalue()


def _open(path: str, stack: ExitStack) -> tuple[Any, int | None]:
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise LogError("nothing is piped in")
        return sys.stdin.buffer, None
    file = Path(path).expanduser()
    if file.is_dir():
        raise LogError("it is a folder, not a file")
    try:
        opened = stack.enter_context(file.open("rb"))
    except FileNotFoundError:
        raise LogError("there is no such file") from None
    except OSError as error:
        raise LogError(f"cannot read it: {error.strerror}") from None
    check_bytes(size := file.stat().st_size)
    return opened, size or None


def _unzipped(stream: Stream) -> Stream:
    """The one file in a zip archive. A workbook, which is a zip archive too, stays as it is."""
    content = whole(stream)
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return io.BufferedReader(_Meter(io.BytesIO(content)), MIB)
        files = [file for file in archive.infolist() if not _is_clutter(file)]
        if len(files) != 1:
            raise LogError(f"the archive holds {len(files)} files; unpack it and name the log")
        check_expansion(len(content), files[0].file_size)
        return io.BufferedReader(_Meter(archive.open(files[0])), MIB)
    except (*DAMAGE, RuntimeError, ValueError) as error:
        raise LogError(f"the archive is damaged, cut short or encrypted ({error})") from None


def _is_clutter(file: zipfile.ZipInfo) -> bool:
    return file.is_dir() or PurePosixPath(file.filename).name.startswith(".")


class _Meter(io.RawIOBase):
    """Counts what is read, and stops a stream that grows past the limits."""

    def __init__(
        self, file: Any, packed: "_Meter | None" = None, advance: Advance = lambda _: None
    ) -> None:
        self._file, self._packed, self._advance = file, packed, advance
        self.count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            size: int = self._file.readinto(buffer)
        except DAMAGE as error:
            raise LogError(f"it is damaged or cut short ({error})") from None
        self.count += size
        self._advance(size)
        check_expansion((self._packed or self).count, self.count)
        return size
