"""All that a client can do, written once, as coroutines. clients.py gives them to users."""

import asyncio
import itertools
from typing import Final

from ...gateway.fix.tags import MSG_TYPE, ORDER_QTY, PRICE, TEST_REQ_ID
from ..errors import SessionError
from .blotter import Blotter, OrderRef, order_terms
from .expectation import Expectation
from .fields import Fields, Pairs, Price, over, read_fields
from .initiator_connection import InitiatorConnection
from .initiator_session import HOUSEKEEPING, InitiatorSession, InitiatorState
from .named_message import Message
from .options import ClientOptions

_ASK_AGAIN: Final = 1.0  # A fault or a gap fill can swallow a TestRequest, or its answer.


class Trader:
    def __init__(self, options: ClientOptions) -> None:
        self.session = InitiatorSession(options, self._deliver)
        self.blotter = Blotter(self.session.dictionary, options.id_prefix)
        self.address = ""  # Of its latest socket, as the gateway sees it.
        self._options = options
        self._connection: InitiatorConnection | None = None
        self._unread: list[Message] = []
        self._barriers = itertools.count(1)
        self._awaited: set[str] = set()

    def _deliver(self, message: Message) -> None:
        self.blotter.note_received(message)
        if message.MsgType == "0" and message.TestReqID in self._awaited:
            self._awaited.remove(message.TestReqID)
        else:
            self._unread.append(message)

    async def logon(self, *, reset: bool | None = None) -> None:
        """Connect and log on. By default only the first Logon restarts the sequence numbers."""
        session = self.session
        if session.state is not InitiatorState.CLOSED:
            raise SessionError(f"{self._options.sender} is already logged on")
        connection = self._connection = InitiatorConnection(session, self._options)
        self.address = await connection.open()
        try:
            with connection:
                session.log_on(reset=session.next_out == session.next_in == 1 if reset is None else reset)
            await connection.until(
                lambda: session.state is not InitiatorState.LOGGING_ON, self._options.timeout
            )
        finally:
            if self.session.state is InitiatorState.LOGGING_ON:
                self._close(f"its Logon had no answer in {self._options.timeout:g} s")
        self._live()

    async def logout(self) -> None:
        """Log out and disconnect, if it is logged on."""
        if self.session.state is InitiatorState.LOGGED_ON:
            await self.send({MSG_TYPE: "5"})
            await self._live().until(lambda: False, self._options.timeout)
        self._close("it has logged out")

    async def disconnect(self) -> None:
        """Close the socket with no Logout."""
        self._close("it has disconnected")
        await asyncio.sleep(0)  # The loop closes a socket on its next turn.

    async def start_over(self) -> None:
        """The gateway has forgotten the session, so the next Logon is a first one again."""
        await self.disconnect()
        self.session.why_closed = "the gateway was reset; with keep_sessions=True, a reset spares clients"
        self.session.next_in = self.session.next_out = 1

    def _close(self, why: str) -> None:
        if self._connection is not None:
            with self._connection as session:
                session.close(why)

    def _live(self) -> InitiatorConnection:
        if self._connection is None or self.session.state is InitiatorState.CLOSED:
            raise SessionError(f"{self._options.sender} is not logged on: {self.session.why_closed}")
        return self._connection

    async def buy(
        self,
        /,
        symbol: str,
        quantity: int,
        price: Price | None = None,
        *,
        tags: Fields = "",
        **fields: object,
    ) -> Message:
        """Send a NewOrderSingle, and return it. With no price, stop or peg it is a market order."""
        return self._order("1", symbol, quantity, price, self._read(tags, fields))

    async def sell(
        self,
        /,
        symbol: str,
        quantity: int,
        price: Price | None = None,
        *,
        tags: Fields = "",
        **fields: object,
    ) -> Message:
        """As `buy`. `Side="Sell short"` makes it a short sale."""
        return self._order("2", symbol, quantity, price, self._read(tags, fields))

    def _order(self, side: str, symbol: str, quantity: int, price: Price | None, given: Pairs) -> Message:
        return self._send(self.blotter.new_order(over(order_terms(symbol, side, quantity, price), given)))

    async def cancel(self, /, order: OrderRef, *, tags: Fields = "", **fields: object) -> Message:
        """Send an OrderCancelRequest for an order, a report of it, or a ClOrdID."""
        return self._send(self.blotter.change("F", order, self._read(tags, fields)))

    async def replace(
        self,
        /,
        order: OrderRef,
        quantity: int | None = None,
        price: Price | None = None,
        *,
        tags: Fields = "",
        **fields: object,
    ) -> Message:
        """Send an OrderCancelReplaceRequest. What is not given stays as it is."""
        terms = {tag: value for tag, value in ((ORDER_QTY, quantity), (PRICE, price)) if value is not None}
        return self._send(self.blotter.change("G", order, over(terms, self._read(tags, fields))))

    async def send(self, /, *tags: Fields, **fields: object) -> Message:
        """Send any message as it is given, adding only the header and trailer."""
        return self._send(self._read(*tags, fields))

    async def send_bytes(self, data: bytes) -> None:
        """Write to the socket, past the session: nothing is added, and no sequence number is used."""
        with self._live() as session:
            session.output += data

    def _read(self, *parts: Fields) -> Pairs:
        return read_fields(self.session.dictionary, parts)

    def _send(self, fields: Pairs) -> Message:
        with self._live() as session:
            message = session.send(fields)
        self.blotter.note_sent(message)
        return message

    async def expect(self, /, *wanted: Fields, timeout: float | None = None, **fields: object) -> Message:
        """Wait for the first unread message that matches, or raise AssertionError showing the nearest.

        An order among `wanted` asks for a message about that order, under any of its ClOrdIDs.
        """
        orders = [part for part in wanted if isinstance(part, Message)]
        terms = self._read(*(part for part in wanted if not isinstance(part, Message)), fields)
        expectation = Expectation(self.session.dictionary, self.blotter, orders, terms)
        timeout = self._options.timeout if timeout is None else timeout
        found: list[Message] = []

        def take() -> bool:
            if not found and (message := next(filter(expectation.is_met_by, self._unread), None)):
                found.append(self._take(message))
            return bool(found)

        if await (self._connection or self._live()).until(take, timeout):
            return found[0]
        closed = self.session.state is InitiatorState.CLOSED
        why = f"the session is over: {self.session.why_closed}" if closed else f"none came in {timeout:g} s"
        raise AssertionError(expectation.failure(self._unread, why))

    def _take(self, message: Message) -> Message:
        """Earlier reports of the same order count as read too, or a later `expect` could meet one."""
        place = next(place for place, unread in enumerate(self._unread) if unread is message)
        order_id = message.OrderID if message.OrderID != "NONE" else None
        self._unread[: place + 1] = [m for m in self._unread[:place] if not order_id or m.OrderID != order_id]
        return message

    async def sync(self) -> None:
        """Return once the gateway has handled all that was sent, and all that it owes has arrived."""
        barrier, loop = f"sync-{next(self._barriers)}", asyncio.get_running_loop()
        deadline = loop.time() + self._options.timeout
        self._awaited.add(barrier)
        while barrier in self._awaited:
            connection = self._live()
            if (left := deadline - loop.time()) <= 0:
                raise SessionError(f"a TestRequest had no answer in {self._options.timeout:g} s")
            self._send([(MSG_TYPE, "1"), (TEST_REQ_ID, barrier)])
            await connection.until(lambda: barrier not in self._awaited, min(left, _ASK_AGAIN))

    async def drain(self) -> list[Message]:
        """`sync` if it is logged on, then take every unread message, leaving out heartbeats and the like."""
        if self.session.state is InitiatorState.LOGGED_ON:
            await self.sync()
        return [message for message in await self.take_unread() if message.MsgType not in HOUSEKEEPING]

    async def round_trip(self, fields: Pairs) -> list[Message]:
        """Send a message and take all that has come by its barrier. Nothing is kept, however long the run."""
        with self._live() as session:
            session.send(fields)
        await self.sync()
        self.session.forget_sent()
        return await self.take_unread()

    async def take_unread(self) -> list[Message]:
        unread, self._unread = self._unread, []
        return unread
