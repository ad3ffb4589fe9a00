"""A log's bytes, however it was saved. They stay bytes, since lengths and checksums count them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Final

from ...config.config_error import ConfigError
from ...config.text import STANDARD_INPUT, open_text

__all__ = ["STANDARD_INPUT", "DamagedLogError", "read_chunks"]
_CHUNK: Final = 1 << 20


class DamagedLogError(Exception):
    """The rest of the log cannot be read. What came before it was sound."""


def read_chunks(path: Path) -> Iterator[bytes]:
    """Unzipped, and with UTF-16 or UTF-32 turned into UTF-8. Raises ConfigError or DamagedLogError."""
    with open_text(path) as file:
        lines: list[str] = []
        size = 0
        try:
            for line in file.lines(_CHUNK):
                lines.append(line)
                size += len(line)
                if size >= _CHUNK:
                    yield file.bytes_of("".join(lines))
                    lines, size = [], 0
        except ConfigError as error:
            yield file.bytes_of("".join(lines))
            raise DamagedLogError(str(error)) from None
        yield file.bytes_of("".join(lines))
