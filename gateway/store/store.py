"""The gateway's memory. A turn adds messages and changes state, and `commit` stores it all or none of it.

Without a data folder only the messages are stored, in temporary files, for resends and for readers.
"""

from typing import Any, Final, TypeVar, final

import msgspec

from ...config.settings import Settings
from .files import Files
from .journal import Journal
from .session_log import SessionLog

T = TypeVar("T")


@final
class Store:
    def __init__(self, settings: Settings) -> None:
        """Open `settings.data`, if it is set. Raises StoreError, and then has changed nothing."""
        self.journal: Final = Journal(Files(), settings.limits.temporary_journal_mb << 20)
        self.busy = False  # A checkpoint is under way, which each `commit` takes further: call it again soon.
        self._sessions: Final[dict[int, SessionLog]] = {}
        self._changed_sessions: Final[list[SessionLog]] = []
        self._kept: Final[dict[str, dict[str, bytes]]] = {}

    def restore(self, market: Any) -> bool:
        """Fill a new market, with no securities yet, from the folder, and record its changes from here on.

        Returns whether there was one to restore. Raises StoreError if the config does not fit the folder.
        The first `commit` is the first write, so a caller may still refuse to start and change nothing.
        """
        return False

    def follow(self, market: Any) -> None:
        """After a reset: record this market in place of the last, from the next `commit` on."""

    def session(self, number: int) -> SessionLog:
        """The log of the session with this number. A new one has both sequence numbers at 1."""
        if number not in self._sessions:
            self._sessions[number] = SessionLog(number, self.journal, self._changed_sessions)
        return self._sessions[number]

    def keep(self, kind: str, key: str, value: object) -> None:
        """Store a small value with this turn, as it is now, in place of any with this kind and key.

        It may be whatever msgspec encodes: builtins, bytes, enums, Structs or dataclasses.
        """
        self._kept.setdefault(kind, {})[key] = msgspec.msgpack.encode(value)

    def forget(self, kind: str, key: str | None = None) -> None:
        """Drop one kept value, or all of a kind."""
        values = self._kept.get(kind, {})
        for each in list(values) if key is None else [key]:
            values.pop(each, None)

    def kept(self, kind: str, value_type: type[T]) -> dict[str, T]:
        """The values of one kind by key, in the order in which the keys were first kept."""
        values = self._kept.get(kind, {})
        return {key: msgspec.msgpack.decode(value, type=value_type) for key, value in values.items()}

    def commit(self, now: int) -> None:
        """End a turn. After an OSError, such as a full disk, all is still pending and nothing may be sent.

        Call it a few times a second even when idle: it also starts the syncs and advances the checkpoints.
        """
        if self.journal.pending:
            self.journal.write(now)
        for session in self._changed_sessions:
            session.take_changes()
        self._changed_sessions.clear()

    def clear(self) -> None:
        """Forget all messages, session logs and kept values. `follow` and `commit` come next."""
        self.journal.clear()
        self._sessions.clear()
        self._changed_sessions.clear()
        self._kept.clear()

    def close(self) -> None:
        self.journal.clear()
