"""A log is a run of segments: new ones begin at one end, and old ones are dropped from the other."""

import os
import tempfile
from io import FileIO
from typing import Final

from .segment import Segment


class Log:
    """These files have no names, so that not even a kill leaves them behind. Those of folder.py do."""

    def __init__(self) -> None:
        self.segments: Final[list[Segment]] = []

    def begin_segment(self, time: int, last_id: int) -> Segment:
        segment = self._create()
        try:
            segment.begin(time, last_id, self.segments)
        except OSError:
            segment.file.close()
            raise
        self.segments.append(segment)
        return segment

    def drop_oldest(self) -> None:
        self._discard(self.segments.pop(0))

    def clear(self) -> None:
        while self.segments:
            self.drop_oldest()

    def _create(self) -> Segment:
        with tempfile.TemporaryFile(prefix="tickgate-") as file:
            return Segment(FileIO(os.dup(file.fileno()), "r+"), 0)

    def _discard(self, segment: Segment) -> None:
        segment.file.close()
