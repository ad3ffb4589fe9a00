"""Findings: habits of a client that the gateway lets pass, but that the real venue may not."""

from typing import Final, final

import structlog

log = structlog.get_logger()


@final
class Finding:
    def __init__(self, kind: str, text: str, time: int) -> None:
        self.kind: Final = kind
        self.text = text
        self.count = 0
        self.first_time: Final = time
        self.last_time = time


@final
class Findings:
    """Counted by kind, so that a habit repeated on every order costs no memory and one log line."""

    def __init__(self, session: str) -> None:
        self._session: Final = session
        self.by_kind: Final[dict[str, Finding]] = {}

    def record(self, kind: str, text: str, time: int) -> None:
        finding = self.by_kind.get(kind)
        if finding is None:
            finding = self.by_kind[kind] = Finding(kind, text, time)
            log.info("finding", session=self._session, kind=kind, text=text)
        finding.text, finding.last_time = text, time
        finding.count += 1
