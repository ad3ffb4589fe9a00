"""Open a user's text file, however it was saved. Config and data files alike are decoded here."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final

from .config_error import ConfigError

SAMPLE_BYTES: Final = 4096
GZIP_MAGIC: Final = b"\x1f\x8b"
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
MARKS: Final = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
NOT_TEXT: Final = {
    b"PK\x03\x04": "a ZIP archive or an Excel workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"BZh91AY": "compressed with bzip2; unpack it first",
    b"PAR1\x15": "a Parquet file; export it as CSV",
    b"DBN\x01": "in Databento's binary encoding; export it as CSV",
    b"DBN\x02": "in Databento's binary encoding; export it as CSV",
    b"DBN\x03": "in Databento's binary encoding; export it as CSV",
}
WINDOWS_FALLBACK: Final = "tickgate.windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


# A file is streamed, and its first byte that is not UTF-8 may come after a million lines.
codecs.register_error(WINDOWS_FALLBACK, _as_windows_1252)


def _encoding(path: Path, start: bytes) -> str:
    for mark, encoding in MARKS.items():
        if start.startswith(mark):
            return encoding
    for magic, what in NOT_TEXT.items():
        if start.startswith(magic):
            raise ConfigError(f"{path}: this is {what}")
    # With no mark, UTF-16 shows as a zero beside each ASCII character.
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[0::2])):
        if high_bytes.count(0) > len(high_bytes) * 0.75:
            return encoding
    if b"\0" in start:
        raise ConfigError(f"{path}: this is not a text file")
    return "utf-8-sig"


class TextFile:
    """A file's text, unzipped and decoded, with every kind of line end read as a line feed."""

    def __init__(self, path: Path, stored: io.BufferedReader) -> None:
        self._stored = stored
        plain = gzip.GzipFile(fileobj=stored) if stored.peek().startswith(GZIP_MAGIC) else stored
        encoding = _encoding(path, plain.peek(SAMPLE_BYTES)[:SAMPLE_BYTES])
        errors = WINDOWS_FALLBACK if encoding == "utf-8-sig" else "strict"
        self.stream = io.TextIOWrapper(plain, encoding, errors)

    def bytes_read(self) -> int:
        """How far into the file as stored, for a progress bar."""
        return self._stored.tell()


@contextmanager
def open_text(path: Path) -> Iterator[TextFile]:
    """Raises ConfigError if the file cannot be opened. Read it under `reading`."""
    with reading(path):
        stored = path.open("rb")
    with stored:
        with reading(path):
            text = TextFile(path, stored)
        yield text


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever can go wrong in reading a file into a ConfigError."""
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ConfigError(f"{path}: the gzip data is damaged or cut short ({error})") from None
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror or error}") from None
    except UnicodeDecodeError as error:
        raise ConfigError(f"{path}: this is not valid {error.encoding} text ({error.reason})") from None
