"""A data folder, which one process at a time may open.

    messages-N   the journal's segments
    state-N      the state log's segments
    journal      "TICKGATE", the format's number (4 bytes), and the manifest: JSON that lists the segments
    lock         empty

The manifest says how much of each segment is safely on disk. Damage below that size is refused, and damage
above it is what a power cut leaves, and is cut off. So the order is always: sync the segments, replace the
manifest, and only then delete those that it no longer lists. A thread does that about twice a second. Each
manifest gives the sizes as of the sync before, in case a disk claimed to have written what it only cached.
"""

import contextlib
import os
import re
import struct
from concurrent import futures
from concurrent.futures import Future, ThreadPoolExecutor
from io import FileIO
from pathlib import Path
from typing import Final, final

import filelock
import msgspec
import structlog

from .errors import StoreError
from .log import Log
from .segment import Segment

FORMAT: Final = 4
MAGIC: Final = b"TICKGATE"
HEADER: Final = struct.Struct("<8sI")

# Every file that holds data in this format or an earlier one, but for the manifest.
_DATA_FILE: Final = re.compile(r"(messages|state)-\d+|journal\.\d+|state(\.\d+)?")
_SYNC_INTERVAL: Final = 500_000_000  # Nanoseconds.

Manifest = dict[str, dict[int, int]]  # By log and segment number, the bytes that are safe.

log = structlog.get_logger()


@final
class NamedLog(Log):
    def __init__(self, folder: Path, name: str) -> None:
        super().__init__()
        self.name: Final = name
        self.discarded: list[Segment] = []  # To be deleted once the manifest no longer lists them.
        self.needs_sync = False  # At once, rather than at the usual interval.
        self._folder: Final = folder

    def path(self, number: int) -> Path:
        return self._folder / f"{self.name}-{number:06}"

    def numbers_on_disk(self) -> list[int]:
        endings = [path.name.removeprefix(f"{self.name}-") for path in self._folder.glob(f"{self.name}-*")]
        return sorted(int(ending) for ending in endings if ending.isdecimal())

    def size(self) -> int:
        return sum(segment.size for segment in self.segments)

    def open(self, number: int) -> Segment:
        return Segment(FileIO(self.path(number), "r+"), number)

    def _create(self) -> Segment:
        number = 1 + (self.segments[-1].number if self.segments else max(self.numbers_on_disk(), default=0))
        self.needs_sync = True
        return Segment(FileIO(self.path(number), "w+", opener=_open_privately), number)

    def _discard(self, segment: Segment) -> None:
        self.discarded.append(segment)


@final
class Folder:
    def __init__(self, path: Path) -> None:
        """Make the folder if need be, and lock it. Raises StoreError."""
        self.path: Final = path
        self.manifest_path: Final = path / "journal"
        self.messages: Final = NamedLog(path, "messages")
        self.state: Final = NamedLog(path, "state")
        self._is_as_found = True  # If it is closed so, any file that we made is deleted.
        self._is_unsettled = True  # The manifest is not yet that of the logs.
        self._lists_nothing = False
        self._logs: Final = (self.messages, self.state)
        self._thread: Final = ThreadPoolExecutor(1, "sync-data-folder")
        self._syncing: Future[None] | None = None
        self._synced_at = 0
        self._synced: dict[Segment, int] = {}  # The sizes at the latest sync.
        self._listed: dict[Segment, int] = {}  # The sizes in the manifest.
        self._to_delete: Final[list[Segment]] = []  # Only the thread touches it.
        self._lock: Final = filelock.FileLock(path / "lock", timeout=0, thread_local=False)
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._found: Final = set(path.iterdir())
            self._lock.acquire()
        except filelock.Timeout:
            raise StoreError(f"the data folder {path} is locked by another gateway") from None
        except OSError as error:
            raise self.unusable(error) from None

    def unusable(self, error: OSError) -> StoreError:
        return StoreError(f"cannot use {self.path} as a data folder: {error.strerror}")

    def data_files(self) -> list[Path]:
        return sorted(path for path in self.path.iterdir() if _DATA_FILE.fullmatch(path.name))

    @property
    def is_syncing(self) -> bool:
        return self._syncing is not None and not self._syncing.done()

    def prepare_to_write(self) -> None:
        if self._is_unsettled:
            self.settle()

    def sync(self, now: int, *, wait: bool) -> None:
        """Call it after each turn's writes. With `wait`, they are safe from a power cut when it returns."""
        if self._lists_nothing:
            self.settle()  # Until the manifest lists the first segments, even a kill would lose them.
        elif self.messages.needs_sync or self.state.needs_sync:
            self._start_sync().add_done_callback(_log_failure)
        elif abs(now - self._synced_at) >= _SYNC_INTERVAL and not self.is_syncing:
            self._synced_at = now
            if self._listed != self._sizes():
                self._start_sync().add_done_callback(_log_failure)
        if wait:
            self.wait()
            for each in self._logs:
                os.fsync(each.segments[-1].file.fileno())

    def wait(self) -> None:
        """Until the thread has finished its syncs and deletions."""
        futures.wait([self._syncing] if self._syncing else [])

    def settle(self) -> None:
        """Make the logs as they now stand the folder's whole content, and wait for the disk."""
        self._synced = self._sizes()
        for segment, size in self._synced.items():
            segment.cut(size)
        self._start_sync().result()
        self._is_as_found = self._is_unsettled = False
        self._lists_nothing = not self._synced
        live = {each.path(segment.number) for each in self._logs for segment in each.segments}
        for path in set(self.data_files()) - live:
            path.unlink()

    def clear(self) -> None:
        """The files go with the next write."""
        for each in self._logs:
            each.clear()
        self._is_unsettled = True

    def close(self) -> None:
        self._thread.shutdown()
        for each in self._logs:
            for segment in each.segments + each.discarded + self._to_delete:
                segment.file.close()
        if self._is_as_found:
            for path in set(self.data_files()) - self._found:
                path.unlink()
        self._lock.release()
        if self._is_as_found and self.path / "lock" not in self._found:
            with contextlib.suppress(OSError):
                (self.path / "lock").unlink()

    def _sizes(self) -> dict[Segment, int]:
        return {segment: segment.size for each in self._logs for segment in each.segments}

    def _start_sync(self) -> Future[None]:
        sizes = self._sizes()
        # This very sync makes a new segment's first byte safe.
        self._listed = {segment: self._synced.get(segment, 1) for segment in sizes}
        self._synced = sizes
        manifest: Manifest = {}
        discarded: list[Segment] = []
        for each in self._logs:
            manifest[each.name] = {segment.number: self._listed[segment] for segment in each.segments}
            discarded += each.discarded
            each.discarded, each.needs_sync = [], False
        self._syncing = self._thread.submit(self._sync, list(sizes), manifest, discarded)
        return self._syncing

    def _sync(self, segments: list[Segment], manifest: Manifest, discarded: list[Segment]) -> None:
        self._to_delete.extend(discarded)
        for segment in segments:
            os.fsync(segment.file.fileno())
        draft = self.path / "journal.new"
        with open(draft, "wb", opener=_open_privately) as file:
            file.write(HEADER.pack(MAGIC, FORMAT) + msgspec.json.encode(manifest))
            file.flush()
            os.fsync(file.fileno())
        _sync_names(self.path)
        draft.replace(self.manifest_path)
        _sync_names(self.path)
        while self._to_delete:
            segment = self._to_delete.pop()
            segment.file.close()
            os.unlink(segment.file.name)


def _open_privately(path: str | Path, flags: int) -> int:
    return os.open(path, flags, 0o600)


def _sync_names(folder: Path) -> None:
    """A file's name survives a power cut only once its folder is synced. Windows has no such call."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _log_failure(sync: Future[None]) -> None:
    if error := sync.exception():
        log.error("cannot sync the data folder", why=str(error))
