"""What the traffic has shown of each order, in bounded memory."""

from collections import deque
from typing import Final, final

from ...engine.model.terms import Terms
from .trail import AuditFinding

MOST_REMEMBERED: Final = 100_000  # Closed orders, and as many again that have had no answer.
LONGEST_CHAIN: Final = 100  # Requests remembered for one order.


@final
class Amendment:
    """A cancel or replace of an order."""

    def __init__(self, name: bytes, is_replace: bool, quantity: int, side: int, price: int) -> None:
        self.name: Final = name
        self.is_replace: Final = is_replace
        self.quantity: Final = quantity
        self.side: Final = side
        self.price: Final = price
        self.terms: Terms | None = None
        self.is_rejected = False
        self.answer_line = 0  # 0 while it is pending.
        self.answer_time = 0
        self.suspicion: AuditFinding | None = None  # Confirmed if the venue rejects it.


@final
class OrderRecord:
    """Its fields are those that the venue last accepted. Each is empty or 0 if it is not known."""

    def __init__(self, records: "OrderRecords", name: bytes, period: int) -> None:
        self.records: Final = records
        self.first_name: Final = name
        self.period: Final = period  # The one within which its ClOrdIDs must be unique.
        self.name = name
        self.order_id = b""
        self.symbol = b""
        self.suffix = b""
        self.side = 0
        self.price = 0
        self.quantity = 0
        self.former_quantity = 0
        self.leaves = 0
        self.terms: Terms | None = None
        self.amendments: list[Amendment] | None = None
        self.replaced_line = 0
        self.replaced_time = 0
        self.closed_line = 0
        self.closed_time = 0
        self.fate = ""
        self.is_answered = False
        self.is_mass_cancel = False  # Then it is no order, and only holds a ClOrdID.
        self.is_inferred = False  # Known only from a request that names it.
        self.is_ambiguous = False  # One of its ClOrdIDs was used twice, so reports may be about another.
        self.suspicion: AuditFinding | None = None

    def amendment(self, name: bytes) -> Amendment | None:
        """The latest with this ClOrdID."""
        if self.amendments is not None:
            for amendment in reversed(self.amendments):
                if amendment.name == name:
                    return amendment
        return None

    def is_superseded(self, amendment: Amendment) -> bool:
        """Whether a later replace has been accepted. A resend brings answers out of their order."""
        if self.amendments is not None:
            for later in reversed(self.amendments):
                if later is amendment:
                    break
                if later.is_replace and later.answer_line and not later.is_rejected:
                    return True
        return False


@final
class Retention:
    """The orders that may be forgotten, oldest first. Sessions share one, so the bound holds for them all."""

    def __init__(self, most: int) -> None:
        self._most: Final = most
        self._closed: Final[deque[OrderRecord]] = deque()
        self._sent: Final[deque[OrderRecord]] = deque()

    def sent(self, order: OrderRecord) -> None:
        """In a log of one direction no order ever closes."""
        self._sent.append(order)
        if len(self._sent) > self._most and not (oldest := self._sent.popleft()).is_answered:
            oldest.records.forget(oldest)

    def closed(self, order: OrderRecord) -> None:
        self._closed.append(order)
        if len(self._closed) > self._most and (oldest := self._closed.popleft()).closed_line:
            oldest.records.forget(oldest)


@final
class OrderRecords:
    """One session's orders."""

    def __init__(self, retention: Retention) -> None:
        self.by_name: Final[dict[bytes, OrderRecord]] = {}
        self.by_order_id: Final[dict[bytes, OrderRecord]] = {}
        self._retention: Final = retention

    def add(self, name: bytes, period: int) -> OrderRecord:
        order = OrderRecord(self, name, period)
        if name:
            self.by_name[name] = order
        self._retention.sent(order)
        return order

    def amend(self, order: OrderRecord, amendment: Amendment) -> None:
        if order.amendments is None:
            order.amendments = []
        order.amendments.append(amendment)
        self.by_name[amendment.name] = order
        if len(order.amendments) > LONGEST_CHAIN:
            name = order.amendments.pop(0).name
            if name != order.name and order.amendment(name) is None:
                self.release(order, name)

    def identify(self, order: OrderRecord, order_id: bytes) -> None:
        """Some venues give an order a new OrderID at each replace."""
        if not order_id or order_id == b"NONE":
            return
        self._release_order_id(order)
        order.order_id = order_id
        self.by_order_id[order_id] = order

    def close(self, order: OrderRecord, fate: str, line: int, time: int) -> None:
        order.fate, order.closed_line, order.closed_time, order.terms = fate, line, time, None
        order.is_answered = True
        self._retention.closed(order)

    def release(self, order: OrderRecord, name: bytes) -> None:
        if self.by_name.get(name) is order:
            del self.by_name[name]

    def forget(self, order: OrderRecord) -> None:
        self.release(order, order.first_name)
        self.release(order, order.name)
        self._release_order_id(order)
        if order.amendments is not None:
            for amendment in order.amendments:
                self.release(order, amendment.name)

    def _release_order_id(self, order: OrderRecord) -> None:
        if self.by_order_id.get(order.order_id) is order:
            del self.by_order_id[order.order_id]
