"""The files that a journal is spread over, so that its oldest part can be let go."""

import contextlib
import os
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Final, final

# Freeing a file of 100 MB takes the kernel a tenth of a second, for which no order should wait. With one
# thread, files go in the order given, so a kill never leaves a hole between those that stay.
_REMOVALS: Final = ThreadPoolExecutor(1, "remove-segment")
# Where every core is busy, that thread takes the event loop's. So it frees a little at a time, and rests.
_FREED_AT_ONCE: Final = 1 << 19
_REST: Final = 0.001
_AWAITED: Final = threading.Event()


@final
class Segment:
    """One file. `base` is the journal offset of its first byte."""

    def __init__(self, descriptor: int, base: int, end: int) -> None:
        self.descriptor: Final = descriptor
        self.base: Final = base
        self.end = end
        self.saved = 0  # By compression, since the file was opened.

    @property
    def whole_size(self) -> int:
        return self.end - self.base + self.saved


def wait_for_removals() -> None:
    _AWAITED.set()
    _REMOVALS.submit(_AWAITED.clear).result()


def sync_folder(folder: Path) -> None:
    """A new file's name is safe from a power cut only once its folder is synced."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class SegmentFiles:
    """Files with no names, so that not even a kill leaves them behind."""

    def create(self, base: int) -> Segment:
        with tempfile.TemporaryFile(prefix="tickgate-") as file:
            return Segment(os.dup(file.fileno()), base, base)

    def remove(self, segment: Segment) -> None:
        _REMOVALS.submit(self._remove_gently, segment)

    def remove_now(self, segment: Segment) -> None:
        self._unlink(segment)
        os.close(segment.descriptor)

    def _remove_gently(self, segment: Segment) -> None:
        try:
            self._unlink(segment)
            status = os.fstat(segment.descriptor)
            # Only a file with no name is cut down, so neither recovery nor a hard link finds part of one.
            size = status.st_size if status.st_nlink == 0 else 0
            while size > _FREED_AT_ONCE and not _AWAITED.wait(_REST):
                size -= _FREED_AT_ONCE
                os.ftruncate(segment.descriptor, size)
        finally:
            os.close(segment.descriptor)

    def _unlink(self, segment: Segment) -> None:
        """These never had a name."""


@final
class NamedFiles(SegmentFiles):
    """NAME for the segment that begins at 0, and NAME.BASE for each later one."""

    def __init__(self, first: Path, header_size: int, *, fsync: bool) -> None:
        """If the first file has a header, that outlasts its batches."""
        self.first: Final = first
        self._header_size: Final = header_size
        self._fsync: Final = fsync

    def path(self, base: int) -> Path:
        return self.first.with_name(f"{self.first.name}.{base}") if base else self.first

    def open_all(self) -> list[Segment]:
        suffixes = [path.suffix[1:] for path in self.first.parent.glob(f"{self.first.name}.*")]
        bases = sorted([int(suffix) for suffix in suffixes if suffix.isdecimal()])
        if self.first.exists() and not (bases and self.first.stat().st_size == self._header_size):
            bases.insert(0, 0)
        descriptors = [os.open(self.path(base), os.O_RDWR) for base in bases]
        return [
            Segment(descriptor, base, base + os.fstat(descriptor).st_size)
            for descriptor, base in zip(descriptors, bases, strict=True)
        ]

    def create(self, base: int) -> Segment:
        # A header is never overwritten: offsets count it, so the first batch comes after it.
        base = 0 if base == self._header_size else base
        descriptor = os.open(self.path(base), os.O_RDWR | os.O_CREAT, 0o600)
        if self._fsync:
            sync_folder(self.first.parent)
        return Segment(descriptor, base, base or self._header_size)

    def _unlink(self, segment: Segment) -> None:
        if segment.base == 0 and self._header_size:
            os.ftruncate(segment.descriptor, self._header_size)
        else:
            with contextlib.suppress(FileNotFoundError):
                self.path(segment.base).unlink()
