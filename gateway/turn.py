"""The turn: the unit of all work, whether it comes from a client, the feed, the control API or a timer.

A turn reads the clock, runs commands, makes one write to the store, and only then lets each socket have its
bytes. So a client is never told of something that was not stored, and with a data folder a crash cannot undo
a fill that it has heard of.

There is one undo. A command's reports are mere values until `send` commits the command and numbers them. If
anything raises before that, the market rolls the command back, and nothing else has changed.

If the store cannot be written the gateway is `stalled`: the batch and its output are kept, no input is taken,
and each later turn tries the write again.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import Final, final

import structlog

from ..engine.market import Market
from ..engine.model.events import Event
from ..fix.clock import Clock
from ..fix.drafts import BUSINESS_MESSAGE_REJECT, LOGOUT, REJECT, RESEND_REQUEST, TEST_REQUEST, Draft
from ..fix.resend import Resend
from ..fix.session import Close, Lapse, Step
from .dialect.order_entry import OrderEntry
from .session.link import Link
from .session.session import ClientSession, Report
from .store.store import Store

# Upper bounds for how long turns take, in nanoseconds, from 10 microseconds to a second.
BOUNDS: Final[list[int]] = [step * 10**power for power in range(4, 9) for step in (1, 2, 5)] + [10**9]

_LOGGED: Final = {
    REJECT: "message rejected",
    BUSINESS_MESSAGE_REJECT: "message rejected",
    RESEND_REQUEST: "asking for a resend",
    LOGOUT: "logging out",
}

log = structlog.get_logger()


@final
class TurnTimes:
    """Any turn keeps clients waiting: the feed's, a timer's or the API's too."""

    def __init__(self) -> None:
        self.counts: Final = [0] * (len(BOUNDS) + 1)
        self.total = 0
        self.longest = 0

    def add(self, duration: int) -> None:
        self.counts[bisect_left(BOUNDS, duration)] += 1
        self.total += duration
        self.longest = max(self.longest, duration)


@final
class Turn:
    """Use it in a `with` statement, around anything that changes the market or sends a message."""

    def __init__(self, clock: Clock, store: Store, market: Market, order_entry: OrderEntry) -> None:
        self.clock: Final = clock
        self.store: Final = store
        self.market = market  # A reset replaces these two, so read them afresh.
        self.order_entry = order_entry
        self.now = clock.read()
        self.stalled = False
        self.stopping = False  # The gateway's own stop is no client's disconnect.
        self.times: Final = TurnTimes()
        self.on_begin: Callable[[], None] | None = None  # Does whatever has fallen due on the exchange clock.
        self.on_end: Callable[[], None] | None = None  # Takes note of the quotes that it leaves.
        self.has_triggers = False  # While it is false, the path need not ask them.
        # While it is set, it is given each new message for a connected client, and queues what it likes.
        self.wire_faults: Callable[[ClientSession, bytes], None] | None = None
        self.unflushed: Final[list[Link]] = []  # Links with output, or just closed.
        self.disconnected: Final[list[ClientSession]] = []  # Those that order entry has yet to be told of.

    def __enter__(self) -> None:
        self.now = self.clock.read()
        if self.on_begin is not None and not self.stalled:
            try:
                self.on_begin()
            except Exception:
                self.undo("the exchange clock could not advance")

    def __exit__(self, raised: object, error: object, traceback: object) -> None:
        if raised is not None:
            self.market.rollback()
        try:
            self.settle_disconnects()
            self.send(self.order_entry.updates())
            if self.on_end is not None:
                self.on_end()
        except Exception:
            self.undo("the end of a turn failed")
        self._commit()
        if not self.stalled:
            self._flush()
        self.times.add(self.clock.elapsed() - self.now.elapsed)

    def publish(self, events: list[Event]) -> None:
        """Report the events of a command that answers no client's request."""
        self.send(self.order_entry.report(events))

    def send(self, reports: list[Report]) -> None:
        """Commit the latest command, and send its reports."""
        self.market.commit()
        for report in reports:
            session = report.session
            self.send_encoded(session, session.protocol.encode(report.msg_type, report.fields, self.now))

    def send_encoded(self, session: ClientSession, data: bytes) -> None:
        """Journal a message that has just taken its number. For an absent client it waits there."""
        session.log.sent(session.protocol.next_out - 1, data)
        link = session.link
        if link is None:
            return
        if self.wire_faults is None:
            link.queue(data)
        else:
            self.wire_faults(session, data)

    def take(self, session: ClientSession, step: Step) -> None:
        """Do what the session protocol asks of its owner. A delivered message is for the caller."""
        link = session.link
        if isinstance(step, Draft):
            if step.msg_type in _LOGGED:
                log.info(
                    _LOGGED[step.msg_type], session=session.name, fields=step.fields.replace("\x01", "|")
                )
            self.send_encoded(session, session.protocol.encode(step.msg_type, step.fields, self.now))
            if link is not None and step.msg_type in (TEST_REQUEST, LOGOUT):
                link.watch_question()
        elif isinstance(step, Lapse):
            session.note(step.kind, step.text)
        elif isinstance(step, Resend) and link is not None:
            log.info("resending", session=session.name, first=step.first, last=step.last)
            session.protocol.spoke_at = self.now.elapsed
            link.stream(self._resend(session, step, session.protocol.epoch))
        elif isinstance(step, Close) and link is not None:
            link.close(step.why)

    def log_out(self, session: ClientSession, why: str, *, wait: bool = True) -> None:
        """With `wait`, the client stays connected for its chance to answer."""
        for step in session.protocol.log_out(why, self.now):
            self.take(session, step)
        if not wait:
            self.take(session, Close(why))

    def settle_disconnects(self) -> None:
        """Cancel on disconnect. It waits until no command is in progress."""
        while self.disconnected:
            self.publish(self.order_entry.disconnected(self.disconnected.pop(0), self.stopping))

    def undo(self, what_failed: str) -> None:
        """For a bug that has raised. The other sessions carry on."""
        log.exception(what_failed)
        self.market.rollback()

    def _resend(self, session: ClientSession, resend: Resend, epoch: int) -> Iterator[bytes]:
        """If the numbers go back meanwhile, the journal's messages under them are not those asked for."""
        unread = resend.first
        while unread <= resend.last and session.protocol.epoch == epoch:
            stored, unread = session.log.read(unread, resend.last)
            yield resend.piece(stored, self.now.timestamp)
        if gap_fill := resend.end(self.now.timestamp):
            yield gap_fill

    def _commit(self) -> None:
        was_stalled = self.stalled
        try:
            self.store.commit(self.now.utc)
        except OSError as error:
            self.stalled = True
            if not was_stalled:
                log.error("cannot write the journal: taking no orders until it can", why=error.strerror)
        else:
            self.stalled = False
            if was_stalled:
                log.info("the journal can be written again")

    def _flush(self) -> None:
        links = self.unflushed.copy()
        self.unflushed.clear()
        for link in links:
            link.is_unflushed = False
            link.flush()
