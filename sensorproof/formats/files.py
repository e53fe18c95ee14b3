"""Opening data files: gzip, size limits, text encodings, and XML without entities."""

import codecs
import gzip
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast
from xml.parsers import expat

from sensorproof.core import limits
from sensorproof.core.errors import InputError, suggestion

TextHandler = Callable[[str], None]

_CHUNK = 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def refuse_large(size: int, path: Path) -> None:
    remedy = "Split the file, or keep only the rows and columns that the study needs"
    limits.refuse_above(size, limits.FILE_BYTES, "bytes, unpacked,", remedy, path)


def _require_file(path: Path) -> None:
    if path.is_file():
        return
    if path.exists():
        raise InputError("this is not a file", file=path, remedy="Name a data file")
    beside = sorted(p.name for p in path.parent.iterdir()) if path.parent.is_dir() else []
    remedy = suggestion(path.name, beside) if beside else ""
    if not remedy.endswith("?"):
        remedy = "Check the path; it is relative to the study file"
    raise InputError("there is no such file", file=path, remedy=remedy)


@contextmanager
def _unpacked(path: Path) -> Iterator[IO[bytes]]:
    try:
        _require_file(path)
        with path.open("rb") as raw:
            packed = raw.peek(2).startswith(b"\x1f\x8b")
            yield cast(IO[bytes], gzip.GzipFile(fileobj=raw)) if packed else raw
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(
            f"the gzip file is damaged or cut short ({error})", file=path, remedy="Fetch it again"
        ) from None
    except OSError as error:
        raise InputError(
            f"the file cannot be read ({error.strerror or error})",
            file=path,
            remedy="Check its permissions, and close it in other programs",
        ) from None


def first_bytes(path: Path, count: int = 1 << 16) -> bytes:
    """The start of a file, unpacked, for telling formats apart."""
    with _unpacked(path) as stream:
        return stream.read(count)


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """The content of a file, unpacked if it is gzip, once it is known to be within the limit."""
    with _unpacked(path) as stream:
        refuse_large(path.stat().st_size, path)
        if isinstance(stream, gzip.GzipFile):
            # The size that gzip records wraps at 4 GiB and covers only the last member.
            while stream.read(_CHUNK):
                refuse_large(stream.tell(), path)
            stream.seek(0)
        yield stream


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's zero bytes, give away."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[:400:2].count(0), start[1:400:2].count(0)
    if max(even, odd) > len(start[:400]) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def first_text(path: Path) -> str:
    """The start of a file as text, good enough for telling formats apart."""
    start = first_bytes(path)
    return start.decode(marked_encoding(start) or "utf-8", errors="replace")


def scan_xml(
    stream: IO[bytes], path: Path, visit: Callable[[str, dict[str, str], int], TextHandler | None]
) -> None:
    """Call `visit(tag, attributes, line)` at each opening tag, in constant memory. A function that
    it returns is given the text up to the next opening tag, in pieces.

    A document type is refused outright, since that is where entities are declared.
    """

    def refuse(*_: object) -> None:
        raise InputError(
            "XML with a document type or entities is not read",
            file=path,
            place=f"line {parser.CurrentLineNumber}",
            remedy="Remove the <!DOCTYPE ...> declaration",
        )

    def start(tag: str, attributes: dict[str, str]) -> None:
        parser.CharacterDataHandler = visit(
            tag.rpartition(":")[2], attributes, parser.CurrentLineNumber
        )

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = start
    try:
        while chunk := stream.read(_CHUNK):
            parser.Parse(chunk)
        parser.Parse(b"", True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(
            f"the XML is damaged or cut short ({error})",
            file=path,
            remedy="Write it again, and let the program that writes it finish",
        ) from None
