"""A client's end of a session, without its socket: bytes go in, and out come messages and bytes to write."""

from collections.abc import Iterable
from typing import Final, final

from . import tags
from .clock import Instant
from .codec import Framer, GarbledError, OversizedError
from .compose import compose
from .drafts import LOGOUT, Draft
from .header import Address
from .message import Message, parse
from .resend import Resend
from .session import Close, Session, State, Step


def _nothing_unread() -> bool:
    return False


@final
class Initiator:
    """Set `now` before each call or batch of calls, and write `take_output()` to the socket after it."""

    def __init__(self, address: Address, now: Instant, *, resends: bool = True) -> None:
        """Without `resends` nothing is kept, and a ResendRequest gets one gap fill."""
        self.session: Final = Session(address)
        self.now = now
        self.why_closed = "it has not logged on"
        self.garbled = 0  # Stretches of input that were passed over. Each shows as a gap too.
        self.resend_requests = 0  # Those that we have sent.
        self.sent: Final[dict[int, bytes]] = {}  # By MsgSeqNum. Clear it once the peer has had them all.
        self._resends: Final = resends
        self._framer = Framer()
        self._output: Final[list[bytes]] = []

    @property
    def is_closed(self) -> bool:
        return self.session.state is State.DISCONNECTED

    def log_on(self, heartbeat: int, *, reset: bool, more: str = "") -> None:
        """On a new connection. `more` is such fields as Password(554), in wire form."""
        self._framer = Framer()
        self._output.clear()
        self.session.disconnect()
        if reset:
            self.sent.clear()
        self._take([self.session.log_on(heartbeat, reset, more)], [])

    def log_out(self, why: str = "") -> None:
        self._take(self.session.log_out(why, self.now), [])

    def close(self, why: str) -> None:
        """The connection has gone."""
        if not self.is_closed:
            self.why_closed = why
            self.session.disconnect()

    def send(self, msg_type: str, fields: str) -> bytes:
        """`fields` are in wire form."""
        number = self.session.next_out
        data = self.session.encode(msg_type, fields, self.now)
        if self._resends:
            self.sent[number] = data
        self._output.append(data)
        return data

    def send_any(self, fields: Iterable[tuple[int, str | None]]) -> Message:
        """As `compose`. With its own MsgSeqNum(34), or with None for it, a message uses up no number."""
        session, given = self.session, list(fields)
        message = parse(compose(session.address, session.next_out, self.now.timestamp, given))
        if tags.MSG_SEQ_NUM not in dict(given):
            if self._resends:
                self.sent[session.next_out] = message.raw
            session.next_out += 1
        if message.msg_type == LOGOUT:
            session.log_out("", self.now)  # So that the peer's answer is not answered in its turn.
        session.spoke_at = self.now.elapsed
        self._output.append(message.raw)
        return message

    def receive(self, data: bytes) -> list[Message]:
        """The messages that are now in sequence, the session's own included."""
        session, delivered = self.session, list[Message]()
        self._framer.feed(data)
        while session.state is not State.DISCONNECTED:
            steps = session.take_early(self.now) if session.early else None
            if steps is None:
                try:
                    message = self._framer.read()
                except OversizedError as error:
                    self.close(str(error))
                    break
                except GarbledError:
                    self.garbled += 1
                    continue
                if message is None:
                    break
                steps = session.receive(message, message.integer(tags.MSG_SEQ_NUM), self.now)
            self._take(steps, delivered)
        return delivered

    def tick(self) -> None:
        """Run the heartbeat timers. Give it all the input that has come first."""
        self._take(self.session.tick(self.now, _nothing_unread), [])

    def take_output(self) -> bytes:
        data = b"".join(self._output)
        self._output.clear()
        return data

    def _take(self, steps: list[Step], delivered: list[Message]) -> None:
        for step in steps:
            if isinstance(step, Message):
                delivered.append(step)
            elif isinstance(step, Draft):
                self.resend_requests += step.msg_type == "2"
                self.send(step.msg_type, step.fields)
            elif isinstance(step, Resend):
                stored = sorted([item for item in self.sent.items() if step.first <= item[0] <= step.last])
                self._output.append(step.piece(stored, self.now.timestamp) + step.end(self.now.timestamp))
                self.session.spoke_at = self.now.elapsed
            elif isinstance(step, Close):
                self.why_closed = step.why
