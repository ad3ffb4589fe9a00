"""Waits until all has been delivered, and then gives the verdict."""

import asyncio
import time
from collections.abc import Callable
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
            if not await self._venue.stirs(nap):
                nap = min(nap * 2, _LONGEST_NAP)
                await self._driver.books()

    async def wait_for_logon(self, seconds: float) -> None:
        venue, began = self._venue, time.monotonic()
        self._driver.patience = seconds  # It may take no call until it is back.
        if not await self.wait_until(lambda: venue.is_logged_on, seconds):
            refusals = venue.gateway.sessions.refusals
            why = f". Its last was refused: {refusals[-1].why}" if refusals else ""
            raise VerdictError("hang", f"no Logon was accepted in {seconds:g} s{why}")
        self._driver.patience = self.patience.answer
        self._observed.took(logon=time.monotonic() - began)

    async def deliver_all(self) -> None:
        """Send TestRequests until one is answered with no gap on either side. They also reveal each loss."""
        venue = self._venue
        venue.release_output()
        began, logons = time.monotonic(), 0
        while True:
            if not venue.is_logged_on:
                if (logons := logons + 1) > 3:
                    raise VerdictError("hang", "you lose the connection again each time that you log on")
                await self.wait_for_logon(self.patience.logon)
                began = time.monotonic()
            if await self._round_trip_is_clean():
                self._observed.took(answer=time.monotonic() - began)
                return
            if time.monotonic() - began > self.patience.answer:
                unanswered = "ResendRequest" if venue.awaits_resend else "TestRequest"
                raise VerdictError(
                    "hang", f"the venue's {unanswered} had no answer in {self.patience.answer:g} s"
                )

    async def _round_trip_is_clean(self) -> bool:
        venue = self._venue

        def traffic() -> object:
            return venue.recoveries, venue.session.link, venue.session.protocol.next_out

        def is_answered() -> bool:
            return venue.answered_test == test and not venue.awaits_resend

        test = venue.send_test_request()
        before = traffic()
        patience = _NUDGE + 2 * self._observed.slowest.answer
        if not await self.wait_until(lambda: is_answered() or traffic() != before, patience):
            self._observed.took(answer=min(patience, self.patience.answer / 4))  # Or it may never catch up.
        return is_answered() and traffic() == before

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
                break
            if waited >= self.patience.settle and numbers == self._venue.session.protocol.next_out:
                raise verdict
            await asyncio.sleep(nap)
            nap = min(nap * 2, _LONGEST_NAP)
            await self.deliver_all()

    def _wrong_books(self, books: Books) -> VerdictError | None:
        self._note_figures(books)
        if all(map(self._is_in_doubt, self._record.changed_differences(books))):
            return None
        difference = next(each for each in self._record.differences(books) if not self._is_in_doubt(each))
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
        """Before a request on a quiet line. A name or a quantity that is out of date is then the client's fault."""
        if lag := self._observed.slowest.settle:
            if ticket is None or not ticket.is_replaced:
                return
            await asyncio.sleep(min(2 * lag, self.patience.settle))
        self._record.mark_as_read()

    def check_something_was_compared(self) -> None:
        if not self._observed.compared and any(each.leaves for each in self._tickets.by_ref.values()):
            raise CannotExploreError("the books have no figure to compare: give `orders` or `positions`")
