"""The explorer's own gateway, on real sockets. It holds every request, and sees all that the client sends."""

import socket
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager
from typing import Final

from ...config.fault_spec import ANY_SESSION, FaultSpec, FaultType
from ...fix import tags
from ...fix.clock import Clock
from ...fix.drafts import HEARTBEAT, RESEND_REQUEST, SEQUENCE_RESET, TEST_REQUEST, Draft
from ...fix.message import Message
from ...fix.pattern import Pattern
from ...gateway.acceptor import Acceptor
from ...gateway.dialect.participant import Command
from ...gateway.gateway import Gateway
from ...gateway.session.outbox import Gate
from ...gateway.session.session import ClientSession
from ...gateway.session.wire_reader import wire_entries
from ...gateway.triggers.fault import Fault
from ...gateway.triggers.script import Script
from ...gateway.triggers.trigger import Stage, Trigger
from .bell import Bell
from .events import Crossing
from .plan import Plan
from .system import Whereabouts

HOST: Final = "127.0.0.1"
REQUEST_TYPES: Final = ("D", "F", "G")

_ANSWER_TYPES: Final = ["8", "9", "3", "j", "UCC"]  # All that may be lost or repeated.


class _Desk(Trigger):
    """Takes over every request."""

    stage = Stage.REQUEST
    msg_types = REQUEST_TYPES

    def __init__(self, take: Callable[[Command], None]) -> None:
        super().__init__("the explorer")
        self._take = take

    def take_over(self, command: Command, order: Message | None) -> bool:
        self._take(command)
        return True


class _Tap(Fault):
    """An inbound drop that asks `is_lost` about each message."""

    is_lost: Callable[[Message], bool]

    def fires_on(self, session: ClientSession, message: Message, order: Message | None = None) -> bool:
        return self.is_lost(message)


class Venue:
    def __init__(self, acceptor: Acceptor, sender: str) -> None:
        self.gateway = gateway = acceptor.gateway
        self.acceptor = acceptor
        self.session = gateway.sessions.by_name[sender]
        backup_port = acceptor.ports[1] if len(acceptor.ports) > 1 else None
        self.whereabouts = Whereabouts(HOST, acceptor.ports[0], sender, self.session.venue, backup_port)
        self.seen: deque[tuple[Message, bool]] = deque()  # Requests as they cross the wire, and if lost.
        self.delivered: deque[Script] = deque()  # Requests as they come in sequence.
        self.bell = Bell()  # Each message of the client's rings it.
        self.loses_next_request = False
        self.recoveries = 0  # It rises with each sign that the client is making up for a gap.
        self.tests_sent = 0  # TestRequests, whose ids count from 1.
        self.answered_tests: set[int] = set()  # Of those that are awaited.
        self.latest_request = 0  # Its MsgSeqNum.
        self.faults = {
            "lost": self._fault("drop"),
            "repeated": self._fault("duplicate"),
            "split": self._fault("fragment", size=150),
        }
        self._gate: Gate | None = None
        self._first_test = 1
        spec = FaultSpec(session=ANY_SESSION, type="drop", direction="in")
        tap = _Tap(gateway.turn, "the explorer", spec, Pattern({}), acceptor.fail_over)
        tap.is_lost = self._see
        gateway.triggers.armed.add(tap)
        gateway.triggers.armed.add(_Desk(self._take))

    @property
    def is_logged_on(self) -> bool:
        return self.session.link is not None

    @property
    def awaits_resend(self) -> bool:
        return bool(self.session.protocol.early)

    @property
    def has_lost_request(self) -> bool:
        return self.latest_request >= self.session.protocol.next_in

    def await_tests_from(self, first: int) -> None:
        self._first_test, self.answered_tests = first, set()

    def send_test_request(self) -> None:
        self.tests_sent += 1
        with self.gateway.turn:
            self.gateway.turn.take(self.session, Draft(TEST_REQUEST, f"112={self.tests_sent}\x01"))

    def delay_output(self) -> None:
        if self._gate is None and self.session.link is not None:
            with self.gateway.turn:
                self._gate = self.session.link.hold()

    def release_output(self) -> None:
        if self._gate is not None:
            with self.gateway.turn:
                self._gate.open()
            self._gate = None

    def drop_connection(self, *, fail_over: bool) -> None:
        """Output that was delayed is lost with it."""
        self._gate = None
        with self.gateway.turn:
            if fail_over:
                self.acceptor.fail_over()
            else:
                self.gateway.drop_connections("the explorer")

    @property
    def wire_cursor(self) -> int:
        records = self.gateway.wire_log.records
        return records[-1].position + len(records[-1].data) if records else 0

    def crossings(self) -> list[tuple[int, Crossing]]:
        """All that has been on the wire, each with its cursor."""
        return [
            (
                each.cursor,
                Crossing(
                    each.inbound, each.data.decode("latin-1").replace("\x01", "|"), each.note == "dropped"
                ),
            )
            for each in wire_entries(self.gateway.wire_log)
        ]

    def _fault(self, kind: FaultType, size: int | None = None) -> Fault:
        spec, pattern = (
            FaultSpec(session=ANY_SESSION, type=kind, size=size),
            Pattern({tags.MSG_TYPE: _ANSWER_TYPES}),
        )
        return Fault(self.gateway.turn, "the explorer", spec, pattern, self.acceptor.fail_over)

    def _see(self, message: Message) -> bool:
        self.bell.ring()
        is_resent = message.flag(tags.POSS_DUP_FLAG)
        self.recoveries += is_resent or message.msg_type in (RESEND_REQUEST, SEQUENCE_RESET)
        if message.msg_type == HEARTBEAT and (test := message.integer(tags.TEST_REQ_ID)) >= self._first_test:
            self.answered_tests.add(test)
        if message.msg_type not in REQUEST_TYPES:
            return False
        # One that came beyond a gap might be executed though its client gap-fills it, so it is lost too.
        is_lost = (self.loses_next_request or self.has_lost_request) and not is_resent
        self.loses_next_request &= not is_lost
        self.latest_request = max(self.latest_request, message.integer(tags.MSG_SEQ_NUM))
        self.seen.append((self.session.dialect.translated(message), is_lost))
        return is_lost

    def _take(self, command: Command) -> None:
        script = Script(self.gateway.turn, command, "the explorer", fills_first=True)
        script.pause()
        self.delivered.append(script)


@asynccontextmanager
async def new_venue(plan: Plan) -> AsyncIterator[Venue]:
    with ExitStack() as opened:
        sockets = [opened.enter_context(socket.create_server((HOST, 0))) for _ in range(1 + plan.fails_over)]
        for each in sockets:
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Accepted sockets inherit it.
        gateway = Gateway(plan.settings, Clock())
        opened.callback(gateway.close)
        gateway.start()
        async with Acceptor(gateway, sockets) as acceptor:
            yield Venue(acceptor, plan.sender)
