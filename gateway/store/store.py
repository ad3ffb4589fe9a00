"""The gateway's memory. A turn adds messages and changes state, and `commit` stores it all or none of it.

Messages go to the journal, where they stay. State goes to the state log, which is compacted: the market's
changes, each session's sequence numbers, and whatever else the gateway asks to `keep`. Without a data folder
only the messages are stored, in temporary files, for resends and for readers.
"""

import contextlib
from collections.abc import Iterator
from typing import Final, TypeVar, final

import msgspec
import structlog

from ...config.settings import SecuritySettings, Settings
from ...engine.market import Market
from ...engine.model.events import Event
from ...engine.storage.recorder import Recorder
from ...engine.storage.records import MarketRecord
from ...engine.storage.restorer import restore
from .config_check import CONFIG, StoredConfig
from .folder import Folder
from .journal import Journal
from .log import Log
from .records import Changes, KeptRecord
from .recovery import recover
from .segment import Batch
from .session_log import SessionLog
from .state_log import StateLog

T = TypeVar("T")

log = structlog.get_logger()


@final
class Store:
    def __init__(self, settings: Settings) -> None:
        """Lock `settings.data`, if it is set. Raises StoreError. `restore` comes next."""
        limits = settings.limits
        self._folder: Final = Folder(settings.data) if settings.data else None
        self.journal: Final = (
            Journal(Log(), limits.temporary_journal_mb << 20)
            if self._folder is None
            else Journal(self._folder.messages, (limits.stored_messages_mb or 0) << 20)
        )
        self._state_log: Final = (
            None if self._folder is None else StateLog(self._folder, int(limits.checkpoint_mb * (1 << 20)))
        )
        self._fsync: Final = settings.fsync
        self._sessions: Final[dict[int, SessionLog]] = {}
        self._changed_sessions: Final[list[SessionLog]] = []
        self._kept: Final[dict[str, dict[str, bytes]]] = {}
        self._recorder: Recorder | None = None
        self._is_committed = False  # The latest commit succeeded, so the two logs agree.

    @property
    def busy(self) -> bool:
        """A checkpoint is under way, which each `commit` takes further: call it again soon."""
        return self._state_log is not None and self._state_log.in_checkpoint

    def restore(self, market: Market, securities: list[SecuritySettings]) -> list[Event]:
        """Fill a new market from the folder, and record its changes from here on. Publish the events.

        Raises StoreError if the folder is damaged, or does not fit the config's venues and `securities`.
        Nothing changes on disk until the first `commit`, so a caller may still refuse to start.
        """
        if self._folder is None or self._state_log is None:
            return []
        try:
            batches = recover(self._folder, self.journal)
        except OSError as error:
            raise self._folder.unusable(error) from None
        records = list(self._replay(batches))
        config = StoredConfig.of(market, securities)
        stored = self.kept(CONFIG, StoredConfig).get(CONFIG, config)
        stored.check_against(config)
        self._recorder = Recorder(market)
        self.keep(CONFIG, CONFIG, config)
        events = restore(market, records, stored.first_venue) if batches else []
        if batches and stored.venues == config.venues and stored.first_venue == config.first_venue:
            self._state_log.resume(batches)
        else:
            self.follow(market)  # With other venues, members may have other names.
        if batches:
            log.info("recovered", folder=str(self._folder.path), sessions=len(self._sessions))
        return events

    def follow(self, market: Market) -> None:
        """After a reset: record this market in place of the last, all of it in the next `commit`."""
        if self._state_log is not None:
            self._recorder = Recorder(market)
            self._state_log.begin_checkpoint(self._recorder, self._small_state(), whole=True)

    def session(self, number: int) -> SessionLog:
        """The log of the session with this number. A new one has both sequence numbers at 1."""
        if number not in self._sessions:
            self._sessions[number] = SessionLog(number, self.journal, self._changed_sessions)
        return self._sessions[number]

    def keep(self, kind: str, key: str, value: object) -> None:
        """Store a small value with this turn, as it is now, in place of any with this kind and key.

        It may be whatever msgspec encodes: builtins, bytes, enums, Structs or dataclasses.
        """
        self._set(KeptRecord(kind, key, msgspec.msgpack.encode(value)))

    def forget(self, kind: str, key: str | None = None) -> None:
        """Drop one kept value, or all of a kind."""
        for each in list(self._kept.get(kind, {})) if key is None else [key]:
            self._set(KeptRecord(kind, each, None))

    def kept(self, kind: str, value_type: type[T]) -> dict[str, T]:
        """The values of one kind by key, in the order in which the keys were first kept."""
        values = self._kept.get(kind, {})
        return {key: msgspec.msgpack.decode(value, type=value_type) for key, value in values.items()}

    def commit(self, now: int) -> None:
        """End a turn. After an OSError, such as a full disk, all is still pending and nothing may be sent.

        Call it a few times a second even when idle: it also starts the syncs and advances the checkpoints.
        """
        folder, state_log, recorder, journal = self._folder, self._state_log, self._recorder, self.journal
        sessions = [session.take_changes() for session in self._changed_sessions]
        self._changed_sessions.clear()
        if folder is None or state_log is None or recorder is None:
            if journal.pending:
                journal.write(now)
            return
        was_committed, self._is_committed = self._is_committed, False
        state_log.pending.sessions.extend(sessions)
        state_log.record(recorder)
        folder.prepare_to_write()
        # The state goes first, so that every batch of messages ends where some batch of state does.
        wrote = state_log.write(now, journal.end + len(journal.pending), bool(journal.pending))
        journal.write(now)
        folder.sync(now, wait=self._fsync and (wrote or not was_committed))
        self._is_committed = True
        if state_log.is_checkpoint_due():
            state_log.begin_checkpoint(recorder, self._small_state(), whole=False)

    def wait_for_disk(self) -> None:
        """Until the syncs and deletions that have been started are done."""
        if self._folder is not None:
            self._folder.wait()

    def clear(self) -> None:
        """Forget all messages, session logs and kept values. `follow` and `commit` come next."""
        self.journal.clear()
        if self._folder is not None:
            self._folder.clear()
        self._sessions.clear()
        self._changed_sessions.clear()
        for kind in self._kept.keys() - {CONFIG}:
            del self._kept[kind]
        self._is_committed = False

    def close(self) -> None:
        if self._folder is None:
            self.journal.clear()
            return
        if self._is_committed:
            self._is_committed = False
            with contextlib.suppress(OSError):  # The folder is then as a kill would have left it.
                self._folder.settle()
        self._folder.close()

    def _set(self, record: KeptRecord) -> None:
        if self._apply(record) and self._state_log is not None:
            self._state_log.pending.kept.append(record)

    def _apply(self, record: KeptRecord) -> bool:
        """Returns whether it changed anything."""
        values = self._kept.setdefault(record.kind, {})
        before = values.get(record.key)
        if record.value is None:
            values.pop(record.key, None)
        else:
            values[record.key] = record.value
        return before != record.value

    def _small_state(self) -> Changes:
        sessions = [session.snapshot() for session in self._sessions.values()]
        kept = [KeptRecord(kind, *item) for kind, values in self._kept.items() for item in values.items()]
        return Changes([], sessions, kept)

    def _replay(self, batches: list[Batch]) -> Iterator[MarketRecord]:
        """Take up the small state, and pass on the market's."""
        decode = msgspec.msgpack.Decoder(Changes).decode
        for batch in batches:
            if batch.offset:
                changes: Changes = decode(batch.payload())
                for session in changes.sessions:
                    self.session(session.number).restore(session)
                for record in changes.kept:
                    self._apply(record)
                yield from changes.market
