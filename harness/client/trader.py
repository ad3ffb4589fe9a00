"""All that a client can do, written once, as coroutines. clients.py gives them to users."""

import asyncio
import itertools
from collections.abc import Iterable
from typing import Final

from ...fix.drafts import HEARTBEAT, LOGOUT, TEST_REQUEST
from ...fix.initiator import Initiator
from ...fix.ledger import Ledger
from ...fix.message import Message as Parsed
from ...fix.message import join_fields
from ...fix.session import State
from ...fix.tags import ORDER_QTY, PASSWORD, PRICE, TEST_REQ_ID, TEXT
from ..errors import SessionError
from .connection import CLOCK, Connection
from .fields import Fields, Price, WirePairs, over, wire_fields
from .inbox import HOUSEKEEPING, Expectation, Inbox
from .named_message import Message, cl_ord_id_of, named, printable
from .options import ClientOptions, address_of, dictionary_of
from .requests import Requests, order_terms

_ASK_AGAIN: Final = 1.0  # A fault or a gap fill can swallow a TestRequest, or its answer.


class Trader:
    def __init__(self, options: ClientOptions) -> None:
        self.dictionary = dictionary_of(options.version)
        self.initiator = Initiator(address_of(options), CLOCK.read())
        self.requests = Requests(self.dictionary, options.id_prefix)
        self.inbox = Inbox()
        self.address = ""  # Of its latest socket, as the gateway sees it.
        self._options = options
        self._connection: Connection | None = None
        self._barriers = itertools.count(1)
        self._awaited: set[str] = set()
        self._state = State.DISCONNECTED  # As our own last step left it, which gives a Logout its meaning.

    @property
    def logged_on(self) -> bool:
        return self.initiator.session.state in (State.LOGGED_ON, State.TEST_REQUEST_SENT)

    def _deliver(self, messages: list[Parsed]) -> None:
        for message in messages:
            if message.msg_type == HEARTBEAT and message.get(TEST_REQ_ID) in self._awaited:
                self._awaited.remove(message.get(TEST_REQ_ID))
                continue
            self.inbox.add(message)
            if message.msg_type == LOGOUT:
                self.initiator.why_closed = self._meaning_of_logout(
                    message.get(TEXT) or "no reason was given"
                )
            elif self._state is State.LOGON_SENT:
                self._state = State.LOGGED_ON

    def _meaning_of_logout(self, text: str) -> str:
        if self._state is State.LOGOUT_SENT:
            return "it has logged out"
        act = "its Logon was refused" if self._state is State.LOGON_SENT else "the gateway logged it out"
        return f"{act}: {printable(text)}"

    async def logon(self, *, reset: bool | None = None) -> None:
        """Connect and log on. By default only the first Logon restarts the sequence numbers."""
        options, session = self._options, self.initiator.session
        if not self.initiator.is_closed:
            raise SessionError(f"{options.sender} is already logged on")
        password = join_fields((tag, text) for tag, text in self._read({PASSWORD: options.password}) if text)
        session.address = address_of(options)
        connection = self._connection = Connection(self.initiator, self._deliver)
        self.address = await connection.open(options)
        try:
            with connection as initiator:
                reset = session.next_out == session.next_in == 1 if reset is None else reset
                initiator.log_on(options.heartbeat, reset=reset, more=password)
                self._state = State.LOGON_SENT
            await connection.until(lambda: session.state is not State.LOGON_SENT, options.timeout)
        finally:
            if session.state is State.LOGON_SENT:
                self._close(f"its Logon had no answer in {options.timeout:g} s")
        self._live()

    async def logout(self) -> None:
        """Log out and disconnect, if it is logged on."""
        if self.logged_on:
            await self.send(MsgType=LOGOUT)
            await self._live().until(lambda: False, self._options.timeout)
        self._close("it has logged out")

    async def disconnect(self) -> None:
        """Close the socket with no Logout."""
        self._close("it has disconnected")
        await asyncio.sleep(0)  # The loop closes a socket on its next turn.

    async def start_over(self) -> None:
        """The gateway has forgotten the session, so the next Logon is a first one again."""
        await self.disconnect()
        self.initiator.why_closed = "the gateway was reset; with keep_sessions=True, a reset spares clients"
        self.initiator.session.renumber(1, 1)

    def _close(self, why: str) -> None:
        if self._connection is not None:
            with self._connection as initiator:
                initiator.close(why)

    def _live(self) -> Connection:
        if self._connection is None or self.initiator.is_closed:
            raise SessionError(f"{self._options.sender} is not logged on: {self.initiator.why_closed}")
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
        return self._order(order_terms(symbol, "1", quantity, price), tags, fields)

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
        return self._order(order_terms(symbol, "2", quantity, price), tags, fields)

    def _order(self, terms: Fields, *given: Fields) -> Message:
        return self._send(self.requests.new_order(over(dict(self._read(terms)), self._read(*given))))

    async def cancel(self, /, order: Message | str, *, tags: Fields = "", **fields: object) -> Message:
        """Send an OrderCancelRequest for an order, a report of it, or a ClOrdID."""
        given = self._read(tags, fields)
        return self._send(self.requests.change("F", cl_ord_id_of(order), given, self.inbox.ledger))

    async def replace(
        self,
        /,
        order: Message | str,
        quantity: int | None = None,
        price: Price | None = None,
        *,
        tags: Fields = "",
        **fields: object,
    ) -> Message:
        """Send an OrderCancelReplaceRequest. What is not given stays as it is."""
        terms = {tag: value for tag, value in self._read({ORDER_QTY: quantity, PRICE: price}) if value}
        given = over(terms, self._read(tags, fields))
        return self._send(self.requests.change("G", cl_ord_id_of(order), given, self.inbox.ledger))

    async def send(self, /, *tags: Fields, **fields: object) -> Message:
        """Send any message as it is given, adding only the header and trailer."""
        return self._send(self._read(*tags, fields))

    async def send_bytes(self, data: bytes) -> None:
        """Write to the socket, past the session: nothing is added, and no sequence number is used."""
        self._live().write(data)

    def _read(self, *parts: Fields) -> WirePairs:
        return wire_fields(self.dictionary, parts)

    def _send(self, fields: WirePairs) -> Message:
        return named(self.send_fields(fields))

    def send_fields(self, fields: Iterable[tuple[int, str | None]]) -> Parsed:
        with self._live() as initiator:
            message = initiator.send_any(fields)
        self.inbox.ledger.sent(message)
        if message.msg_type == LOGOUT:
            self._state = State.LOGOUT_SENT
        return message

    async def expect(self, /, *wanted: Fields, timeout: float | None = None, **fields: object) -> Message:
        """Wait for the first unread message that matches, or raise AssertionError showing the nearest.

        An order among `wanted` asks for a message about that order, under any of its ClOrdIDs.
        """
        expectation, found = Expectation(self.dictionary, [*wanted, fields]), None
        timeout = self._options.timeout if timeout is None else timeout

        def take() -> bool:
            nonlocal found
            found = self.inbox.take(expectation)
            return found is not None

        await (self._connection or self._live()).until(take, timeout)
        if found is not None:
            return named(found)
        ended = f"the session is over: {self.initiator.why_closed}" if self.initiator.is_closed else ""
        raise AssertionError(self.inbox.failure(expectation, ended or f"none came in {timeout:g} s"))

    async def sync(self) -> None:
        """Return once the gateway has handled all that was sent, and all that it owes has arrived."""
        barrier, loop = f"sync-{next(self._barriers)}", asyncio.get_running_loop()
        deadline = loop.time() + self._options.timeout
        self._awaited.add(barrier)
        while barrier in self._awaited:
            connection = self._live()
            if (left := deadline - loop.time()) <= 0:
                raise SessionError(f"a TestRequest had no answer in {self._options.timeout:g} s")
            with connection as initiator:
                initiator.send(TEST_REQUEST, f"112={barrier}\x01")
            await connection.until(lambda: barrier not in self._awaited, min(left, _ASK_AGAIN))

    async def drain(self) -> list[Message]:
        """`sync` if it is logged on, then take every unread message, leaving out heartbeats and the like."""
        if self.logged_on:
            await self.sync()
        return [named(each) for each in self.inbox.take_all() if each.msg_type not in HOUSEKEEPING]

    async def round_trip(self, fields: Iterable[tuple[int, str | None]]) -> list[Parsed]:
        """Send a message and take all that has come by its barrier. Nothing is kept, however long the run."""
        self.send_fields(fields)
        await self.sync()
        self.initiator.sent.clear()
        self.inbox.ledger = Ledger()
        return self.inbox.take_all()
