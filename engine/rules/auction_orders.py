"""Orders that wait for an auction, an opening or the end of a halt, on a day that runs itself.

| Order               | Taken          | Cancel or replace |
|---------------------|----------------|-------------------|
| On open             | until 09:28    | until 09:28       |
| Late limit on open  | 09:28 to 09:30 | never             |
| On close            | until 15:55    | until 15:55       |
| Late limit on close | 15:55 to 16:00 | never             |
"""

from typing import Final

from ..book.security import Book
from ..model.order import Order
from ..model.reason import Cause, Reason
from ..model.terms import Peg, Retail, Sweep, Terms, TimeInForce
from ..model.trading_hours import SECOND
from ..security_day import Stage

MINUTE: Final = 60 * SECOND


def holds_auctions(book: Book) -> bool:
    """Only the listing venue does: the first in the market that has auctions at all."""
    security = book.security
    if security.day is None or not security.day.auctions:
        return False
    return book is next(each for each in security.books if each.policy.offers_auctions)


def check(book: Book, terms: Terms) -> Reason | None:
    """For an order that is for an auction, or is marked late."""
    late, instructions = terms.instructions.late, terms.instructions
    if not terms.is_for_auction or (late and terms.is_market):
        return Reason(Cause.RULE, "A late order in {ExecInst} must be a limit order on the open or the close")
    if not holds_auctions(book):
        needs = "[day] in the config, and " if book.security.day is None else ""
        text = f"An {_name(terms)} {{TimeInForce}} needs {needs}auctions = true for the security"
        return Reason(Cause.RULE, f"{text}, on the venue that lists it")
    rule = book.policy.rules["auction"]
    is_plain = instructions.peg is Peg.NONE and instructions.sweep is Sweep.NONE
    if not is_plain or terms.is_stop or terms.has_discretion or not may_queue(terms) or terms.is_rpi:
        return Reason(Cause.RULE, f"An {_name(terms)} order must be a plain market or limit order", rule)
    now, (cut_off, auction) = book.clock.now, _times(book, terms)
    if now >= auction or late != (now >= cut_off):
        minutes = (auction - cut_off) // MINUTE
        when = f"in the last {minutes} minutes" if late else f"until {minutes} minutes"
        text = f"{'A late' if late else 'An'} {_name(terms)} order is taken only {when} before its auction"
        return Reason(Cause.CLOSED, text, rule)
    return None


def why_locked(book: Book, order: Order) -> Reason | None:
    """Why its member may no longer cancel or replace an auction order."""
    cut_off, auction = _times(book, order.terms)
    if book.clock.now < cut_off:
        return None
    minutes = (auction - cut_off) // MINUTE
    text = f"An {_name(order.terms)} order stands from {minutes} minutes before its auction"
    return Reason(Cause.TOO_LATE, text, book.policy.rules["auction"])


def may_queue(terms: Terms) -> bool:
    """Whether a halt takes the order. Those that it does not could mean nothing in a cross."""
    is_immediate = terms.is_immediate or terms.instructions.retail is Retail.TYPE_1
    return not (is_immediate or terms.is_post_only or terms.instructions.min_qty != 0)


def awaits_cross(book: Book, terms: Terms) -> bool:
    """Whether the order is for an auction, or for an opening that is yet to come."""
    day = book.security.day
    if day is None or terms.time_in_force is not TimeInForce.RHO:
        return terms.is_for_auction
    return day.stage is Stage.BEFORE_OPEN or (day.stage is Stage.OPENING and not holds_auctions(book))


def _times(book: Book, terms: Terms) -> tuple[int, int]:
    """The cut-off and the auction."""
    hours = book.clock.day
    if terms.time_in_force is TimeInForce.AT_THE_OPEN:
        return hours.open - 2 * MINUTE, hours.open
    return hours.close - 5 * MINUTE, hours.close


def _name(terms: Terms) -> str:
    return "at-the-open" if terms.time_in_force is TimeInForce.AT_THE_OPEN else "at-the-close"
