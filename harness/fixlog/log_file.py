"""A log's bytes, however it was saved. They stay bytes, since lengths and checksums count them."""

import codecs
import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Final, cast

from ...config.config_error import ConfigError
from ...config.text import GZIP_MAGIC, MARKS, NOT_TEXT, reading

STANDARD_INPUT: Final = Path("-")
_CHUNK: Final = 1 << 20


class DamagedLogError(Exception):
    """The rest of the log cannot be read. What came before it was sound."""


def read_chunks(path: Path) -> Iterator[bytes]:
    """Unzipped, and with UTF-16 or UTF-32 turned into UTF-8. Raises ConfigError or DamagedLogError."""
    with ExitStack() as stack, reading(path):
        stored = sys.stdin.buffer if path == STANDARD_INPUT else stack.enter_context(path.open("rb"))
        chunks = _unzipped(io.BufferedReader(cast(io.RawIOBase, stored)))  # For `peek`.
        first = next(chunks, b"")
        for magic in NOT_TEXT:
            if first.startswith(magic):
                raise ConfigError(f"{path}: this is not text or gzip; unpack it first")
        encoding = _wide_encoding(first)
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")("replace")
        ends_lines_with_return = b"\r" in first and b"\n" not in first
        chunk = first.removeprefix(codecs.BOM_UTF8)
        while chunk:
            chunk = decoder.decode(chunk).encode() if encoding else chunk
            yield chunk.replace(b"\r", b"\n") if ends_lines_with_return else chunk
            chunk = next(chunks, b"")


def _unzipped(stored: io.BufferedReader) -> Iterator[bytes]:
    plain = gzip.GzipFile(fileobj=stored) if stored.peek().startswith(GZIP_MAGIC) else stored
    chunk = bytearray()
    try:
        while piece := plain.read1(_CHUNK):
            chunk += piece
            if len(chunk) >= _CHUNK:
                yield bytes(chunk)
                chunk.clear()
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        if chunk:
            yield bytes(chunk)
        raise DamagedLogError(f"the gzip data is damaged or cut short from here on ({error})") from None
    yield bytes(chunk)


def _wide_encoding(start: bytes) -> str:
    for mark, encoding in MARKS.items():
        if start.startswith(mark):
            return encoding
    found = start.find("8=FIX".encode("utf-16-le"))
    return "" if found < 0 else "utf-16-be" if found % 2 else "utf-16-le"
