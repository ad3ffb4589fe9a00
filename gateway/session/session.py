"""A FIX session: one SenderCompID and its sequence numbers, which outlast any connection."""

from typing import TYPE_CHECKING, Final, Protocol, final

from ...config.settings import SessionSettings
from ..fix import tags
from ..fix.dictionary import FIX42, FIXT11
from ..fix.message import Message
from ..fix.writer import Writer, opening
from ..store.records import APPLICATION, OUTBOUND
from ..store.resend_index import ResendIndex
from .findings import Findings

if TYPE_CHECKING:
    from .link import Link
    from .registry import SessionRegistry

MAX_SEQUENCE: Final = 2_000_000_000


class FaultInjector(Protocol):
    """The faults set on one session."""

    def outbound(self, link: "Link", data: bytes) -> None:
        """Put the message into the link's outflow, or whatever should go in its place."""

    def drops(self, link: "Link", message: Message) -> bool:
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
        self.sender_sub_id: Final = sender_sub_id
        self.target_sub_id: Final = target_sub_id
        route = [(49, venue.encode()), (50, target_sub_id), (56, client.encode()), (57, sender_sub_id)]
        self.route: Final = b"".join([b"%d=%b\x01" % (tag, value) for tag, value in route if value])


@final
class Session:
    def __init__(self, registry: "SessionRegistry", number: int, settings: SessionSettings) -> None:
        self.registry: Final = registry
        self.number: Final = number  # What the journal knows it by.
        self.name: Final = settings.name
        self.settings: Final = settings
        self.findings: Final = Findings(self.name)
        self.address = Address(FIX42, registry.comp_id, settings.sender, b"", b"")
        self.version_is_fixed = False  # Messages that may be resent are stored in one FIX version.
        self.link: Link | None = None
        self.fault_injector: FaultInjector | None = None
        self.application_state = b""  # What order entry must have back after a restart.
        self.next_in = 1
        self.next_out = 1
        self.first_order_id = 0  # Orders from this id on came since the numbers last restarted.
        self.sent = ResendIndex(number, 0)
        self.first_unstored = 0  # The first MsgSeqNum in the pending batch, or 0.
        self.touched = False
        self.identity_changed = True
        self.savepoint = 0  # The board's, as of the latest message sent. These two are from before it.
        self.saved_next_out = 0
        self.saved_queue_length = 0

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
        registry = self.registry
        data = registry.writer.finish()
        registry.will_send(self)
        registry.pending.add(OUTBOUND, self.number, self.sent.epoch, self.next_out, data)
        if not self.first_unstored:
            self.first_unstored = self.next_out
        self.next_out += 1
        link = self.link
        if link is not None:
            link.note_sent()
            if self.fault_injector is None:
                link.send_queue.add(data)
            else:
                self.fault_injector.outbound(link, data)

    def store_application_state(self, state: bytes) -> None:
        """It goes into this turn's batch, so it stands or falls with the turn's reports."""
        self.application_state = state
        self.registry.pending.add(APPLICATION, self.number, self.sent.epoch, 0, state)

    def note(self, kind: str, text: str) -> None:
        self.findings.record(kind, text, self.registry.now)

    def readdress(self, address: Address) -> None:
        self.address, self.version_is_fixed, self.identity_changed = address, True, True
        self.registry.touch(self)

    def adopt_version(self, begin_string: bytes) -> None:
        """For messages to a client that has not logged on yet."""
        self.readdress(Address(begin_string, self.registry.comp_id, self.settings.sender, b"", b""))

    def restart(self) -> None:
        """Both sequence numbers go back to 1, and what was sent can no longer be asked for."""
        self.first_order_id = self.registry.application.next_order_id()
        self.version_is_fixed = self.link is not None
        self.renumber(1, 1)

    def renumber(self, next_in: int, next_out: int) -> None:
        if next_out < self.next_out:  # Numbers will be used again, for other messages.
            self.sent, self.first_unstored = ResendIndex(self.number, self.sent.epoch + 1), 0
        self.next_in, self.next_out, self.identity_changed = next_in, next_out, True
        self.registry.touch(self)
