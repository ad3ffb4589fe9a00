"""The ClOrdIDs that a session has used. They take less room than orders, and are remembered for longer."""

import itertools
from typing import Final

from ...fix import tags
from ...fix.message import Message
from ...fix.order_state import ACKNOWLEDGED, FILLED, REFUSED, Order, Update, is_resent
from ...fix.values import quoted
from . import checks
from .findings import Occurrence
from .trail import Trail

Period = tuple[int, ...]  # Within one, each ClOrdID must be unique.

_FORGOTTEN_ORDER: Final = "\x01"  # No OrderID equals it.
_MOST_RESENT: Final = 10_000


class ClOrdIds:
    def __init__(self, trail: Trail) -> None:
        self.period: Period = ()
        self._trail: Final = trail
        self._numbers: dict[str, int] = {}  # The MsgSeqNum that each came under.
        self._refused: Final[set[str]] = set()  # By the session, so they never reached the venue's books.
        # Each resent order's OrderID, or "" until it has one; and the finding, should it get a second.
        self._resent: Final[dict[str, tuple[str, Occurrence]]] = {}

    def enter(self, period: Period) -> None:
        if period != self.period:
            self.period, self._numbers = period, {}
            self._resent.clear()
            self._refused.clear()

    def is_sent_again(self, request: Message, number: int, order: Order | None) -> bool:
        """One that comes again under its old number without a flag is the sequence checks' to report."""
        name = request.get(tags.CL_ORD_ID)
        is_flagged = is_resent(request) and name not in self._refused
        if name not in self._numbers or not (is_flagged or self._numbers[name] == number):
            return False
        if request.msg_type == "D":
            text = f"The order with ClOrdID(11) {quoted(name)} was sent again, and the venue took it twice"
            draft = self._trail.draft(checks.EXECUTED_TWICE, tags.CL_ORD_ID, text)
            self._resent[name] = (_FORGOTTEN_ORDER if order is None else order.order_id, draft)
            if len(self._resent) > _MOST_RESENT:
                del self._resent[next(iter(self._resent))]
        return True

    def use(self, name: str, number: int) -> bool:
        """Returns whether it has been used before."""
        is_used, most = (
            name in self._numbers and name not in self._refused,
            self._trail.context.most_cl_ord_ids,
        )
        self._refused.discard(name)
        self._numbers[name] = number
        if len(self._numbers) > most:
            self._numbers = dict(itertools.islice(self._numbers.items(), most // 2, None))
            self._refused.intersection_update(self._numbers)
            text = f"Over {most:,} ClOrdIDs were used. If one of the oldest came again, that was not seen"
            self._trail.found(checks.NOT_AUDITED, tags.CL_ORD_ID, text)
        return is_used

    def answered(self, update: Update, report: Message) -> None:
        name = report.get(tags.CL_ORD_ID)
        if update.outcome == REFUSED and update.request is not None:
            if update.request.cl_ord_id != update.order.cl_ord_id or not update.order.is_acknowledged:
                self._refused.add(update.request.cl_ord_id)
        elif name in self._resent and update.outcome in (ACKNOWLEDGED, FILLED) and not is_resent(report):
            (first, draft), order_id = self._resent[name], report.get(tags.ORDER_ID)
            self._resent[name] = (order_id, draft)
            if first not in ("", order_id):
                self._trail.confirm(self._resent.pop(name)[1])
