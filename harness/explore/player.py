"""Plays events against one start of a system. Each is a script's step, or a fault, that a test could use."""

from collections.abc import Callable
from contextlib import suppress
from typing import Final

from ...config.scenario_spec import ScenarioStep, Verb
from ...engine.model.prices import NICKEL, format_price
from ...engine.model.trades import Trade
from ...fix.drafts import resend_request
from ...gateway.dialect.reasons import in_fix_words
from ...gateway.triggers.script import Script, SkippedError
from . import coverage
from .events import REQUESTS, Event, Failure, Scene, VerdictError
from .judge import Judge, Observed
from .plan import Patience, Plan
from .system import Driver
from .tickets import PENDING_NEW, REJECTED, Request, Ticket, Tickets
from .venue import Venue
from .wording import tell, without_barriers

_VERBS: Final[dict[str, Verb]] = {
    "fill": "fill",
    "restate": "restate",
    "cancel_unsolicited": "cancel",
    "expire": "expire",
    "break": "break",
    "correct": "correct",
    "repeat": "repeat",
    "halt": "halt",
    "resume": "resume",
}
_LEAVES_IN_FLIGHT: Final = ("lost", "delayed", "request_lost")
_PLAIN_STEP: Final = ScenarioStep(do="accept")
_QUEUED_REQUEST_PATIENCE: Final = 0.05


class Player:
    """Its methods raise VerdictError. `reach` is told of each pair of an order's state and an event."""

    def __init__(
        self,
        plan: Plan,
        venue: Venue,
        driver: Driver,
        patience: Patience,
        observed: Observed,
        reach: Callable[[str, str], None],
    ) -> None:
        self.tickets = Tickets()
        self.judge = Judge(venue, driver, self.tickets, patience, observed, self._answer_requests)
        self.scenes: list[Scene] = []
        self.refusals: list[str] = []  # Of orders: by whom, and why.
        self.has_had_open_order = False
        self.is_settled = False  # The client may not yet have read the answer to its Logon.
        self._has_gap = False  # The client has missed a message, and may not have made it up yet.
        self._plan = plan
        self._venue = venue
        self._driver = driver
        self._reach = reach
        self._cursors: list[int] = []  # Where each scene begins in the wire log.
        self._lately: dict[Ticket, None] = {}  # The orders of this episode.
        self._halts: dict[str, str] = {}  # By symbol, the order through which each was halted.

    def failure(self, verdict: VerdictError) -> Failure:
        scenes, cursors = [Scene(each.event, each.told) for each in self.scenes], self._cursors
        place = -1
        for cursor, crossing in self._venue.crossings():
            while place + 1 < len(cursors) and cursor > cursors[place + 1]:
                place += 1
            if place >= 0:
                scenes[place].messages.append(crossing)
        for scene in scenes:
            scene.messages = without_barriers(scene.messages)
        return Failure(verdict, scenes)

    def trades_of(self, ticket: Ticket) -> list[Trade]:
        return [] if ticket.order is None else self._venue.gateway.market.trades_of(ticket.order)

    def fills_for(self, ticket: Ticket, action: str) -> list[int]:
        """The numbers of those that it may befall. Even a broken one may be reported again."""
        trades = enumerate(self.trades_of(ticket), 1)
        return [number for number, each in trades if action == "repeat" or not each.broken]

    def is_halted(self, ticket: Ticket) -> bool:
        return ticket.listing.symbol in self._halts

    async def play(self, given: Event) -> bool:
        """False if it does not apply. Unless it leaves something in flight, the books are then judged."""
        if self.is_settled and self.scenes and self.scenes[-1].event.wire in _LEAVES_IN_FLIGHT:
            self._begin_scene(Event(do="deliver"), None)  # So that a replay too waits here.
        if not self.is_settled and not (self.scenes and self._may_overlap(given)):
            await self._settle()
        if (event := self._completed(given)) is None:
            return False
        ticket = self.tickets.by_ref.get(event.ref)
        self._begin_scene(event, ticket)
        if not await self._play_through_the_wire(event, ticket):
            del self._cursors[-1], self.scenes[-1]
            return False
        self.is_settled = False
        self._has_gap |= event.wire == "lost" or event.do in ("disconnect", "failover")
        if event.wire not in _LEAVES_IN_FLIGHT:
            await self._settle()
        return True

    async def finish(self) -> None:
        """End an episode: lift its halts, accept what is still held, and deliver all."""
        for ref in list(self._halts.values()):
            await self.play(Event(do="resume", ref=ref))
        while (holder := next((each for each in self._lately if each.held), None)) or not self.is_settled:
            if holder is None:
                await self._settle()
            elif not await self.play(Event(do="accept", ref=holder.ref)):
                raise VerdictError("terms", f"you sent a request for order {holder.ref} before the order")
        self._lately.clear()

    def _begin_scene(self, event: Event, ticket: Ticket | None) -> None:
        self._cursors.append(self._venue.wire_cursor)
        self.scenes.append(
            Scene(event, tell(event, ticket, [] if ticket is None else self.trades_of(ticket)))
        )

    def _may_overlap(self, event: Event) -> bool:
        """Whether it can be played while messages are in flight. With the line down, only the venue acts."""
        if event.do in REQUESTS:
            return self._venue.is_logged_on and not self._venue.has_lost_request and event.answer != "3"
        return bool(event.ref) or (event.do in ("disconnect", "failover") and self._venue.is_logged_on)

    async def _settle(self) -> None:
        await self.judge.judge()
        self.is_settled, self._has_gap = True, False
        for ticket in self._lately:
            ticket.is_known_closed = not ticket.leaves and ticket.state != PENDING_NEW

    # What an event may be, as things stand.

    def _completed(self, event: Event) -> Event | None:
        """The event with the keys that it takes, each with a value that it can have. None if it cannot be."""
        ticket, plain = self.tickets.by_ref.get(event.ref), Event(do=event.do, ref=event.ref, wire=event.wire)
        if event.do not in REQUESTS and event.wire == "request_lost":
            plain = plain.but(wire=None)
        if event.do == "order":
            listing = self._plan.listing(event.symbol)
            terms = {"quantity": event.quantity or 100, "price": event.price or listing.price}
            order = plain.but(symbol=listing.symbol, side=event.side or "buy", answer=event.answer, **terms)
            return order if event.ref and ticket is None else None
        if event.do == "resend_request":
            is_quiet = self._venue.latest_request and not any(each.held for each in self._lately)
            return Event(do=event.do) if is_quiet else None
        if event.do in ("disconnect", "failover"):
            away = Event(do=event.do, wire=event.wire if event.wire == "delayed" else None)
            return away if event.do == "disconnect" or self._plan.fails_over else None
        if ticket is None or event.do not in self.possible(ticket):
            return None
        if event.do in REQUESTS:
            plain = plain.but(answer=event.answer)
        return self._with_figures(plain, event, ticket)

    def possible(self, ticket: Ticket) -> list[str]:
        """What may be played on an order now. Nothing is, whose right reading is in doubt."""
        state, leaves, is_halted = ticket.state, ticket.leaves, self.is_halted(ticket)
        may_ask = not ticket.is_known_closed and [each.msg_type for each in ticket.held] in ([], ["D"], ["G"])
        conditions = {
            "cancel": may_ask,
            "replace": may_ask and self._plan.replaces,
            "accept": bool(ticket.held),
            "reject": bool(ticket.held),
            "fill": (leaves > 0 or state == PENDING_NEW) and not is_halted,
            "restate": leaves > 1,
            **{action: bool(self.fills_for(ticket, action)) for action in coverage.ON_FILLS},
            "halt": not is_halted,
            "resume": is_halted,
        }
        return [action for action in coverage.ACTIONS[state] if conditions.get(action, True)]

    def _with_figures(self, plain: Event, given: Event, ticket: Ticket) -> Event | None:
        order = ticket.order
        quantity, limit = ticket.asked[0] if order is None else (order.quantity, order.terms.limit)
        leaves = quantity if order is None else ticket.leaves
        better = min if ticket.side == "buy" else max
        if plain.do == "replace":
            terms = (given.quantity or ticket.asked[-1][0] + 100, given.price or ticket.asked[-1][1])
            return plain.but(quantity=terms[0] + 100 * (terms == ticket.asked[-1]), price=terms[1])
        if plain.do == "fill":
            shares = given.quantity if given.quantity and given.quantity < leaves else None
            return plain.but(quantity=shares, price=better(given.price or limit, limit))
        if plain.do == "restate":
            return plain.but(
                quantity=max(min(given.quantity or quantity, quantity - 1), quantity - leaves + 1)
            )
        if plain.do not in coverage.ON_FILLS:
            return plain
        numbers = self.fills_for(ticket, plain.do)
        number = given.fill if given.fill in numbers else numbers[-1]
        if plain.do != "correct":
            return plain.but(fill=number)
        # It must be within the limit of today, and that of the time of the fill.
        bound = better(self.trades_of(ticket)[number - 1].price, limit)
        usual = bound + (-NICKEL if ticket.side == "buy" else NICKEL)
        price = given.price if given.price and better(given.price, bound) != bound else usual
        return plain.but(fill=number, price=price) if price > 0 else None

    # Playing.

    async def _play_through_the_wire(self, event: Event, ticket: Ticket | None) -> bool:
        venue, armed = self._venue, self._venue.gateway.triggers.armed
        state = PENDING_NEW if ticket is None else ticket.state
        fault = venue.faults.get(event.wire or "")
        if event.wire == "delayed":
            venue.delay_output()
        if fault is not None:
            armed.add(fault)
        try:
            is_played = await self._ask(event, ticket) if event.do in REQUESTS else self._act(event, ticket)
        finally:
            if fault is not None:
                armed.discard(fault)
        if is_played and event.ref:
            self._lately[self.tickets.by_ref[event.ref]] = None
            for kind in coverage.kinds_of(event):
                self._reach(state, kind)
        return is_played

    async def _ask(self, event: Event, ticket: Ticket | None) -> bool:
        venue, terms = self._venue, (event.quantity or 0, event.price or 0)
        arguments: list[object] = [terms[0], format_price(terms[1])] if event.do != "cancel" else []
        if ticket is None:
            assert event.symbol and event.side
            ticket = Ticket(event.ref, self._plan.listing(event.symbol), event.side, terms)
            arguments[:0] = [event.symbol, event.side]
        if self.is_settled:
            await self.judge.assume_all_is_booked(ticket)
        is_due = self.is_settled and self.tickets.is_due(ticket, event)
        request = self.tickets.expect(ticket, event)
        venue.loses_next_request = event.wire == "request_lost"
        if why := await self._driver.request(event.do, event.ref, *arguments):
            venue.loses_next_request = False
            self.tickets.refused(request)
            self.refusals += [f"by your system, with {why!r}"] * (event.do == "order")
            return False
        self.tickets.by_ref[event.ref] = ticket
        ticket.asked += [terms] * (event.do == "replace")
        # A system may keep a request back until the order's last one is answered.
        may_be_queued = event.do != "order" and (ticket.held or not self.is_settled)
        patience = self.judge.patience
        seconds = (
            _QUEUED_REQUEST_PATIENCE if may_be_queued else max(patience.settle, patience.answer * is_due)
        )
        if not await self.judge.wait_until(lambda: request.is_seen, seconds) and is_due:
            raise VerdictError(
                "terms", f"you agreed to {event.do} order {event.ref}, and sent no {event.do}", event.ref
            )
        venue.loses_next_request = False
        return True

    def _act(self, event: Event, ticket: Ticket | None) -> bool:
        venue, turn = self._venue, self._venue.gateway.turn
        if ticket is None:
            for each in self._lately:
                self._reach(each.state, event.do)
            if event.do == "resend_request":
                with turn:
                    turn.take(venue.session, resend_request(venue.latest_request))
            else:
                venue.drop_connection(fail_over=event.do == "failover")
            return True
        if event.do in ("accept", "reject"):
            ticket.held[0].answer = "accept" if event.do == "accept" else "reject"
        elif not self._step(
            ticket.script, _VERBS[event.do], quantity=event.quantity, price=event.price, fill=event.fill
        ):
            return False
        if event.do == "halt":
            self._halts[ticket.listing.symbol] = ticket.ref
        elif event.do == "resume":
            del self._halts[ticket.listing.symbol]
        elif event.do == "restate":
            ticket.cuts.append(event.quantity)
        self._answer_held(ticket)
        return True

    def _step(self, script: Script | None, verb: Verb, **keys: object) -> bool:
        assert script is not None
        with self._venue.gateway.turn, suppress(SkippedError):
            script.play(_PLAIN_STEP.model_copy(update={"do": verb, **keys}))
            script.pause()
            return True
        return False

    # Answering requests.

    def _answer_requests(self) -> None:
        venue = self._venue
        while venue.seen:
            self.tickets.see(*venue.seen.popleft())
        while venue.delivered:
            script = venue.delivered.popleft()
            if (ticket := self.tickets.deliver(script)) is None:
                self._step(script, "accept")
            else:
                self._lately[ticket] = None
                self._answer_held(ticket)

    def _answer_held(self, ticket: Ticket) -> None:
        """Requests are taken in order, but one that is to be refused need not wait its turn."""
        for request in list(ticket.held):
            assert request.script is not None
            is_next = request is ticket.held[0]
            if request.answer in ("reject", "3", "j") or (request.answer == "accept" and is_next):
                self._answer(request, request.script)
            elif request.answer == "pending" and is_next and not request.script.is_pending:
                self._step(request.script, "pending")

    def _answer(self, request: Request, script: Script) -> None:
        ticket, order = request.ticket, request.ticket.order
        # Venues differ over a replace to fewer shares than have traded, so that one is refused.
        is_too_low = (
            order is not None
            and request.msg_type == "G"
            and 0 < ticket.leaves < order.quantity - request.terms[0]
        )
        answer = "reject" if is_too_low and request.answer == "accept" else request.answer
        # QuickFIX C++ takes a Reject beyond a gap for the message that was due. Its users cannot mend that.
        answer = "j" if answer == "3" and self._has_gap else answer
        self._reach(ticket.state, answer)
        terms = None if order is None else order.terms
        if answer == "accept":
            self._step(script, "ack" if request.msg_type == "D" else "accept")
        else:
            self._step(script, "reject", by=None if answer == "reject" else answer)
        ticket.held.remove(request)
        self.has_had_open_order |= bool(ticket.leaves)
        if answer == "accept" and request.msg_type == "D" and ticket.order and ticket.state == REJECTED:
            self.refusals.append(f"by the venue: {in_fix_words(ticket.order.reason)}")
        is_replaced = order is not None and request.msg_type == "G" and order.terms is not terms
        ticket.is_replaced |= is_replaced
        if ticket.half_replaced is request and not is_replaced:
            ticket.half_replaced = None
