"""Open a user's text file, however it was saved: configs, data files and logs alike."""

import io
import math
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, Final, cast

from .config_error import ConfigError

STANDARD_INPUT: Final = Path("-")
SAMPLE_BYTES: Final = 1 << 16
NARROW_ENCODINGS: Final = ["utf_8", "cp1252"]
WIDE_ENCODINGS: Final = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
NOT_TEXT: Final[dict[bytes | tuple[bytes, ...], str]] = {
    b"PK\x03\x04": "a ZIP archive or an Excel workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"PAR1\x15": "a Parquet file; export it as CSV",
    (b"DBN\x01", b"DBN\x02", b"DBN\x03"): "in Databento's binary encoding; export it as CSV or JSON",
}


class TextFile:
    """A file's lines, decompressed and decoded, with every kind of line end read as a line feed.

    A byte that fits no character is kept as a lone surrogate, so `bytes_of` loses nothing.
    """

    def __init__(self, path: Path, stored: BinaryIO) -> None:
        from charset_normalizer import from_bytes
        from xopen import xopen

        self.path: Final = path
        self._stored: Final = stored
        plain = cast(io.BufferedReader, xopen(stored, "rb", threads=0))
        with self.reading():
            self.start: Final = plain.peek(SAMPLE_BYTES)  # For a reader that knows other kinds of file.
        for magic, what in NOT_TEXT.items():
            if self.start.startswith(magic):
                raise ConfigError(f"{path}: this is {what}")
        # Tables and FIX messages look nothing like prose, so the guess is not held to looking like it.
        self._is_wide: Final = b"\0" in self.start[:4]
        candidates = WIDE_ENCODINGS if self._is_wide else NARROW_ENCODINGS
        guess = from_bytes(self.start, cp_isolation=candidates, threshold=math.inf).best()
        self._encoding: Final = guess.encoding if guess else candidates[0]
        encoding = "utf_8_sig" if self._encoding == "utf_8" else self._encoding
        self.stream: Final = io.TextIOWrapper(plain, encoding, "surrogateescape")

    def read(self, most_characters: int) -> str:
        with self.reading():
            text = self.stream.read(most_characters + 1)
        if len(text) > most_characters:
            raise ConfigError(f"{self.path}: this file may hold at most {most_characters:,} characters")
        return text

    def lines(self, longest: int) -> Iterator[str]:
        """A line of more than `longest` characters comes in pieces, so memory stays bounded."""
        with self.reading():
            while line := self.stream.readline(longest):
                yield line

    def bytes_of(self, text: str) -> bytes:
        """Some of the text as it was before decoding, for formats that count bytes. UTF-16 gives UTF-8."""
        return text.encode("utf_8" if self._is_wide else self._encoding, "surrogateescape")

    def bytes_read(self) -> int:
        """How far into the file as stored, for a progress bar."""
        return self._stored.tell()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turn what can go wrong in reading `stream` into a ConfigError."""
        try:
            yield
        except UnicodeError as error:
            raise ConfigError(f"{self.path}: this is not valid text ({error})") from None
        except Exception as error:  # Each decompressor has an exception of its own.
            raise ConfigError(f"{self.path}: the data is damaged or cut short ({error})") from None


@contextmanager
def open_text(path: Path) -> Iterator[TextFile]:
    """Takes gzip, bzip2, xz and Zstandard too, and `-` for standard input. Raises ConfigError."""
    with ExitStack() as stack:
        try:
            stored = sys.stdin.buffer if path == STANDARD_INPUT else stack.enter_context(path.open("rb"))
        except OSError as error:
            raise ConfigError(f"{path}: cannot be read: {error.strerror}") from None
        # Opened by its descriptor, a file has no name, so its content says whether it is compressed.
        yield TextFile(path, stack.enter_context(open(stored.fileno(), "rb", SAMPLE_BYTES, closefd=False)))
