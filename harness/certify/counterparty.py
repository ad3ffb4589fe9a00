"""The venue's side of a certification: what it knows of the client, and what it does to it."""

from datetime import UTC, datetime, timedelta
from typing import Any, Final

import httpx

from ...engine.model.order import Status
from ...gateway.fix import tags
from ...gateway.server import Server
from ...gateway.session.any_message import send_any
from ...gateway.session.link import Link
from ...gateway.session.session import Session
from .profile import TEST_LISTINGS, Profile
from .script import Call
from .templates import StepError
from .traffic import SEQUENCE_RESET, TEST_REQUEST, Observation, RecordedMessage, printable
from .traffic_recorder import TrafficRecorder

# The opening quote, in dollars from a security's base price.
BID_OFFSET: Final = -0.10
ASK_OFFSET: Final = 0.20
QUOTE_SIZE: Final = 10_000
SOON: Final = timedelta(minutes=30)


class Counterparty:
    def __init__(self, server: Server, profile: Profile | None, token: str | None) -> None:
        self.sender = server.settings.sessions[0].sender
        self.venue = server.venue
        self._name = server.settings.sessions[0].name
        self._profile = profile or Profile()
        self._controls = server.controls
        self._api = httpx.AsyncClient(
            transport=httpx.ASGITransport(server.app),
            base_url="http://localhost",
            headers={b"authorization": f"Bearer {token}".encode()} if token else {},
            trust_env=False,
        )
        self._resets = self._controls.resets
        self._recorder = self.new_recorder(self.session)

    @property
    def session(self) -> Session:
        return self.venue.registry.sessions[self._name]

    @property
    def drop_copy_session(self) -> Session:
        session = self.venue.registry.sessions.get(self._profile.drop_copy_sender or "")
        if session is None:
            raise StepError("there is no drop copy session: it needs a profile with uses.drop_copy")
        return session

    @property
    def link(self) -> Link | None:
        return self.session.link

    @property
    def was_reset(self) -> bool:
        """Whether someone else has reset the gateway since the step began."""
        return self._controls.resets != self._resets

    @property
    def missing_number(self) -> int | None:
        """The client's MsgSeqNum that its later messages are waiting for."""
        protocol = self.link and self.link.protocol
        return self.session.next_in if protocol and protocol.early else None

    @property
    def latest_refusal(self) -> str | None:
        refusals = self.venue.registry.refusals
        return printable(refusals[-1].why) if refusals else None

    def live_values(self) -> dict[str, Any]:
        protocol = self.link and self.link.protocol
        return {
            "heartbeat": protocol.heartbeat if protocol else 0,
            "last_trade": self.venue.exchange.trades.next_id - 1,
            "next_seq_num": self.session.next_in,
            "venue_seq_num": self.session.next_out,
            "version": self.session.address.begin_string.decode(),
            "soon": f"{datetime.now(UTC) + SOON:%Y%m%d-%H:%M:%S}",
        }

    def totals(self, order_id: str) -> tuple[int, int]:
        """An order's open and filled shares."""
        order = self.venue.exchange.order(int(order_id))
        return (0, 0) if order is None else (order.leaves, order.filled)

    def new_recorder(self, session: Session) -> TrafficRecorder:
        return TrafficRecorder(self.venue.journal, session.number)

    def read(self) -> list[RecordedMessage]:
        return self._recorder.read()

    def pass_over_traffic(self) -> list[Observation]:
        """What came between two steps is evidence for neither. Returns the audit's errors in it."""
        if self.was_reset:
            self._recorder = self.new_recorder(self.session)
        return [error for batch in iter(self.read, []) for message in batch for error in message.errors]

    async def start_afresh(self) -> None:
        """No faults, no orders, and the opening quote in every security. The session goes on."""
        self._controls.reset(keep_sessions=True)
        self._resets = self._controls.resets
        listings = [*TEST_LISTINGS.values(), *self._profile.symbols.values()]
        for symbol, base in {listing.symbol: listing.base for listing in listings}.items():
            prices = {"bid": f"{base + BID_OFFSET:.2f}", "ask": f"{base + ASK_OFFSET:.2f}"}
            sizes = {"bid_size": QUOTE_SIZE, "ask_size": QUOTE_SIZE}
            await self.call(Call("PUT", f"/quotes/{symbol}", prices | sizes))

    async def clear_faults(self) -> None:
        """As much of a fresh start as a step gets that carries on with an earlier order."""
        for path in ("/faults", "/scenarios"):
            await self.call(Call("DELETE", path, {}))

    async def cancel_unasked(self, cl_ord_id: str) -> None:
        order = self.venue.exchange.member(self._name).find(cl_ord_id)
        if order is not None and order.status is Status.OPEN:
            text = "Certification: no step asked for this order"
            await self.call(Call("POST", f"/orders/{order.id}/cancel", {"text": text}))

    def forgive_gap(self) -> None:
        """Stop waiting for messages that an earlier step failed to recover."""
        protocol = self.link and self.link.protocol
        if protocol and protocol.early:
            with self.venue.turn():
                self.session.renumber(max(protocol.early) + 1, self.session.next_out)
                protocol.forget_gap()

    def log_out(self, why: str) -> None:
        if self.link and self.link.protocol:
            with self.venue.turn():
                self.link.protocol.log_out(why)

    def test_request(self, test_id: str, session: Session | None = None) -> None:
        self.send({tags.MSG_TYPE: TEST_REQUEST, tags.TEST_REQ_ID: test_id}, session)

    def send(self, fields: dict[int, str], session: Session | None = None) -> None:
        """The numbers follow a MsgSeqNum or a NewSeqNo in it, in the same turn, so nothing comes between."""
        session = session or self.session
        if session.link is None:
            return
        is_reset = fields[tags.MSG_TYPE] == SEQUENCE_RESET
        try:
            number = int(fields.get(tags.MSG_SEQ_NUM, 0))
            following = int(fields.get(tags.NEW_SEQ_NO, 0)) if is_reset else 0
            with self.venue.turn():
                if number > 0:
                    session.renumber(session.next_in, number)
                send_any(session, "".join(f"{tag}={value}\x01" for tag, value in fields.items()))
                if following > 0:
                    session.renumber(session.next_in, following)
        except ValueError as error:
            raise StepError(f"message: {error}") from None

    async def call(self, call: Call) -> httpx.Response:
        answer = await self._api.request(call.method, call.path, json=call.body)
        if answer.is_error:
            raise StepError(f"{call} was refused: {answer.json()['detail']}")
        return answer

    def has_fired(self, fault: str) -> bool:
        known = self._controls.faults.by_name.get(fault)
        return known is not None and known.fired > 0

    def take_findings(self) -> list[Observation]:
        """The session's findings and refused Logons, which the next reset would clear."""
        by_kind, refusals = self.session.findings.by_kind, self.venue.registry.refusals
        noted = [Observation(kind, printable(each.text), count=each.count) for kind, each in by_kind.items()]
        noted += [Observation("refused_logon", printable(f"A Logon was refused: {r.why}")) for r in refusals]
        by_kind.clear()
        refusals.clear()
        return noted
