"""Where a log's segments come from, and where they go."""

import tempfile
from typing import Final

from .segment import Segment

MESSAGES: Final = "messages"
STATE: Final = "state"


class Files:
    """Files with no names, so that not even a kill leaves them behind. A Folder gives them names."""

    def create(self, log: str, time: int, last_id: int) -> Segment:
        segment = Segment(tempfile.TemporaryFile(buffering=0, prefix="tickgate-"), 0)  # noqa: SIM115
        segment.append(time, last_id, b"")
        return segment

    def remove(self, log: str, segment: Segment) -> None:
        """Let go of a log's oldest segment."""
        segment.file.close()
