"""A FIX session: one client and its sequence numbers, which outlast any connection.

To send, call `begin`, add fields to the writer that it returns, and call `send`. The message takes the next
MsgSeqNum and joins the journal's batch whether or not the client is connected. A client that was away sees
the gap at its next Logon, and asks for what it missed.
"""

from typing import Final, Protocol, final

from mypy_extensions import i64

from ...config.settings import SessionSettings
from ..fix import tags
from ..fix.dictionary import FIX42, FIXT11
from ..fix.message import Message
from ..fix.short_text import shorten
from ..fix.writer import Writer, opening
from ..store.records import APPLICATION, INBOUND, OUTBOUND
from ..store.resend_index import ResendIndex
from .findings import Findings
from .link import Link
from .registry_state import RegistryState

MAX_SEQUENCE: Final = 2_000_000_000


class FaultInjector(Protocol):
    """The faults set on one session. One without faults has none, and pays for no call."""

    def outbound(self, link: Link, data: bytes) -> None:
        """Put the message into the link's send queue, or whatever should go in its place."""

    def drops(self, link: Link, message: Message) -> bool:
        """Whether to act as if this inbound message had never come."""

    def rejection(self, message: Message) -> str | None:
        """The text with which to reject this new order, if it is to be rejected."""

    def fill_first(self, message: Message) -> int | None:
        """The shares to fill (0 for all) before this cancel or replace is looked at, if any."""


@final
class Address:
    """How a client is addressed. The SubIDs are as it gave them; replies swap them."""

    def __init__(
        self, begin_string: bytes, venue: str, client: str, sender_sub_id: bytes, target_sub_id: bytes
    ) -> None:
        self.begin_string: Final = begin_string
        self.opening: Final = opening(begin_string)
        self.is_44: Final = begin_string != FIX42  # FIX 4.4 or later.
        self.is_fixt: Final = begin_string == FIXT11
        self.venue: Final = venue.encode()
        self.client: Final = client.encode()
        self.sender_sub_id: Final = sender_sub_id
        self.target_sub_id: Final = target_sub_id
        route = [
            (tags.SENDER_COMP_ID, self.venue),
            (tags.SENDER_SUB_ID, target_sub_id),
            (tags.TARGET_COMP_ID, self.client),
            (tags.TARGET_SUB_ID, sender_sub_id),
        ]
        # Our header's CompIDs and SubIDs, ready for the wire.
        self.route: Final = b"".join([b"%d=%b\x01" % (tag, value) for tag, value in route if value])


@final
class Session:
    def __init__(
        self, registry: RegistryState, touched: list["Session"], number: i64, settings: SessionSettings
    ) -> None:
        self.registry: Final = registry
        self.number: Final = number  # What the journal knows it by.
        self.name: Final = settings.name
        self.settings: Final = settings
        self.is_strict: Final = settings.strict
        self.findings: Final = Findings(self.name)
        self.address = Address(FIX42, registry.comp_id, settings.sender, b"", b"")
        self.version_is_fixed = False  # Messages that may be resent are stored in one FIX version.
        self.link: Link | None = None  # None while the client is away.
        self.closed_link: Link | None = None  # Until the next Logon, since it may still have output.
        self.fault_injector: FaultInjector | None = None
        self.application_state = b""  # What order entry must have back after a restart.
        self.next_in: i64 = 1  # The MsgSeqNum that we expect from the client.
        self.next_out: i64 = 1  # The MsgSeqNum of our next message.
        self.first_order_id = 0  # Orders from this id on came since the numbers last restarted.
        # Finds our messages in the journal. Its epoch rises when our numbers go back, so that messages with
        # the same number can be told apart.
        self.sent = ResendIndex(number, 0)
        self.first_unstored: i64 = 0  # The first MsgSeqNum in the pending batch, or 0.
        self.is_touched = False
        self.identity_changed = True  # The next batch needs a SESSION record.
        # The registry's savepoint as of the latest message sent, and then two values from before it.
        self.savepoint: i64 = 0
        self.saved_next_out: i64 = 0
        self.saved_queue_size: i64 = 0
        self._touched: Final = touched

    def begin(self, msg_type: bytes) -> Writer:
        """Start the next message. The caller adds its fields and calls `send`."""
        registry = self.registry
        out = registry.writer
        out.begin(self.address.opening, msg_type)
        out.fields(self.address.route)
        out.number(tags.MSG_SEQ_NUM, self.next_out)
        out.value(tags.SENDING_TIME, registry.sending_time)
        return out

    def send(self) -> None:
        """Number and store the message. If the client is absent, it waits there for a ResendRequest."""
        self.send_sealed(self.registry.writer.seal())

    def send_sealed(self, size: i64) -> None:
        """As `send`, for a message that already has its BodyLength and CheckSum, and is `size` bytes long."""
        registry = self.registry
        writer = registry.writer
        if self.savepoint != registry.savepoint_number:
            self._save()
        writer.copy_to(registry.pending.begin(OUTBOUND, self.number, self.sent.epoch, self.next_out, size))
        if not self.first_unstored:
            self.first_unstored = self.next_out
        self.next_out += 1
        link = self.link
        if link is not None:
            link.note_sent()
            if self.fault_injector is None:
                writer.copy_to(link.send_queue.tail)
            else:
                self.fault_injector.outbound(link, writer.written())

    def _save(self) -> None:
        """Remember what `SessionRegistry.retract` would put back."""
        self.savepoint = self.registry.savepoint_number
        self.saved_next_out = self.next_out
        self.saved_queue_size = i64(0) if self.link is None else self.link.send_queue.size
        self.touch()

    def touch(self) -> None:
        """Have this turn's batch record the sequence numbers."""
        if not self.is_touched:
            self.is_touched = True
            self._touched.append(self)

    def write_text(self, text: str) -> None:
        """Add Text(58) to the message that has been begun, within the session's `max_text`."""
        self.registry.writer.prose(tags.TEXT, shorten(text, self.settings.max_text or 0))

    def send_logout(self, why: str) -> None:
        self.begin(b"5")
        if why:
            self.write_text(why)
        self.send()

    def store_inbound(self, message: Message, number: i64) -> None:
        """Journal a message from the client, without its passwords. An unusable MsgSeqNum is filed as 0."""
        pending, stored_number = self.registry.pending, number if 0 <= number <= MAX_SEQUENCE else i64(0)
        if message.has_secrets():
            pending.add(INBOUND, self.number, self.sent.epoch, stored_number, message.masked())
        else:
            size = message.end - message.start
            message.copy_to(pending.begin(INBOUND, self.number, self.sent.epoch, stored_number, size))

    def loses_to_fault(self, link: Link, message: Message) -> bool:
        """Whether a fault has dropped this inbound message, or closed the link at the sight of it."""
        if self.fault_injector is None or not self.fault_injector.drops(link, message):
            return link.closed
        if link.tap is not None:
            link.tap.dropped_inbound(message.raw())
        return True

    def store_application_state(self, state: bytes) -> None:
        """It goes into this turn's batch, so it stands or falls with the turn's reports."""
        self.application_state = state
        self.registry.pending.add(APPLICATION, self.number, self.sent.epoch, 0, state)

    def note(self, kind: str, text: str) -> None:
        """Record a finding. Nothing is sent to the client."""
        self.findings.record(kind, text, self.registry.now)

    def readdress(self, address: Address) -> None:
        self.address, self.version_is_fixed, self.identity_changed = address, True, True
        self.touch()

    def adopt_version(self, begin_string: bytes) -> None:
        """For messages to a client that has not logged on yet."""
        self.readdress(Address(begin_string, self.registry.comp_id, self.settings.sender, b"", b""))

    def restart(self) -> None:
        """Both sequence numbers go back to 1, and what was sent can no longer be asked for."""
        self.first_order_id = self.registry.next_order_id()
        # With nothing left to resend, a client that is away may come back in another FIX version.
        self.version_is_fixed = self.link is not None
        self.renumber(1, 1)

    def renumber(self, next_in: int, next_out: int) -> None:
        if next_out < self.next_out:  # Numbers will be used again, for other messages.
            self.sent, self.first_unstored = ResendIndex(self.number, self.sent.epoch + 1), 0
        self.next_in, self.next_out, self.identity_changed = next_in, next_out, True
        self.touch()
