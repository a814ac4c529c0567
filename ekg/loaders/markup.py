"""XML in and out: a streaming parser with limits, and text made safe for a document."""

import codecs
import re
from collections.abc import Callable
from xml.parsers import expat

from ekg.errors import LogError
from ekg.loaders.decoding import known_encoding
from ekg.loaders.limits import DEEPEST, LONGEST_LINE, MIB
from ekg.loaders.options import ReadOptions
from ekg.loaders.sources import Stream, chunks

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
# A parser would turn bare tabs and line breaks in an attribute into spaces.
ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
ESCAPES |= {"\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
FORBIDDEN = "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"

_ESCAPED = str.maketrans(ESCAPES)
_SPECIAL = re.compile(f"[{''.join(ESCAPES)}]|{FORBIDDEN}")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")


def escaped(text: str) -> str:
    """Text as it may stand in XML. Raises `LogError` for a character that XML cannot hold."""
    if not _SPECIAL.search(text):
        return text
    if re.search(FORBIDDEN, text):
        raise LogError(f"XML cannot hold the control character in {text[:60]!r}; use CSV or JSON")
    return text.translate(_ESCAPED)


def check_depth(depth: int) -> None:
    """Raise `LogError` if a document is nested too deep."""
    if depth > DEEPEST:
        raise LogError(f"it is nested more than {DEEPEST} deep, the limit")


def parse_xml(
    stream: Stream,
    options: ReadOptions,
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None],
    text: Callable[[str], None] | None = None,
) -> None:
    """Call the handlers as the file is read. No tree is built, so the pace stays the same."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    parser.EntityDeclHandler = parser.AttlistDeclHandler = _refuse_declaration
    encoding = _encoding(stream.peek(), options)
    decoder, fed = codecs.getincrementaldecoder(encoding)(), 0
    try:
        for chunk in chunks(stream):
            part = decoder.decode(chunk) if fed else decoder.decode(chunk).lstrip("\ufeff \t\r\n")
            parser.Parse(part)
            fed += len(part.encode())
            # Where a C long has 32 bits, the index wraps around.
            if (fed - parser.CurrentByteIndex) % 2**32 > LONGEST_LINE:
                raise LogError(f"a tag is longer than {LONGEST_LINE // MIB} MiB, the limit")
        parser.Parse("", True)
    except UnicodeDecodeError as error:
        raise LogError(
            f"byte 0x{error.object[error.start]:02x} is not {encoding.upper()}; "
            "name its encoding with --encoding, such as cp1252"
        ) from None
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise LogError(f"line {error.lineno}: the XML is broken or cut short ({reason})") from None
    except LogError as error:
        raise LogError(f"line {parser.CurrentLineNumber}: {error}") from None


def _encoding(head: bytes, options: ReadOptions) -> str:
    if encoding := known_encoding(head, options.encoding):
        return encoding
    declared = match[1].decode() if (match := _DECLARED.match(head)) else "utf-8"
    try:  # an editor may have saved it anew and left the declaration, which then cannot be read
        return declared if b"<?xml ".decode(declared, "replace") == "<?xml " else "utf-8"
    except (LookupError, ValueError):
        raise LogError(f"its encoding {declared!r} is unknown; give --encoding") from None


def _refuse_declaration(*_: object) -> None:
    raise LogError("it declares XML entities or defaults, which can expand without end")
