"""Waits until all has been delivered, and then gives the verdict."""

import asyncio
import time
from collections.abc import Callable
from itertools import filterfalse
from typing import Final

from ...gateway.audit.books import Books, Difference
from .events import CannotExploreError, VerdictError
from .plan import Patience
from .record import Record
from .system import Driver
from .tickets import FILLED_BEFORE_ACK, PENDING_NEW, Ticket, Tickets, wrong_replace
from .venue import Venue

_FIRST_NAP: Final = 0.001
_LONGEST_NAP: Final = 0.05
_NUDGE: Final = 0.25  # A TestRequest that has had no answer for this long is followed by another.
_MOST_LOGONS: Final = 4
_IN_WORDS: Final = {
    "working": "{} working",
    "filled": "{} filled",
    "value": "fills worth ${}",
    "position": "a position of {}",
}


class Observed:
    """What a system has shown of itself, over all its starts."""

    def __init__(self) -> None:
        self.slowest = Patience(0, 0, 0)
        self.compared: set[str] = set()  # The figures that its books give.

    def took(self, *, answer: float = 0, logon: float = 0, settle: float = 0) -> None:
        so_far = self.slowest
        if answer > so_far.answer or logon > so_far.logon or settle > so_far.settle:
            self.slowest = Patience(
                max(so_far.answer, answer), max(so_far.logon, logon), max(so_far.settle, settle)
            )


class Judge:
    """Its methods raise VerdictError. `answer_requests` is called whenever the client may have sent one."""

    def __init__(
        self,
        venue: Venue,
        driver: Driver,
        tickets: Tickets,
        patience: Patience,
        observed: Observed,
        answer_requests: Callable[[], None],
    ) -> None:
        self.patience = patience
        self._venue = venue
        self._driver = driver
        self._tickets = tickets
        self._observed = observed
        self._answer_requests = answer_requests
        self._record = Record(venue.gateway, venue.session, tickets.refs)

    async def wait_until(self, condition: Callable[[], object], seconds: float) -> bool:
        """A quiet system is asked for its books meanwhile: it may have died, or read its socket only then."""
        deadline, nap = time.monotonic() + seconds, _FIRST_NAP
        while True:
            self._answer_requests()
            if condition():
                return True
            if time.monotonic() >= deadline:
                return False
            if not await self._venue.bell.rings_within(nap):
                nap = min(nap * 2, _LONGEST_NAP)
                await self._driver.books()

    async def wait_for_logon(self, seconds: float) -> None:
        venue, began = self._venue, time.monotonic()
        if not await self.wait_until(lambda: venue.is_logged_on, seconds):
            refusals = venue.gateway.sessions.refusals
            why = f". Its last was refused: {refusals[-1].why}" if refusals else ""
            raise VerdictError("hang", f"no Logon was accepted in {seconds:g} s{why}")
        self._observed.took(logon=time.monotonic() - began)

    async def deliver_all(self) -> None:
        """Send TestRequests until one is answered with no gap on either side. They also reveal each loss."""
        venue = self._venue
        venue.release_output()
        for _ in range(_MOST_LOGONS):
            if not venue.is_logged_on:
                await self.wait_for_logon(self.patience.logon)
            began, link = time.monotonic(), venue.session.link
            while venue.session.link is link:
                if await self._round_trip_is_clean(began + self.patience.answer):
                    self._observed.took(answer=time.monotonic() - began)
                    return
        raise VerdictError("hang", "you lose the connection again each time that you log on")

    async def _round_trip_is_clean(self, deadline: float) -> bool:
        """A client may ask for a gap only when yet another message comes, so a quiet one is nudged."""
        venue = self._venue

        def traffic() -> object:  # All that happens but for these TestRequests.
            return venue.recoveries, venue.session.link, venue.session.protocol.next_out - venue.tests_sent

        def is_over() -> bool:
            return (bool(venue.answered_tests) and not venue.awaits_resend) or traffic() != before

        first, before = venue.tests_sent + 1, traffic()
        venue.await_tests_from(first)
        while time.monotonic() < deadline:
            venue.send_test_request()
            if not await self.wait_until(is_over, _NUDGE):
                continue
            if traffic() == before and first not in venue.answered_tests:
                raise VerdictError("audit", f"you passed over TestRequest {first}, which came in sequence")
            return traffic() == before
        unanswered = "ResendRequest" if venue.awaits_resend else "TestRequest"
        raise VerdictError(
            "hang", f"the venue's {unanswered} was not dealt with in {self.patience.answer:g} s"
        )

    async def judge(self) -> None:
        await self.deliver_all()
        began, nap = time.monotonic(), _FIRST_NAP
        while True:
            waited = time.monotonic() - began
            books, numbers = await self._driver.books(), self._venue.session.protocol.next_out
            self._answer_requests()  # A request of its own accord would put the books out of date.
            self._record.catch_up()
            verdict = self._wrong_books(books) or self._unfinished_replace()
            if verdict is None:
                self._observed.took(settle=waited if nap > _FIRST_NAP else 0)
                self._check_something_was_compared()
                return
            if waited >= self.patience.settle and numbers == self._venue.session.protocol.next_out:
                raise verdict
            await asyncio.sleep(nap)
            nap = min(nap * 2, _LONGEST_NAP)
            await self.deliver_all()

    def _wrong_books(self, books: Books) -> VerdictError | None:
        self._note_figures(books)
        difference = next(filterfalse(self._is_in_doubt, self._record.differences(books)), None)
        if difference is None:
            return None
        figure = _IN_WORDS[difference.field].format
        subject = difference.symbol or f"order {difference.ref}"
        yours = (
            "your books leave it out"
            if difference.client is None
            else f"you have {figure(difference.client)}"
        )
        venues = figure(difference.venue) if difference.client is None else difference.venue
        return VerdictError(
            "books", f"{subject}: {yours}, the venue {venues}", difference.ref or "", difference
        )

    def _is_in_doubt(self, difference: Difference) -> bool:
        """Sound systems differ in how they count an order before its ack, and a replace before its answer."""
        tickets = self._tickets.by_ref
        if difference.ref is None:
            return any(
                each.held and each.listing.symbol == difference.symbol and each.state == FILLED_BEFORE_ACK
                for each in tickets.values()
            )
        if (ticket := tickets.get(difference.ref)) is None:
            return False
        is_replacing = any(request.msg_type == "G" for request in ticket.held)
        return ticket.state in (PENDING_NEW, FILLED_BEFORE_ACK) or (
            is_replacing and difference.field == "working"
        )

    def _unfinished_replace(self) -> VerdictError | None:
        for ticket in self._tickets.by_ref.values():
            half = ticket.half_replaced
            if half and half.script and ticket.order and ticket.leaves and not ticket.held:
                return wrong_replace(ticket, (ticket.order.quantity, ticket.order.terms.limit))
        return None

    def _note_figures(self, books: Books) -> None:
        if books.positions is not None:
            self._observed.compared.add("positions")
        for entry in (books.orders or [])[-1:]:
            self._observed.compared.update(entry.model_fields_set - {"ref"})

    async def assume_all_is_booked(self, ticket: Ticket | None) -> None:
        """Before a request on a quiet line. A name or a quantity that is out of date is then an error."""
        if lag := self._observed.slowest.settle:
            if ticket is None or not ticket.is_replaced:
                return
            await asyncio.sleep(min(2 * lag, self.patience.settle))
        self._record.mark_as_read()

    def _check_something_was_compared(self) -> None:
        tickets = self._tickets.by_ref.values()
        if not self._observed.compared and any(each.leaves and not each.held for each in tickets):
            raise CannotExploreError("the books have no figure to compare: give `orders` or `positions`")
