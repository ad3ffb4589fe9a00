"""One file of a log: checksummed batches, added at the end. Messages and state are both kept in these.

A batch is a CRC-32 of all that follows it, a header, and a payload. The header's fields are little-endian:

    4 bytes   the payload's size as stored
    4         its size before compression. If the two differ, it is stored as an LZ4 block
    8         the UTC time of its turn, in nanoseconds
    8         the id of the latest message as of that turn
    1         1 if it completes a checkpoint

A file's first batch holds only the size of the file before it, in decimal digits. That shows whether the
earlier file is whole, and tells a new file from one that was emptied.
"""

import contextlib
import os
import struct
from collections.abc import Iterator
from io import FileIO
from typing import Final, final

from cramjam import lz4
from zlib_ng.zlib_ng import crc32

_CHECKSUM: Final = struct.Struct("<I")
_HEADER: Final = struct.Struct("<IIqq?")
_BEFORE_PAYLOAD: Final = _CHECKSUM.size + _HEADER.size
# Compiled code would look these up by name at each call.
_pack_checksum: Final = _CHECKSUM.pack
_pack_header: Final = _HEADER.pack
_crc32: Final = crc32

# FIX shrinks about sevenfold, which spares the kernel more work than it takes, and keeps a day of load from
# flooding the page cache.
_WORTH_COMPRESSING: Final = 2048


@final
class Batch:
    def __init__(self, offset: int, header: bytes, stored: bytes) -> None:
        _, size, time, last_id, completes = _HEADER.unpack(header)
        self.offset: Final = offset
        self.end: Final = offset + _BEFORE_PAYLOAD + len(stored)
        self.size: Final[int] = size  # Before compression.
        self.time: Final[int] = time
        self.last_id: Final[int] = last_id
        self.completes_checkpoint: Final[bool] = completes
        self._stored: Final = stored

    def payload(self) -> bytes:
        if len(self._stored) == self.size:
            return self._stored
        return bytes(lz4.decompress_block(self._stored, output_len=self.size))


@final
class Segment:
    def __init__(self, file: FileIO, number: int) -> None:
        self.file: Final = file
        self.number: Final = number  # Its place among the files of its log.
        self.size = file.seek(0, os.SEEK_END)
        self.weight = 0  # Its payloads' size before compression, which is what limits count.
        self._at_end = True

    def begin(self, time: int, last_id: int, earlier: "list[Segment]") -> None:
        """Make this empty file the next of a log."""
        self.append(time, last_id, _link_to(earlier))

    def follows(self, earlier: "Segment") -> bool:
        first = next(self.batches(), None)
        return first is not None and first.payload() == _link_to([earlier])

    def append(self, time: int, last_id: int, payload: bytes, completes_checkpoint: bool = False) -> None:
        """After an OSError, none of the batch is in the file."""
        stored = _compressed(payload) if len(payload) >= _WORTH_COMPRESSING else payload
        checked: bytes = _pack_header(len(stored), len(payload), time, last_id, completes_checkpoint) + stored
        batch: bytes = _pack_checksum(_crc32(checked)) + checked
        try:
            if not self._at_end:
                self.file.seek(self.size)
                self._at_end = True
            written = self.file.write(batch)
            while written < len(batch):
                written += self.file.write(batch[written:])
        except OSError:
            with contextlib.suppress(OSError):  # What stays is a torn tail, which the next try overwrites.
                self.cut(self.size)
            raise
        self.size += len(batch)
        self.weight += len(payload)

    def batches(self, offset: int = 0) -> Iterator[Batch]:
        """The batches from this offset on, as far as the first that is damaged or cut short."""
        while offset + _BEFORE_PAYLOAD <= self.size:
            self._at_end = False
            self.file.seek(offset)
            start = self.file.read(_BEFORE_PAYLOAD).ljust(_BEFORE_PAYLOAD, b"\0")  # It may have been cut.
            checksum, header = start[: _CHECKSUM.size], start[_CHECKSUM.size :]
            length: int = _HEADER.unpack(header)[0]
            if offset + _BEFORE_PAYLOAD + length > self.size:
                return
            stored = self.file.read(length)
            if _CHECKSUM.pack(crc32(stored, crc32(header))) != checksum:
                return
            batch = Batch(offset, header, stored)
            yield batch
            offset = batch.end

    def cut(self, size: int) -> None:
        self.size, self._at_end = size, False
        self.file.truncate(size)


def _link_to(earlier: list[Segment]) -> bytes:
    return b"%d" % (earlier[-1].size if earlier else 0)


def _compressed(payload: bytes) -> bytes:
    block = lz4.compress_block(payload, store_size=False)
    return bytes(block) if len(block) < len(payload) else payload
