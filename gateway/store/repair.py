"""`tickgate repair`: make a damaged data folder open again, and say what that cost.

It goes back to the last turn of which both the state and all the messages are sound. If the state of that
time has since been compacted away, or no message is left at all, it keeps the latest sound state instead, and
every message that can still be read. A resend then covers the others with a gap fill.
"""

import itertools
import mmap
import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Final

import msgspec

from . import old_formats
from .errors import DamageError, StoreError
from .folder import FORMAT, Folder, NamedLog
from .journal import Journal
from .recovery import read_manifest, recover, stored_format
from .segment import Batch, Segment

_ALL_LOST: Final = "Lost: everything, since no whole copy of the market's state can be read."
# Where a batch may begin: its header ends with the top of a time, an id under 2**40, and a flag.
_LIKELY_BATCH: Final = re.compile(rb"(?=.{19}[^\0].{5}\0\0\0[\0\1])", re.DOTALL)


def repair(path: Path) -> list[str]:
    """Returns the lines to show. Raises StoreError if the folder is in use or cannot be written."""
    if not path.is_dir():
        raise StoreError(f"{path} is not a folder")
    try:
        with closing(Folder(path)) as folder:
            try:
                recover(folder, Journal(folder.messages, 0))
            except DamageError as error:
                damage = error.damage
            else:
                return [f"{path} needs no repair."]
        with closing(Folder(path)) as folder:
            originals = _keep_originals(folder)
            losses = _rebuild_old_format(folder) if _is_in_old_format(folder) else _rebuild(folder)
            folder.settle()
    except OSError as error:
        raise StoreError(f"cannot repair {path}: {error.strerror}") from None
    return [f"Found: {damage}.", *losses, f"{path} is repaired. The files as they were are in {originals}."]


def _keep_originals(folder: Folder) -> Path:
    names = (folder.path / f"before-repair-{number}" for number in itertools.count(1))
    originals = next(name for name in names if not name.exists())
    originals.mkdir(0o700)
    for path in filter(Path.exists, [folder.manifest_path, *folder.data_files()]):
        shutil.copy2(path, originals)
    return originals


def _is_in_old_format(folder: Folder) -> bool:
    try:
        return stored_format(folder) < FORMAT
    except DamageError:
        return not (folder.state.numbers_on_disk() or folder.messages.numbers_on_disk())


def _rebuild_old_format(folder: Folder) -> list[str]:
    journal = Journal(folder.messages, 0)
    old_formats.upgrade(folder, journal, despite_damage=True)
    if not folder.state.segments:
        return [_ALL_LOST]
    if not journal.end:
        return ["The orders and trades are kept.", "Lost: all messages and sequence numbers."]
    time = journal.read(journal.end - 1, journal.end)[0].time
    return [
        f"The market is as it was at {_moment(time)}.",
        f"Lost: all that followed message {journal.end:,}.",
    ]


def _rebuild(folder: Folder) -> list[str]:
    """Write what is to be kept into new segments."""
    with ExitStack() as opened:
        messages, state = (_open_all(folder, each, opened) for each in (folder.messages, folder.state))
        runs = _restorable_runs(state)
        if not runs:
            return [_ALL_LOST]
        sound_through = max((batch.last_id for batch in _sound_start(messages)), default=-1)
        earlier = [[batch for batch in run if batch.last_id <= sound_through] for run in runs]
        run = [*runs, *filter(_is_restorable, earlier)][-1]
        point = run[-1]

        copy = folder.state.begin_segment(run[0].time, run[0].last_id)
        for batch in run:
            copy.append(batch.time, batch.last_id, batch.payload(), batch.completes_checkpoint)
        start, kept, latest = _copy_messages(messages, folder.messages, point)

    latest = max(latest, runs[-1][-1].last_id)
    lines = [f"The market is as it was at {_moment(point.time)}, after message {point.last_id:,}."]
    if missing := point.last_id - start - kept:
        lines.append(f"Lost: {missing:,} of the messages until then. A resend covers them with a gap fill.")
    if latest > point.last_id:
        lines.append(f"Lost: at least {latest - point.last_id:,} later messages, and all that they changed.")
    else:
        lines.append("Lost: any later change, though no later message was found.")
    return lines


def _open_all(folder: Folder, named: NamedLog, opened: ExitStack) -> list[Segment]:
    first = 0  # Without a manifest, files that it had dropped cannot be told from the rest.
    with suppress(DamageError, FileNotFoundError):
        first = min(read_manifest(folder)[named.name], default=0)
    segments = [named.open(number) for number in named.numbers_on_disk() if number >= first]
    for segment in segments:
        opened.enter_context(segment.file)
    return segments


def _sound_start(segments: list[Segment]) -> Iterator[Batch]:
    """A log's batches as far as its first damage."""
    for index, segment in enumerate(segments):
        if index and not segment.follows(segments[index - 1]):
            return
        end = 0
        for batch in segment.batches():
            end = batch.end
            yield batch
        if end < segment.size:
            return


def _restorable_runs(state: list[Segment]) -> list[list[Batch]]:
    """For each segment with a whole checkpoint, oldest first: the batches that can be restored from it."""
    whole = [index for index, segment in enumerate(state) if _is_restorable(list(segment.batches()))]
    return [
        [batch for batch in _sound_start(state[first:following]) if batch.offset]
        for first, following in itertools.pairwise([*whole, len(state)])
    ]


def _is_restorable(run: list[Batch]) -> bool:
    return any(batch.completes_checkpoint for batch in run)


def _copy_messages(segments: list[Segment], named: NamedLog, point: Batch) -> tuple[int, int, int]:
    """Returns the id at which the journal starts, the messages copied, and the latest id that was seen."""
    first = next(_sound_start(segments), None)
    start = latest = min(first.last_id, point.last_id) if first else 0
    copy, kept = named.begin_segment(point.time, start), 0
    for batch in itertools.chain.from_iterable(map(_readable_batches, segments)):
        if batch.offset and latest < batch.last_id <= point.last_id:
            copy.append(batch.time, batch.last_id, payload := batch.payload())
            kept += len(msgspec.msgpack.decode(payload))
        latest = max(latest, batch.last_id)
    copy.append(point.time, point.last_id, msgspec.msgpack.encode([]))
    return start, kept, latest


def _readable_batches(segment: Segment) -> Iterator[Batch]:
    """Every sound batch of a segment, those beyond its damage too."""
    if not segment.size:
        return
    with mmap.mmap(segment.file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        offset = 0
        while True:
            for batch in segment.batches(offset):
                offset = batch.end
                yield batch
            if not (likely := _LIKELY_BATCH.search(data, offset + 1)):
                return
            offset = likely.start()


def _moment(time: int) -> str:
    return f"{datetime.fromtimestamp(time / 1e9, UTC):%Y-%m-%d %H:%M:%S} UTC"
