"""Bring a gateway back from its journal. Recorded state is restored as it is: no rule runs again."""

import json
from typing import Any, Final, final

from ...engine.exchange import Exchange
from ...engine.storage.recorder import Restorer
from ..session.registry import SessionRegistry
from ..session.session import Session
from . import records
from .folder import DataFolder
from .journal import Batch
from .journal_errors import JournalError
from .resend_index import ResendIndex


@final
class Recovery:
    def __init__(self, registry: SessionRegistry) -> None:
        self.venue: dict[str, Any] = {}  # The latest VENUE record.
        self.unlisted: Final[list[str]] = []  # Stored sessions that the config no longer admits.
        self.frozen_time = 0
        self.state_size = 0
        self.has_checkpoint = False  # A whole one, in the state log.
        self._registry: Final = registry
        self._sessions: Final[dict[int, Session]] = {}
        self._state: Final[list[bytes]] = []
        self._checkpoint = 0

    def read(self, folder: DataFolder) -> None:
        """Check every batch, and restore the sessions with their resend indexes."""
        for batch in folder.journal_batches():
            self._read_batch(batch, in_state_log=False)
        for batch in folder.state_batches():
            self._read_batch(batch, in_state_log=True)
        if folder.state_log.start and not self.has_checkpoint:
            raise folder.damage("it has no whole checkpoint of the exchange's state")

    def restore(self, exchange: Exchange) -> None:
        restorer = Restorer(exchange.state, exchange.rulebook)
        self._state.reverse()
        while self._state:
            blob = self._state.pop()
            self.state_size += len(blob)
            restorer.load(blob)
        restorer.finish()

    def _read_batch(self, batch: Batch, *, in_state_log: bool) -> None:
        record = records.RecordCursor(batch.payload)
        while record.advance():
            kind = record.kind
            if kind == records.INBOUND or kind == records.STATE_END:
                continue
            if kind == records.OUTBOUND:
                self._session(record).sent.note(record.number, batch.offset, self._registry.journal)
            elif kind == records.NEXT_IN:
                self._session(record).next_in = record.number
            elif kind == records.NEXT_OUT:
                self._session(record).next_out = record.number
            elif kind == records.EXCHANGE:
                self._state.append(record.payload())
            elif kind == records.SESSION:
                self._identify(record)
            elif kind == records.APPLICATION:
                self._session(record).application_state = record.payload()
            elif kind == records.VENUE:
                self.venue = json.loads(record.payload())
            elif kind == records.CLOCK:
                self.frozen_time = int(record.payload())
            elif kind == records.CHECKPOINT_BEGUN:
                self._checkpoint = len(self._state)
            elif kind == records.CHECKPOINT_DONE:
                del self._state[: self._checkpoint]
                self.has_checkpoint = self.has_checkpoint or in_state_log
            else:
                raise JournalError(
                    f"the journal has a record of unknown kind {kind} at byte {batch.offset:,}"
                )

    def _session(self, record: records.RecordCursor) -> Session:
        session = self._sessions[record.session]
        if record.epoch != session.sent.epoch:
            session.sent = ResendIndex(record.session, record.epoch)
        return session

    def _identify(self, record: records.RecordCursor) -> None:
        session, is_unlisted = self._registry.restore_identity(record.session, record.payload())
        self._sessions[record.session] = session
        if is_unlisted:
            self.unlisted.append(session.name)
        self._session(record)
