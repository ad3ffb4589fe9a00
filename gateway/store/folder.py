"""A data folder: one journal file, which one process at a time may open."""

import fcntl
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Final

import structlog

from .errors import BadBatchError, JournalError
from .journal import SPAN, Batch, Journal, Segment

FORMAT_VERSION: Final = 1
FILE_NAME: Final = "journal"

_MAGIC: Final = b"TICKGATE"
_FILE_HEADER: Final = struct.Struct("<8sI")

log = structlog.get_logger()


class DataFolder:
    def __init__(self, folder: Path, *, fsync: bool) -> None:
        self.path = folder / FILE_NAME
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o600)
        except OSError as error:
            raise JournalError(f"cannot use {folder} as a data folder: {error.strerror}") from None
        try:
            self._lock()
            self._check_format(fsync)
        except BaseException:
            os.close(self._descriptor)
            raise
        segment = Segment(self._descriptor, 0, os.fstat(self._descriptor).st_size)
        self.journal = Journal(segment, _FILE_HEADER.size, fsync=fsync)

    def _lock(self) -> None:
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise JournalError(f"the data folder {self.path.parent} is locked by another gateway") from None

    def _check_format(self, fsync: bool) -> None:
        expected = _FILE_HEADER.pack(_MAGIC, FORMAT_VERSION)
        found = os.pread(self._descriptor, len(expected), 0)
        if len(found) < len(expected) and expected.startswith(found):
            self._begin(expected, fsync)
        elif len(found) < len(expected) or not found.startswith(_MAGIC):
            raise JournalError(f"{self.path} is not a tickgate journal, or its first bytes are damaged")
        elif found != expected:
            raise JournalError(
                f"{self.path} is in format {_FILE_HEADER.unpack(found)[1]}, and this release reads format "
                f"{FORMAT_VERSION}: open it with a newer tickgate"
            )

    def _begin(self, header: bytes, fsync: bool) -> None:
        try:
            os.pwrite(self._descriptor, header, 0)
            if fsync:  # A new file's name is safe only once its folder is synced.
                folder = os.open(self.path.parent, os.O_RDONLY)
                os.fsync(folder)
                os.close(folder)
        except OSError as error:
            raise JournalError(f"cannot write {self.path}: {error.strerror}") from None

    def batches(self) -> Iterator[list[Batch]]:
        """Every stored batch, checked. A torn last one is dropped; other damage raises JournalError."""
        journal, offset = self.journal, self.journal.start
        while offset < journal.end:
            batches: list[Batch] = []
            try:
                journal.read_into(batches, offset, offset + SPAN)
            except BadBatchError as bad:
                self._drop_if_torn(bad)
            if batches:
                journal.mark(offset)
                offset = batches[-1].end
                yield batches

    def _drop_if_torn(self, bad: BadBatchError) -> None:
        end = self.journal.end
        # After a power cut, a file may have grown by blocks that were never written and read as zeros.
        blocks = (os.pread(self._descriptor, SPAN, at) for at in range(bad.end or bad.offset, end, SPAN))
        if any(block.strip(b"\0") for block in blocks):
            raise JournalError(
                f"{self.path} is damaged at byte {bad.offset:,} of {end:,}. Nothing was changed. "
                "Restore it from a copy, or start with an empty data folder"
            ) from None
        log.warning("torn last batch dropped", journal=str(self.path), at=bad.offset, bytes=end - bad.offset)
        self.journal.truncate(bad.offset)
