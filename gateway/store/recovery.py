"""Read a data folder at the start: check every batch, and find the last turn that both logs hold.

A turn writes its state and then its messages, and both batches carry the id of its last message. A kill
between the two, or a power cut, leaves one log ahead of the other, and what it has to itself is dropped.

Nothing here changes a stored file. The cuts are made by `Folder.settle`, before the first write.
"""

from collections.abc import Iterator

import msgspec
import structlog

from . import old_formats
from .errors import DamageError, StoreError
from .folder import FORMAT, HEADER, MAGIC, Folder, Manifest, NamedLog
from .journal import Journal
from .segment import Batch, Segment

log = structlog.get_logger()


def recover(folder: Folder, journal: Journal) -> list[Batch]:
    """Fill the journal's index. Returns the state to restore, from the last whole checkpoint on."""
    version = stored_format(folder)
    if 0 < version < FORMAT:
        old_formats.upgrade(folder, journal)
        return [batch for segment in folder.state.segments for batch in segment.batches()]
    manifest = read_manifest(folder) if version else {}
    if not any(manifest.values()):
        return []

    state = list(_sound_batches(folder, folder.state, manifest))
    state_reaches = max((batch.last_id for _, batch in state if batch.offset), default=-1)
    for segment, batch in _sound_batches(folder, folder.messages, manifest):
        if batch.last_id > state_reaches:
            _end_before(folder.messages, segment, batch)
            break
        journal.recover(segment, batch)
    while state and state[-1][1].last_id > journal.end:
        _end_before(folder.state, *state.pop())

    whole = [segment.number for segment, batch in state if batch.completes_checkpoint]
    if not whole or not folder.messages.segments:
        raise DamageError(folder.path, "its messages and its state are not of the same time")
    for each in (folder.messages, folder.state):
        _check_what_is_cut(folder, each, manifest[each.name])
    return [batch for segment, batch in state if segment.number >= whole[-1]]


def stored_format(folder: Folder) -> int:
    """The format's number, or 0 for a folder with no data yet."""
    path = folder.manifest_path
    if not path.exists():
        if folder.data_files():
            raise DamageError(folder.path, f"the file {path.name} is missing")
        return 0
    with path.open("rb") as file:
        header = file.read(HEADER.size)
    if len(header) < HEADER.size:
        raise DamageError(folder.path, f"the file {path.name} is empty or cut short")
    magic, version = HEADER.unpack(header)
    if magic == old_formats.BEING_CLEARED:
        return 0
    if magic != MAGIC or not version:
        raise DamageError(folder.path, f"the file {path.name} is not tickgate's, or its start is damaged")
    if version > FORMAT:
        raise StoreError(
            f"{folder.path} is in format {version}, and this release reads up to format {FORMAT}: "
            "open it with a newer tickgate"
        )
    return int(version)


def read_manifest(folder: Folder) -> Manifest:
    try:
        manifest = msgspec.json.decode(folder.manifest_path.read_bytes()[HEADER.size :], type=Manifest)
    except (msgspec.DecodeError, UnicodeError):
        manifest = {}
    if manifest.keys() != {folder.messages.name, folder.state.name}:
        raise DamageError(folder.path, f"the file {folder.manifest_path.name} is damaged")
    return manifest


def _sound_batches(folder: Folder, named: NamedLog, manifest: Manifest) -> Iterator[tuple[Segment, Batch]]:
    """Open a log's segments, and yield their batches as far as the first that is damaged."""
    listed, on_disk = manifest[named.name], named.numbers_on_disk()
    for number in listed.keys() - on_disk:
        raise DamageError(folder.path, f"the file {named.path(number).name} is missing")
    number = min(listed, default=-1)
    while number in on_disk:
        segment, sound = named.open(number), 0
        named.segments.append(segment)
        if len(named.segments) > 1 and not segment.follows(named.segments[-2]):
            named.segments.pop().file.close()
            return
        for batch in segment.batches():
            sound = batch.end
            segment.weight += batch.size
            yield segment, batch
        if sound < listed.get(number, 0):
            raise _damaged(folder, named, number, sound)
        segment.size = sound
        number += 1


def _end_before(named: NamedLog, segment: Segment, batch: Batch) -> None:
    segment.size = batch.offset
    if not segment.size:
        named.segments.pop().file.close()


def _check_what_is_cut(folder: Folder, named: NamedLog, listed: dict[int, int]) -> None:
    """Only the last stretch may go: what was written since the sizes in the manifest."""
    sizes = {segment.number: segment.size for segment in named.segments}
    for number in named.numbers_on_disk():
        if number < min(listed):
            continue
        kept, stored = sizes.get(number, 0), named.path(number).stat().st_size
        # A segment that is listed for its first byte alone goes with the end of the one before it.
        if kept < listed.get(number, 0) and (listed[number] > 1 or not stored):
            raise _damaged(folder, named, number, kept)
        if kept < stored:
            log.warning("end of the data cut off", file=str(named.path(number)), at=kept, bytes=stored - kept)


def _damaged(folder: Folder, named: NamedLog, number: int, sound: int) -> DamageError:
    path = named.path(number)
    size = path.stat().st_size
    how = "is empty" if not size else "is cut short" if sound == size else "is damaged or cut short"
    return DamageError(folder.path, f"the file {path.name} {how}" + (f" at byte {sound:,}" if size else ""))
