"""Load for a user's own system: fills or market data, aimed at one session at a set rate or all at once.

Each message comes from a real command, so it is consistent, journalled and resent like any other.
TestRequests go among them. A client answers one only when it has read all that came before it, so the answers
show how far behind it is. The socket cannot, since the system's buffers hide megabytes.
"""

import itertools
from collections import deque
from typing import Final, NamedTuple, final

from ..engine.book.security import Book
from ..engine.model.events import Kind, Status
from ..engine.model.order import Order
from ..engine.model.prices import DOLLAR, format_price
from ..engine.model.reason import Cause, Reason, Refusal
from ..engine.model.terms import Instructions, Routing, Side, Terms
from ..fix import tags
from ..fix.drafts import TEST_REQUEST
from ..fix.message import Message
from ..fix.values import MILLISECOND, SECOND
from .dialect.participant import Command
from .session.registry import Sessions
from .session.session import ClientSession, Report
from .turn import Turn

MOST_A_TURN: Final = 250
ASK_EVERY: Final = 20 * MILLISECOND
ASK_AFTER: Final = 1000  # Messages, if they take less time than that.
MOST_ANSWERS: Final = 10_000  # That are kept for a caller to collect.
MOST_UNANSWERED: Final = 100_000
FILLS_AN_ORDER: Final = 50
LOT: Final = 100

_OVER: Final = Reason(Cause.RULE, "The load test is over")
_BOOK_ONLY: Final = Instructions(routing=Routing.BOOK_ONLY)


class StreamError(Exception):
    """There is nothing to send, or no one to send it to."""


class Question(NamedTuple):
    """A TestRequest. Times are in nanoseconds from the start of the stream."""

    asked_at: int
    read: int  # The messages before it.
    answered_at: int = 0
    sent: int = 0  # By the time of its answer.


class Source:
    """Makes messages for one session. This one fills the session's own open orders, a share at a time."""

    def __init__(self, turn: Turn, session: ClientSession) -> None:
        self.turn: Final = turn
        self.session: Final = session
        self.market: Final = turn.market
        self.orders: Final[deque[Order]] = deque()

    def send_next(self) -> int:
        """Run one command, and say how many of the wanted messages it gave the session."""
        if not self.orders:
            self.orders.extend(self.market.open_orders(self.market.members[self.session.name]))
        if not self.orders:
            raise StreamError(
                f"{self.session.name} has no open shares to fill: have it send large orders first"
            )
        order = self.orders.popleft()
        if order.status is not Status.OPEN:
            return 0
        self.turn.publish(self.market.force_fill(order, 1, 0))
        self.orders.append(order)
        return 1

    def finish(self) -> None:
        """Take away what it has put in the market."""


@final
class CopiedFills(Source):
    """For a drop copy: fills of orders that are entered in the name of a session that it follows.

    They stay out of the book, and that session is told nothing, since it did not send them.
    """

    def __init__(self, turn: Turn, session: ClientSession, followed: ClientSession) -> None:
        super().__init__(turn, session)
        self._followed: Final = followed
        self._command: Command | None = None  # That of the order which is being filled.
        self._venue: Final = self.market.members[followed.name].venue
        self._securities: Final = itertools.cycle(
            [s for s in self.market.securities.values() if not s.halted]
        )

    def send_next(self) -> int:
        if self._command is None or self.orders[0].status is not Status.OPEN:
            self._command = self._enter()
        self._command.replies, self._command.unreported = [], 1  # Its own report is not even written.
        events = self.market.force_fill(self.orders[0], LOT, 0)
        self._tell_copies(self.turn.order_entry.report(events, self._command))
        return 1

    def finish(self) -> None:
        self._tell_copies(self.turn.order_entry.report(self.market.cancel_orders(list(self.orders), _OVER)))

    def _enter(self) -> Command:
        security, order_entry = next(self._securities, None), self.turn.order_entry
        if security is None:
            raise StreamError("no security is open for trading")
        number, price = self.market.next_order_id, _bid_of(security.books[self._venue.index])
        fields = {tags.MSG_TYPE: "D", tags.CL_ORD_ID: f"load-{number}", tags.SYMBOL: security.symbol}
        fields |= {tags.SIDE: "12"[number % 2], tags.ORDER_QTY: str(LOT * FILLS_AN_ORDER), tags.ORD_TYPE: "2"}
        fields |= {tags.PRICE: format_price(price), tags.RULE_80A: "A", tags.ORDER_CAPACITY: "A"}
        command = order_entry.read(self._followed, Message.of(fields.items()))
        events = order_entry.execute(command, off_book=True)
        if events[0].kind is Kind.REJECTED:
            raise StreamError(f"an order of {self._followed.name} was rejected: {events[0].reason}")
        self._tell_copies(order_entry.report(events, command))
        self.orders.clear()
        self.orders.append(self.market.orders[events[0].order_id])
        return command

    def _tell_copies(self, reports: list[Report]) -> None:
        self.turn.send([report for report in reports if report.session is not self._followed])


@final
class BookChanges(Source):
    """For a subscriber: in each of its books, the house joins the best bid, then leaves or trades."""

    def __init__(self, turn: Turn, session: ClientSession) -> None:
        super().__init__(turn, session)
        books = [book for book in turn.order_entry.books_followed_by(session) if not book.venue.away]
        if not books:
            raise StreamError(
                f"{session.name} has no subscription: have it send a MarketDataRequest with 263=1"
            )
        self._books: Final = itertools.cycle([book for book in books if not book.security.halted] or books)
        self._trades: Final = itertools.cycle([False, False, True])

    def send_next(self) -> int:
        market, turn = self.market, self.turn
        if not self.orders:
            book = next(self._books)
            name, symbol = f"house-{market.next_order_id}", book.security.symbol
            terms = Terms(
                name, symbol, Side.BUY, book.security.round_lot, _bid_of(book), instructions=_BOOK_ONLY
            )
            events = market.submit(market.house(book.venue), terms)
            if events[0].kind is Kind.REJECTED:
                raise StreamError(f"an order in {symbol} was rejected: {events[0].reason}")
            self.orders.append(market.orders[events[0].order_id])
        elif (order := self.orders.pop()).status is Status.OPEN and next(self._trades):
            events = market.force_fill(order, 0, 0)
        else:
            events = market.cancel_orders([order], _OVER)
        turn.publish(events)
        updates = turn.order_entry.updates()
        turn.send(updates)
        return sum([report.session is self.session for report in updates])

    def finish(self) -> None:
        self.turn.publish(self.market.cancel_orders(list(self.orders), _OVER))


def _bid_of(book: Book) -> int:
    """The best bid, or else a price that takes no offer."""
    price = book.nbb or (book.nbo - 1 if book.nbo else book.security.last_sale or 10 * DOLLAR)
    return price - price % book.policy.increment(price)


def source_for(turn: Turn, sessions: Sessions, session: ClientSession, kind: str) -> Source:
    if kind == "market_data":
        return BookChanges(turn, session)
    if not session.settings.drop_copy_of:
        return Source(turn, session)
    for followed in sessions:
        if {followed.name, followed.settings.name, followed.settings.sender} & {
            *session.settings.drop_copy_of
        }:
            return CopiedFills(turn, session, followed)
    raise StreamError(f"none of the sessions that {session.name} copies is known")


@final
class Stream:
    def __init__(self, source: Source, count: int, rate: float, most_waiting: int) -> None:
        """In a turn. A `rate` of 0 is all at once. It pauses while `most_waiting` bytes are queued."""
        self.count: Final = count
        self.sent = 0
        self.is_sending = True
        self.error = ""
        self.was_held = False  # By the client's backlog.
        self.stopped_at = 0
        self.unanswered: Final[dict[str, Question]] = {}  # By TestReqID, oldest first.
        self.answers: Final[deque[Question]] = deque(maxlen=MOST_ANSWERS)
        self.answer_count = 0
        self.session: Final = source.session
        self._source: Final = source
        self._turn: Final = source.turn
        self._link: Final = source.session.link
        self._rate: Final = rate
        self._most_waiting: Final = most_waiting
        self._start: Final = source.turn.now.elapsed
        self._asked = Question(0, 0)
        self._fruitless = 0  # Commands in a row that gave the session nothing.
        self._send(1)  # So that a stream that cannot run is refused.
        self.session.on_session_message = self._hear
        self._turn.clock.call_later(0, self._tick)

    @property
    def elapsed(self) -> int:
        return self._turn.clock.elapsed() - self._start

    @property
    def is_connected(self) -> bool:
        return self.session.link is self._link and self._turn.market is self._source.market

    def stop(self, error: str = "") -> None:
        """In a turn. Answers are still heard."""
        if self.is_sending:
            self.is_sending, self.error, self.stopped_at = False, error, self.elapsed
            if self._turn.market is self._source.market:
                self._source.finish()
            if self.is_connected and self._asked.read < self.sent:
                self._ask()

    def _tick(self) -> None:
        due = min(self.count, int(self.elapsed * self._rate / SECOND) + 1) if self._rate else self.count
        is_held = self._link is not None and self._link.backlog > self._most_waiting
        with self._turn:
            if not self.is_connected:
                self.stop(f"{self.session.name} was disconnected, or the gateway was reset")
            elif len(self.unanswered) >= MOST_UNANSWERED:
                self.stop(f"{self.session.name} has left {MOST_UNANSWERED:,} TestRequests unanswered")
            elif self.is_sending and not is_held and not self._turn.stalled:
                try:
                    self._send(min(due, self.sent + MOST_A_TURN))
                except (StreamError, Refusal) as error:
                    self._source.market.rollback()
                    self.stop(str(error))
            if self.sent >= self.count:
                self.stop()
        if self.is_sending:
            self.was_held = self.was_held or is_held
            is_behind = self.sent < due and not is_held and not self._turn.stalled
            self._turn.clock.call_later(0 if is_behind else 0.001, self._tick)

    def _send(self, goal: int) -> None:
        for _ in range(MOST_A_TURN):
            if self.sent >= goal:
                break
            made = self._source.send_next()
            self.sent += made
            self._fruitless = 0 if made else self._fruitless + 1
        if self._fruitless > 100 * MOST_A_TURN:
            raise StreamError(f"{self.session.name} is sent no bids or trades: see its MDEntryType(269)")
        fresh = self.sent - self._asked.read
        if fresh >= ASK_AFTER or (
            fresh and (self.elapsed - self._asked.asked_at >= ASK_EVERY or fresh == self.sent)
        ):
            self._ask()

    def _ask(self) -> None:
        name = f"load-{self.session.protocol.next_out}"
        self._asked = self.unanswered[name] = Question(self.elapsed, self.sent)
        self._turn.send([Report(self.session, TEST_REQUEST, f"112={name}\x01")])

    def _hear(self, message: Message) -> None:
        """An answer settles the earlier questions too: a gap fill may have covered one."""
        name = message.get(tags.TEST_REQ_ID)
        while name in self.unanswered:
            question = self.unanswered.pop(next(iter(self.unanswered)))
            self.answers.append(Question(question.asked_at, question.read, self.elapsed, self.sent))
            self.answer_count += 1
