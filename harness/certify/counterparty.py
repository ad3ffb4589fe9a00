"""The venue's side of a certification: what it has seen of the client, and what it does to it."""

from typing import Any, Final

import httpx

from ...gateway.api.views import moment
from ...gateway.fix.decoding import decode, split
from ...gateway.fix.message import Message
from ...gateway.server import Server
from ...gateway.session.link import Link
from ...gateway.session.session import Session
from ...gateway.store.message_search import MessageSearch, StoredMessage
from .attempts import Finding
from .script import Call
from .step_files import SYMBOLS
from .templates import StepError
from .traffic import Seen, printable

OPENING_QUOTE: Final = {"bid": "9.90", "bid_size": 10_000, "ask": "10.20", "ask_size": 10_000}
MESSAGES_A_READ: Final = 1000


class Counterparty:
    def __init__(self, server: Server, sender: str, token: str | None) -> None:
        self.sender = sender
        self.venue = server.venue
        self.findings: dict[str, Finding] = {}
        self._controls = server.controls
        self._api = httpx.AsyncClient(
            transport=httpx.ASGITransport(server.app),
            base_url="http://localhost",
            headers={b"authorization": f"Bearer {token}".encode()} if token else {},
            trust_env=False,
        )
        self._scratch = Message()
        self._place = 0
        self._resets = self._controls.resets
        self._cl_ord_ids: dict[str, str] = {}  # By OrderID.

    @property
    def session(self) -> Session:
        return self.venue.registry.sessions[self.sender]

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
        }

    async def start_afresh(self) -> None:
        """No faults, no orders, and the opening quote in every security. The session goes on."""
        self._place = self.venue.journal.end
        self._controls.reset(keep_sessions=True)
        self._resets = self._controls.resets
        self._cl_ord_ids.clear()
        for symbol in SYMBOLS.values():
            await self.call(Call("PUT", f"/quotes/{symbol}", OPENING_QUOTE))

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

    def test_request(self, test_id: str) -> None:
        if self.link is not None:
            with self.venue.turn():
                self.session.begin(b"1").text(112, test_id)
                self.session.send()

    async def call(self, call: Call) -> httpx.Response:
        answer = await self._api.request(call.method, call.path, json=call.body)
        if answer.is_error:
            raise StepError(f"{call} was refused: {answer.json()['detail']}")
        return answer

    def has_fired(self, fault: str) -> bool:
        known = self._controls.faults.by_name.get(fault)
        return known is not None and known.fired > 0

    def read(self) -> list[Seen]:
        """The messages that the journal has gained since the last call."""
        journal = self.venue.journal
        found: list[Seen] = []
        search = MessageSearch(self.session.number, True, True, [])
        while self._place < journal.end and len(found) < MESSAGES_A_READ:
            stored, reached = search.after(journal, self._place, MESSAGES_A_READ)
            self._place = stored[-1].id if len(stored) == MESSAGES_A_READ else reached
            found += [self._seen(message) for message in stored]
        return found

    def _seen(self, stored: StoredMessage) -> Seen:
        fields = decode(split(stored.data, self._scratch))
        values = {field.tag: field.value for field in reversed(fields)}
        if not stored.inbound and values[35] == "8":
            self._cl_ord_ids[values[37]] = values[11]
        return Seen(moment(stored.time), stored.inbound, fields, self._implied(values) | values)

    def _implied(self, values: dict[int, str]) -> dict[int, str]:
        """The venue takes some things in two forms, so a step that asks for one must take the other."""
        implied = {59: "0"} if values[35] == "D" else {}
        if 389 in values:
            implied[9622] = values[389].lstrip("-")
        if values[35] in ("F", "G") and values.get(37) in self._cl_ord_ids:
            implied[41] = self._cl_ord_ids[values[37]]
        return implied

    def collect_findings(self, step: str) -> None:
        """Keep the session's findings and refused Logons, which the next reset would clear."""
        by_kind, refusals = self.session.findings.by_kind, self.venue.registry.refusals
        noted = [(kind, finding.text, finding.count) for kind, finding in by_kind.items()]
        noted += [("refused_logon", f"A Logon was refused: {refusal.why}", 1) for refusal in refusals]
        for kind, text, count in noted:
            kept = self.findings.setdefault(kind, Finding(kind, ""))
            kept.text, kept.count = printable(text), kept.count + count
            if step not in kept.steps:
                kept.steps.append(step)
        by_kind.clear()
        refusals.clear()
