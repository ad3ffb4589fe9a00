"""What the system was asked to send, what it sent, and whether the two are the same."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Final

from ...engine.model.events import Status
from ...engine.model.order import Order
from ...engine.model.prices import DECIMALS, format_price
from ...fix import tags
from ...fix.message import Message
from ...fix.order_state import is_resent
from ...fix.pattern import Choice, Pattern
from ...gateway.triggers.scenario import MSG_TYPES
from ...gateway.triggers.script import Script
from .events import Answer, Event, VerdictError
from .plan import Listing

# The states of an order at the venue.
UNSEEN: Final = "not yet arrived"
PENDING_NEW: Final = "pending new"
FILLED_BEFORE_ACK: Final = "filled before its ack"
OPEN: Final = "open"
PARTLY_FILLED: Final = "partly filled"
REPLACED: Final = "replaced"
PENDING_CANCEL: Final = "pending cancel"
PENDING_REPLACE: Final = "pending replace"
CHAINED: Final = "two requests pending"
FILLED: Final = "filled"
CANCELLED: Final = "cancelled"
REJECTED: Final = "rejected"

Terms = tuple[int, int]  # Quantity and price.

_DAY: Final = ["0", "R"]  # A Day order may be marked as Regular Hours Only.
_STILL_A_DAY_LIMIT: Final = Pattern({tags.ORD_TYPE: ["2", None], tags.TIME_IN_FORCE: _DAY})


@dataclass(eq=False)
class Request:
    ticket: "Ticket"
    msg_type: str
    terms: Terms
    answer: Answer = "accept"
    is_seen: bool = False
    script: Script | None = None  # Once it has come in sequence.


class Ticket:
    """One order."""

    def __init__(self, ref: str, listing: Listing, side: str, terms: Terms) -> None:
        self.ref = ref
        self.listing = listing
        self.side = side
        self.asked: list[Terms] = [terms]  # Those of the order, and of each replace.
        self.cuts: list[int | None] = []  # The quantities to which it has been restated.
        self.script: Script | None = None  # That of its NewOrderSingle, on which fills are played.
        self.held: list[Request] = []  # Delivered and unanswered, oldest first.
        self.is_known_closed = False  # Its client has heard so.
        self.may_be_cancelled = False  # It was asked to be, or a lost request has left it in doubt.
        self.is_replaced = False
        self.half_replaced: Request | None = None  # Its client has changed one term, and owes the other.

    @property
    def order(self) -> Order | None:
        return None if self.script is None else self.script.order

    @property
    def leaves(self) -> int:
        order = self.order
        return order.leaves if order is not None and order.status is Status.OPEN else 0

    @property
    def state(self) -> str:
        order, waiting = self.order, [request.msg_type for request in self.held]
        if self.script is None:
            return UNSEEN
        if "D" in waiting:
            return PENDING_NEW if order is None else FILLED_BEFORE_ACK
        if order is None or order.status is Status.REJECTED:
            return REJECTED
        if order.status is not Status.OPEN:
            return FILLED if order.status is Status.FILLED else CANCELLED
        if waiting:
            return CHAINED if len(waiting) > 1 else PENDING_CANCEL if waiting == ["F"] else PENDING_REPLACE
        return REPLACED if self.is_replaced else PARTLY_FILLED if order.last_trade_id else OPEN


class Tickets:
    """Tells which request each message is. Raises VerdictError for one that was not asked for."""

    def __init__(self) -> None:
        self.by_ref: dict[str, Ticket] = {}
        self.refs: dict[str, str] = {}  # By an order's first ClOrdID.
        self._expected: list[Request] = []
        self._lost_orders: list[Request] = []
        self._by_cl_ord_id: dict[str, Request] = {}

    def is_due(self, ticket: Ticket, event: Event) -> bool:
        """Whether any sound system that does not refuse this cancel or replace must send it at once."""
        order, is_waiting = ticket.order, ticket.held or any(each.ticket is ticket for each in self._expected)
        if order is None or not ticket.leaves or is_waiting or ticket.may_be_cancelled:
            return False
        is_change = (event.quantity, event.price) != (order.quantity, order.terms.limit)
        return event.quantity is None or (is_change and event.quantity > order.quantity - ticket.leaves)

    def expect(self, ticket: Ticket, event: Event) -> Request:
        request = Request(ticket, MSG_TYPES[event.do], (event.quantity or 0, event.price or 0), event.answer)
        self._expected.append(request)
        return request

    def refused(self, request: Request) -> None:
        if not request.is_seen:
            self._expected.remove(request)

    def see(self, message: Message, is_lost: bool) -> None:
        name = message.get(tags.CL_ORD_ID)
        if name in self._by_cl_ord_id and is_resent(message):
            return
        request = self._order_in(message) if message.msg_type == "D" else self._change_in(message)
        if request is None:
            return
        if request in self._expected:
            self._expected.remove(request)
        request.is_seen, self._by_cl_ord_id[name] = True, request
        request.ticket.may_be_cancelled |= is_lost or message.msg_type == "F"
        if is_lost and message.msg_type == "D":
            self._lost_orders.append(request)

    def deliver(self, script: Script) -> Ticket | None:
        """The order that now holds the request. None if the request is for no order that we know."""
        request = self._by_cl_ord_id.get(script.command.message.get(tags.CL_ORD_ID))
        if request is None or request.script is not None or request.msg_type != script.command.msg_type:
            return None
        request.script, ticket = script, request.ticket
        ticket.held.append(request)
        if request.msg_type == "D":
            ticket.script = script
        return ticket

    def _order_in(self, message: Message) -> Request:
        """A client that gap-fills an order may send it again as a new one."""
        lost = [each for each in self._lost_orders if each.script is None]
        expected = [each for each in reversed(self._expected) if each.msg_type == "D"]
        request = next((each for each in expected + lost if not _wrong_terms(message, each)), None)
        if request is None and not expected:
            raise VerdictError("terms", f"you sent an order that nobody asked for: {message}")
        if request is None:
            ref, wrong = expected[0].ticket.ref, _wrong_terms(message, expected[0])
            raise VerdictError("terms", f"order {ref} was not sent as asked. {wrong}", ref)
        self.refs[message.get(tags.CL_ORD_ID)] = request.ticket.ref
        return request

    def _change_in(self, message: Message) -> Request | None:
        expected = [each for each in self._expected if each.msg_type == message.msg_type]
        named = self._by_cl_ord_id.get(message.get(tags.ORIG_CL_ORD_ID))
        if named is None:  # It goes by OrderID(37), or by a name that the audit will judge.
            return expected[-1] if expected else None
        ticket = named.ticket
        own = [each for each in expected if each.ticket is ticket]
        if message.msg_type == "G":
            return self._replace_in(message, ticket, own)
        if expected and not own and not ticket.may_be_cancelled and ticket.leaves:
            asked = expected[-1].ticket.ref
            raise VerdictError(
                "terms", f"you were asked to cancel order {asked}, and named order {ticket.ref}"
            )
        return own[0] if own else Request(ticket, "F", (0, 0))

    def _replace_in(self, message: Message, ticket: Ticket, expected: list[Request]) -> Request:
        """A client may change the quantity and the price in two replaces, or send a lost one anew."""
        if wrong := "; ".join(map(str, _STILL_A_DAY_LIMIT.differences(message))):
            raise VerdictError("terms", f"order {ticket.ref} was not replaced as asked. {wrong}", ticket.ref)
        order = ticket.order
        known = [*ticket.asked, *([] if order is None else [(order.quantity, order.terms.limit)])]
        quantity = message.decimal(tags.ORDER_QTY, 0) or known[-1][0]
        price = message.decimal(tags.PRICE, DECIMALS) or known[-1][1]
        half, sent = ticket.half_replaced, (quantity, price)
        request = next((each for each in expected if each.terms == sent), None)
        if request or (half and sent == half.terms) or (not expected and sent in ticket.asked[1:]):
            ticket.half_replaced = None
            return request or Request(ticket, "G", sent)
        wanted = ticket.asked[-1]
        keeps_quantity, keeps_price = (any(each[term] == sent[term] for each in known) for term in (0, 1))
        keeps_quantity |= quantity in ticket.cuts  # It may not have heard of the latest.
        if (quantity == wanted[0] and keeps_price) or (price == wanted[1] and keeps_quantity):
            ticket.half_replaced = expected[-1] if expected else Request(ticket, "G", wanted)
            return ticket.half_replaced
        raise wrong_replace(ticket, sent)


def wrong_replace(ticket: Ticket, sent: Terms) -> VerdictError:
    asked, given = (f"{quantity} at {format_price(price)}" for quantity, price in (ticket.asked[-1], sent))
    return VerdictError(
        "terms", f"order {ticket.ref} was to be replaced by {asked}, and you sent {given}", ticket.ref
    )


def _wrong_terms(order: Message, request: Request) -> str:
    pattern = _order_pattern(request.ticket.listing.symbol, request.ticket.side, *request.terms)
    return "; ".join(map(str, pattern.differences(order)))


@lru_cache(maxsize=1024)
def _order_pattern(symbol: str, side: str, quantity: int, price: int) -> Pattern:
    """A sale may be marked short."""
    wanted = {
        tags.SYMBOL: [symbol],
        tags.SIDE: ["1"] if side == "buy" else ["2", "5", "6"],
        tags.ORDER_QTY: [str(quantity)],
        tags.ORD_TYPE: ["2"],
        tags.PRICE: [format_price(price)],
        tags.TIME_IN_FORCE: _DAY,
    }
    return Pattern({tag: [Choice(value) for value in values] for tag, values in wanted.items()})
