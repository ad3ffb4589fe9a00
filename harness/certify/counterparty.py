"""The venue's side of a certification: what it knows of the client, and what it does to it.

Only this module reaches into the gateway. A step's calls go through the control API.
"""

from collections.abc import Callable
from datetime import datetime
from typing import Any, Final

import httpx
from fastapi import FastAPI

from ...engine.model.prices import NICKEL
from ...fix import tags
from ...fix.compose import compose
from ...fix.drafts import SEQUENCE_RESET, TEST_REQUEST
from ...fix.ledger import Ledger
from ...fix.message import parse
from ...fix.values import SECOND, write_timestamp
from ...gateway.gateway import Gateway
from ...gateway.session.link import Link
from ...gateway.session.session import ClientSession
from ..client.named_message import printable
from .expressions import StepError
from .profile import TEST_LISTINGS, Profile
from .script import Call
from .traffic import Observation, RecordedMessage, Recorder, moment

__all__ = ["Counterparty", "Link"]

# The opening quote, from a security's base price.
QUOTING_VENUE: Final = "ARCA"
BID_OFFSET: Final = -2 * NICKEL
ASK_OFFSET: Final = 4 * NICKEL
QUOTE_SIZE: Final = 10_000
SOON: Final = 30 * 60 * SECOND
MESSAGES_A_READ: Final = 1000
NANOSECONDS_AN_ID: Final = 100_000  # Far longer than a run takes to use one.
IDS_BEGAN: Final = 1_750_000_000 * SECOND

# Findings that the gateway makes as they happen. The rest show in the traffic.
_OFF_THE_RECORD: Final = ("garbled", "oversized", "silent", "slow_reader", "resend_beyond")


class Counterparty:
    def __init__(self, gateway: Gateway, app: FastAPI, profile: Profile, token: str | None) -> None:
        self.clock = gateway.clock
        self.sender = gateway.settings.sessions[0].sender
        self.comp_id = gateway.sessions.comp_ids[0]
        self.rulebook = gateway.market.first_venue.rulebook.name
        self.ledger = Ledger()  # Of all that the client has been told in this sitting, across resets.
        self._gateway, self._profile, self._acceptor = gateway, profile, app.state.acceptor
        self._api = httpx.AsyncClient(
            transport=httpx.ASGITransport(app),
            base_url="http://localhost",
            headers={b"authorization": f"Bearer {token}".encode()} if token else {},
            trust_env=False,
        )
        self._follow_from_here()

    def _follow_from_here(self) -> None:
        self._resets, self._place = self._gateway.resets, self._gateway.store.journal.end
        self._recorder = Recorder(self.ledger, self._gateway.settings.sessions[0])
        self._taken: dict[str, int] = {}  # How many of each kind of the gateway's own findings.

    @property
    def now(self) -> datetime:
        return moment(self.clock.now())

    @property
    def seconds(self) -> float:
        """For deadlines."""
        return self.clock.elapsed() / SECOND

    @property
    def session(self) -> ClientSession:
        return self._gateway.sessions.by_name[self._gateway.settings.sessions[0].name]

    def session_named(self, name: str) -> ClientSession:
        if name not in self._gateway.sessions.by_name:
            raise StepError(f"there is no session {name!r}: the profile's `uses` must ask for it")
        return self._gateway.sessions.by_name[name]

    @property
    def _sessions_elsewhere(self) -> list[ClientSession]:
        """The client's own, with the away venues."""
        sessions = self._gateway.sessions
        return [
            each for each in sessions if each.settings.sender == self.sender and each.venue != self.comp_id
        ]

    @property
    def link(self) -> Link | None:
        return self.session.link

    @property
    def was_reset(self) -> bool:
        """Whether someone else has reset the gateway since the step began."""
        return self._gateway.resets != self._resets

    @property
    def missing_number(self) -> int | None:
        """The client's MsgSeqNum that its later messages are waiting for."""
        protocol = self.session.protocol
        return protocol.next_in if protocol.early else None

    @property
    def latest_refusal(self) -> str | None:
        refusals = self._gateway.sessions.refusals
        return printable(refusals[-1].why) if refusals else None

    def live_values(self) -> dict[str, Any]:
        protocol = self.session.protocol
        return {
            "heartbeat": protocol.heartbeat,
            "last_trade": self._gateway.market.next_trade_id - 1,
            "next_seq_num": protocol.next_in,
            "venue_seq_num": protocol.next_out,
            "version": protocol.address.begin_string,
            "port": self._acceptor.active_port,
            "soon": write_timestamp(self.clock.now() + SOON).partition(".")[0],
        }

    def read(self) -> list[RecordedMessage]:
        """Some of the session's messages that the journal has gained; none only if there are no more."""
        journal, session = self._gateway.store.journal, self.session
        elsewhere = {each.number for each in self._sessions_elsewhere}
        found: list[RecordedMessage] = []
        while self._place < journal.end and len(found) < MESSAGES_A_READ:
            after, self._place = self._place, min(self._place + MESSAGES_A_READ, journal.end)
            for each in journal.read(after, self._place):
                if each.session == session.number:
                    found.append(self._recorder.record(each.time, each.inbound, each.raw, session.dialect))
                elif (
                    each.session in elsewhere
                ):  # They are no evidence, but their fills are in the client's books.
                    (self.ledger.sent if each.inbound else self.ledger.received)(parse(each.raw))
        return found

    def pass_over_traffic(self) -> list[Observation]:
        """What came between two steps is evidence for neither. Returns the audit's errors in it."""
        if self.was_reset:
            self._follow_from_here()
        return [error for batch in iter(self.read, []) for message in batch for error in message.errors]

    def _own_findings(self) -> list[Observation]:
        found = [each for each in self._gateway.audit.findings(self.session) if each.kind in _OFF_THE_RECORD]
        counts = [(each, each.count - self._taken.get(each.kind, 0)) for each in found]
        return [Observation(each.kind, printable(each.text), count=new) for each, new in counts if new > 0]

    def finding(self, kind: str) -> str:
        """The text of one that the gateway has made in this step."""
        return next((each.text for each in self._own_findings() if each.kind == kind), "")

    def take_findings(self) -> list[Observation]:
        """The notes and refused Logons since the last call."""
        own, refusals = self._own_findings(), self._gateway.sessions.refusals
        self._taken |= {each.kind: self._taken.get(each.kind, 0) + each.count for each in own}
        refused = [Observation("refused_logon", printable(f"A Logon was refused: {r.why}")) for r in refusals]
        refusals.clear()
        return self._recorder.take_notes() + own + refused

    def sweeps_are_settled(self) -> bool:
        return not self._gateway.audit.sweeps.settle()

    def unswept_quotes(self) -> list[str]:
        """Of any ISO that the client has sent in this step, to any venue."""
        sessions, kinds = (
            [self.session, *self._sessions_elsewhere],
            ("iso_not_swept", "trade_at_iso_not_swept"),
        )
        findings = [finding for session in sessions for finding in self._gateway.audit.findings(session)]
        return [printable(each.text) for each in findings if each.kind in kinds]

    def start_afresh(self) -> None:
        """No faults, no orders, and the opening quote in every security. The session goes on."""
        gateway = self._gateway
        gateway.reset(keep_sessions=True)
        self._resets, self._taken = gateway.resets, {}
        # A client may remember the ids of any earlier run, so they follow the time.
        state, least = gateway.market.state, (self.clock.now() - IDS_BEGAN) // NANOSECONDS_AN_ID
        if least > state.next_event_id:
            state.next_order_id = state.next_event_id = state.next_trade_id = least
            gateway.market.continue_ids(gateway.market)
        listings = [*TEST_LISTINGS.values(), *self._profile.symbols.values()]
        with gateway.turn:
            for symbol, price in {listing.symbol: listing.nickel_price for listing in listings}.items():
                quote = (price + BID_OFFSET, QUOTE_SIZE, price + ASK_OFFSET, QUOTE_SIZE)
                gateway.publish(gateway.market.set_quote(symbol, QUOTING_VENUE, *quote))

    def clear_faults(self) -> None:
        """As much of a fresh start as a step gets that carries on with an earlier order."""
        with self._gateway.turn:
            self._gateway.triggers.stop(quietly=False)

    def has_fired(self, fault: str) -> bool:
        return any(each.name == fault and each.fired for each in self._gateway.triggers.faults())

    def forgive_gap(self) -> None:
        """Stop waiting for messages that an earlier step failed to recover."""
        session = self.session
        if session.protocol.early:
            with self._gateway.turn:
                session.renumber(max(session.protocol.early) + 1, session.protocol.next_out)

    def log_out(self, why: str) -> None:
        with self._gateway.turn:
            self._gateway.turn.log_out(self.session, why)

    def test_request(self, test_id: str, session: ClientSession | None = None) -> None:
        self.send({tags.MSG_TYPE: TEST_REQUEST, tags.TEST_REQ_ID: test_id}, session)

    def watch_for_heartbeat(self, session: ClientSession, test_id: str) -> Callable[[], bool]:
        """Returns a function that says whether the session has answered that TestRequest."""
        answered: set[str] = set()
        session.on_session_message = lambda message: answered.add(message.get(tags.TEST_REQ_ID))
        return lambda: test_id in answered

    def send(self, fields: dict[int, str], session: ClientSession | None = None) -> None:
        """The numbers follow a MsgSeqNum or a NewSeqNo in it, in the same turn, so nothing comes between."""
        session, turn = session or self.session, self._gateway.turn
        if session.link is None:
            return
        protocol, is_reset = session.protocol, fields[tags.MSG_TYPE] == SEQUENCE_RESET
        body = {
            tag: value for tag, value in fields.items() if tag not in (tags.SENDING_TIME, tags.MSG_SEQ_NUM)
        }
        try:
            number = int(fields.get(tags.MSG_SEQ_NUM, 0))
            following = int(fields.get(tags.NEW_SEQ_NO, 0)) if is_reset else 0
            with turn:
                if number > 0:
                    session.renumber(protocol.next_in, number)
                data = compose(protocol.address, protocol.next_out, turn.now.timestamp, body.items())
                protocol.next_out += 1
                turn.send_encoded(session, data)
                if following > 0:
                    session.renumber(protocol.next_in, following)
        except ValueError as error:
            raise StepError(f"message: {error}") from None

    async def call(self, call: Call) -> Any:
        answer = await self._api.request(call.method, call.path, json=call.body)
        if answer.is_error:
            raise StepError(f"{call} was refused: {answer.json()['detail']}")
        return answer.json() if answer.content else None
