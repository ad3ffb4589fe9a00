"""Which party in a log is the client. A log does not say, so the reader looks ahead for the first sign:

    it is named by --sender
    its Logon is answered by the other's
    it sends an order or a request, or is sent an ExecutionReport

With no sign, the party that spoke first is taken for the client until one comes.
"""

from collections import deque
from typing import Final, final

from ...config.config_error import ConfigError
from ...gateway.fix import tags
from ...gateway.fix.message import Message
from ...gateway.session.peer_rules import EXECUTION_REPORT, LOGON, ORDER_CANCEL_REJECT
from .log_reader import LogEntry, LogReader

MOST_PAIRS: Final = 10_000
_LOOK_AHEAD: Final = 4 << 20  # Bytes of messages.
_REQUESTS: Final = b"DFGHqV"


@final
class Parties:
    """Two CompIDs that speak to each other."""

    def __init__(self, client: bytes, venue: bytes, *, is_certain: bool) -> None:
        self.client = client
        self.venue = venue
        self.is_certain = is_certain
        self.logon_from = b""  # The sender of their latest message, if that was a Logon.


@final
class ClientLog:
    """A log's messages, each with its parties and its direction."""

    def __init__(self, reader: LogReader, sender: str | None) -> None:
        """With `sender`, which may be SENDER:SUBID, other clients' messages are left out."""
        self.reader: Final = reader
        self.message: Message = reader.message  # These three go with the latest entry.
        self.parties = Parties(b"", b"", is_certain=False)
        self.from_client = False
        self.senders: Final[set[bytes]] = set()  # Some of those that were left out.
        wanted = b"" if sender is None else sender.encode(errors="surrogateescape")
        self._wanted: Final = {wanted, wanted.partition(b":")[0]} - {b""}
        self._known: Final[dict[bytes, Parties]] = {}
        self._latest: Parties | None = None
        self._waiting: Final[deque[tuple[LogEntry, Parties]]] = deque()
        self._waiting_bytes = 0
        self._spare: Final = Message()

    def read(self) -> LogEntry | None:
        while not self._waiting or not (self._waiting[0][1].is_certain or self._waiting_bytes > _LOOK_AHEAD):
            entry = self.reader.read()
            if entry is None:
                break
            parties = self._parties_of(self.reader.message)
            if parties is None:
                continue
            if parties.is_certain and not self._waiting:
                self._present(self.reader.message, parties)
                return entry
            self._waiting.append((entry, parties))
            self._waiting_bytes += len(entry.data)
        if not self._waiting:
            return None
        waited, theirs = self._waiting.popleft()
        self._waiting_bytes -= len(waited.data)
        self._spare.parse(waited.data, 0, len(waited.data))
        self._present(self._spare, theirs)
        return waited

    def _present(self, message: Message, parties: Parties) -> None:
        self.message, self.parties = message, parties
        if message.size(tags.SENDER_COMP_ID):
            self.from_client = message.equals(tags.SENDER_COMP_ID, parties.client)
        elif message.size(tags.TARGET_COMP_ID):
            self.from_client = message.equals(tags.TARGET_COMP_ID, parties.venue)
        else:
            self.from_client = message.char(tags.MSG_TYPE) not in (EXECUTION_REPORT, ORDER_CANCEL_REJECT)

    def _parties_of(self, message: Message) -> Parties | None:
        sender, target = message.value(tags.SENDER_COMP_ID), message.value(tags.TARGET_COMP_ID)
        latest = self._latest
        if not (sender and target) and latest is not None:
            named = sender or target
            if not named or named == latest.client or named == latest.venue:
                return latest  # It is malformed, and most likely theirs.
        parties = self._known.get(sender + b"\x01" + target)
        if parties is None:
            parties = self._meet(sender, target)
        if parties is not None and not parties.is_certain:
            _look_for_sign(parties, int(message.char(tags.MSG_TYPE)), sender, target)
        self._latest = parties
        return parties

    def _meet(self, sender: bytes, target: bytes) -> Parties | None:
        if self._wanted and sender not in self._wanted:
            if target not in self._wanted:
                if len(self.senders) < MOST_PAIRS:
                    self.senders.add(sender)
                return None
            sender, target = target, sender
        if len(self._known) >= 2 * MOST_PAIRS:
            raise ConfigError(f"the log has over {MOST_PAIRS:,} sessions; choose one with --sender")
        parties = Parties(sender, target, is_certain=len(self._wanted) > 0)
        self._known[sender + b"\x01" + target] = self._known[target + b"\x01" + sender] = parties
        return parties


def _look_for_sign(parties: Parties, kind: int, sender: bytes, target: bytes) -> None:
    answers_logon = kind == LOGON and parties.logon_from == target
    parties.logon_from = sender if kind == LOGON else b""
    if answers_logon or kind in (EXECUTION_REPORT, ORDER_CANCEL_REJECT):
        parties.client, parties.venue, parties.is_certain = target, sender, True
    elif kind in _REQUESTS:
        parties.client, parties.venue, parties.is_certain = sender, target, True
