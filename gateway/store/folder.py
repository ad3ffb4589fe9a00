"""A data folder, which one process at a time may open.

    journal      b"TICKGATE", the format's version (4 bytes), then batches of messages and session records
    journal.N    with a limit on messages, the batches from offset N on
    state        batches of the exchange's state, which checkpoints.py compacts. In place of its time, a batch
    state.N      has the offset that the journal must reach for it to count

Format 1 is the `journal` alone, with the state among the messages, and format 2 has no compressed batch. Both
read as format 3 does, so their migration is only the new version number, and every message keeps its offset.

Reading changes nothing. What a crash left half written is cut off later, by `prepare_to_write`.
"""

import fcntl
import itertools
import os
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Final

import structlog

from ...config.settings import Settings
from ..fix.values import SECOND
from .journal import SPAN, Batch, Journal
from .journal_errors import BadBatchError, JournalError
from .records import state_end
from .segments import NamedFiles, Segment, sync_folder, wait_for_removals

FORMAT_VERSION: Final = 3

_MAGIC: Final = b"TICKGATE"
_BEING_CLEARED: Final = b"CLEARING"  # Stands in for the magic while a reset removes files.
_FILE_HEADER: Final = struct.Struct("<8sI")
_WRITE_BACK_TIME: Final = 60 * SECOND  # Linux starts to write a page after 30 s.

log = structlog.get_logger()


class DataFolder:
    def __init__(self, folder: Path, settings: Settings) -> None:
        self.path = folder / "journal"
        self._fsync = fsync = settings.fsync
        self._journal_files = NamedFiles(self.path, _FILE_HEADER.size, fsync=fsync)
        self._state_files = NamedFiles(folder / "state", 0, fsync=fsync)
        self._state: list[Batch] = []
        self._sound_ends: dict[Journal, int] = {}
        self._opened = ExitStack()
        try:
            self._descriptor = self._open_and_lock(folder)
            was_being_cleared = self._check_header()
            cap = (settings.limits.stored_messages_mb or 0) << 20
            self.journal = self._open(self._journal_files, _FILE_HEADER.size, cap)
            self.state_log = self._open(self._state_files, 0, 0)
            if was_being_cleared:
                self.clear()
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise JournalError(f"cannot use {folder} as a data folder: {error.strerror}") from None
            raise

    def close(self) -> None:
        wait_for_removals()
        self._opened.close()

    def clear(self) -> None:
        """Empty it. A kill part way leaves the mark, and the next start finishes the job."""
        self._write_header(_BEING_CLEARED)
        self.journal.clear()
        self.state_log.clear()
        wait_for_removals()
        self._write_header(_MAGIC)

    def journal_batches(self) -> Iterator[Batch]:
        """Each batch of the journal whose state was stored too."""
        self._state = list(self._checked(self.state_log, self._state_files))
        stored = self._sound_ends[self.state_log]
        batches = self._checked(self.journal, self._journal_files)
        for batch in batches:
            if state_end(batch.payload) > stored:
                self._drop_unmatched(batch, batches)
                return
            yield batch

    def state_batches(self) -> Iterator[Batch]:
        """After `journal_batches`: each batch of state whose messages were stored too."""
        batches, self._state = self._state, []
        for batch in batches:
            if batch.time > self._sound_ends[self.journal]:
                self._sound_ends[self.state_log] = batch.offset
                return
            yield batch

    def prepare_to_write(self) -> None:
        try:
            for journal, end in self._sound_ends.items():
                journal.cut_to(end)
            self._write_header(_MAGIC)
        except OSError as error:
            raise JournalError(f"cannot write {self.path}: {error.strerror}") from None

    def damage(self, what: str) -> JournalError:
        return JournalError(
            f"the data folder {self.path.parent} cannot be opened: {what}. Nothing was changed. "
            "Restore it from a copy, or start with an empty data folder"
        )

    def _open_and_lock(self, folder: Path) -> int:
        made = list(itertools.takewhile(lambda path: not path.exists(), [folder, *folder.absolute().parents]))
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o600)
        self._opened.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise JournalError(f"the data folder {folder} is locked by another gateway") from None
        if self._fsync:
            for parent in [folder, *(path.absolute().parent for path in made)]:
                sync_folder(parent)
        return descriptor

    def _check_header(self) -> bool:
        """Whether a reset was cut short."""
        found = os.pread(self._descriptor, _FILE_HEADER.size, 0)
        if len(found) < _FILE_HEADER.size and _MAGIC.startswith(found[: len(_MAGIC)]):
            self._write_header(_MAGIC)
            return False
        if len(found) < _FILE_HEADER.size or not found.startswith((_MAGIC, _BEING_CLEARED)):
            raise JournalError(f"{self.path} is not a tickgate journal, or its first bytes are damaged")
        if not 1 <= (version := _FILE_HEADER.unpack(found)[1]) <= FORMAT_VERSION:
            raise JournalError(
                f"{self.path} is in format {version}, and this release reads up to format "
                f"{FORMAT_VERSION}: open it with a newer tickgate"
            )
        return found.startswith(_BEING_CLEARED)

    def _write_header(self, magic: bytes) -> None:
        os.pwrite(self._descriptor, _FILE_HEADER.pack(magic, FORMAT_VERSION), 0)
        if self._fsync:
            os.fsync(self._descriptor)
            sync_folder(self.path.parent)

    def _open(self, files: NamedFiles, origin: int, cap: int) -> Journal:
        segments = files.open_all()
        journal = Journal(files, segments, origin, cap=cap, fsync=self._fsync)
        self._opened.callback(journal.close)
        return journal

    def _checked(self, journal: Journal, files: NamedFiles) -> Iterator[Batch]:
        """Every stored batch. A torn last one is passed over; other damage raises JournalError."""
        for earlier, later in itertools.pairwise(journal.segments):
            if earlier.end != later.base:
                raise self.damage(f"{files.path(later.base).name} does not follow on from the file before it")
        offset = journal.start
        self._sound_ends[journal] = journal.end
        while offset < self._sound_ends[journal]:
            batches: list[Batch] = []
            try:
                journal.read_into(batches, offset, offset + SPAN)
            except BadBatchError as bad:
                self._drop_if_torn(journal, files, bad)
            for batch in batches:
                journal.note_batch(batch.offset, len(batch.payload))
                offset = batch.end
                yield batch

    def _drop_if_torn(self, journal: Journal, files: NamedFiles, bad: BadBatchError) -> None:
        segment = next(segment for segment in journal.segments if bad.offset < segment.end)
        path, at, size = files.path(segment.base), bad.offset - segment.base, segment.end - segment.base
        if segment.end < journal.end or not _is_blank(segment, bad.end or bad.offset):
            raise self.damage(f"{path.name} is damaged at byte {at:,} of {size:,}") from None
        log.warning("torn last batch dropped", journal=str(path), at=at, bytes=size - at)
        self._sound_ends[journal] = bad.offset

    def _drop_unmatched(self, first: Batch, rest: Iterator[Batch]) -> None:
        """Without `fsync`, a power cut can keep the journal's last seconds and lose the state's."""
        lost = max([0, *(batch.time - first.time for batch in rest)])
        if lost > _WRITE_BACK_TIME or not self.state_log.segments:
            raise self.damage("its state files are missing, or older than its journal")
        log.warning("last batches dropped, since their state was lost", seconds=round(lost / SECOND, 3))
        self._sound_ends[self.journal] = first.offset


def _is_blank(segment: Segment, start: int) -> bool:
    """After a power cut, a file may have grown by blocks that were never written and read as zeros."""
    offsets = range(start - segment.base, segment.end - segment.base, SPAN)
    return not any(os.pread(segment.descriptor, SPAN, at).strip(b"\0") for at in offsets)
