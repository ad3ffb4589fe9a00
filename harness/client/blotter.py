"""The orders that a client has sent: their fields, and the ClOrdIDs that each has gone by."""

import itertools
from datetime import UTC, datetime
from typing import Final

from ...gateway.fix import tags
from ...gateway.fix.dictionary import Dictionary
from .fields import Pairs, from_wire, over, to_wire
from .named_message import Message

OrderRef = Message | str

_PEGS: Final = frozenset("RPMmLQUd")
_CANCEL_REPEATS: Final = (tags.SYMBOL, tags.SYMBOL_SFX, tags.SIDE, tags.ORDER_QTY)
_REPLACE_REPEATS: Final = (*_CANCEL_REPEATS, tags.HANDL_INST, tags.ORD_TYPE, tags.PRICE, tags.STOP_PX)


def order_terms(symbol: str, side: object, quantity: object, price: object) -> dict[int, object]:
    root, _, suffix = symbol.partition(" ")
    return {
        tags.SYMBOL: root or None,
        tags.SYMBOL_SFX: suffix or None,
        tags.SIDE: side,
        tags.ORDER_QTY: quantity,
        tags.PRICE: price,
    }


class Blotter:
    def __init__(self, dictionary: Dictionary, id_prefix: str) -> None:
        self.dictionary = dictionary
        self._ids = (f"{id_prefix}{number}" for number in itertools.count(1))
        self._chains: dict[str, list[Message]] = {}  # By each ClOrdID: the order, then requests to change it.
        self._numbered: dict[str | None, Message] = {}
        self._refused: set[int] = set()  # Requests, by identity: one ClOrdID may be tried twice.

    def new_order(self, given: Pairs) -> Pairs:
        """These fields, with whatever else a NewOrderSingle needs."""
        capacity = tags.ORDER_CAPACITY if self.dictionary.is_44 else tags.RULE_80A
        usual = {
            **self._request("D"),
            tags.HANDL_INST: 1,
            tags.ORD_TYPE: self._order_type(given),
            capacity: "A",
        }
        return over(usual, given)

    def change(self, kind: str, order: OrderRef | None, given: Pairs) -> Pairs:
        """A cancel (F) or a replace (G) of the order, as the latest replace that was not refused left it."""
        usual = self._request(kind)
        if order is not None:
            usual[tags.ORIG_CL_ORD_ID] = _id_of(order)
            standing = [m for m in self._chain(order) if m.MsgType != "F" and id(m) not in self._refused]
            if standing:
                repeated = _CANCEL_REPEATS if kind == "F" else _REPLACE_REPEATS
                usual |= {tags.ORIG_CL_ORD_ID: standing[-1].ClOrdID} | {
                    tag: standing[-1].get(tag) for tag in repeated
                }
        return over(usual, given)

    def _request(self, kind: str) -> dict[int, object]:
        return {tags.MSG_TYPE: kind, tags.CL_ORD_ID: next(self._ids), tags.TRANSACT_TIME: datetime.now(UTC)}

    def _order_type(self, given: Pairs) -> str:
        fields = {tag: value for tag, value in given if value is not None}
        if _PEGS.intersection(
            from_wire(to_wire(self.dictionary, tags.EXEC_INST, fields.get(tags.EXEC_INST, ""))).split()
        ):
            return "P"
        if tags.STOP_PX in fields:
            return "4" if tags.PRICE in fields else "3"
        return "2" if tags.PRICE in fields else "1"

    def note_sent(self, request: Message) -> None:
        if request.MsgType in ("D", "F", "G") and request.ClOrdID is not None:
            chain = self._chains.get(request.OrigClOrdID or "", [])
            chain.append(request)
            self._chains[request.ClOrdID] = chain
            self._numbered[request.MsgSeqNum] = request

    def note_received(self, message: Message) -> None:
        if message.MsgType in ("3", "9", "j"):
            name = self._named_in(message)
            tries = [request for request in self._chains.get(name, [])[1:] if request.ClOrdID == name]
            self._refused.update(map(id, tries[-1:]))

    def concerns(self, message: Message, order: OrderRef) -> bool:
        name = self._named_in(message)
        return name == _id_of(order) or any(name == request.ClOrdID for request in self._chain(order))

    def _named_in(self, message: Message) -> str:
        """A Reject names an order only by its sequence number."""
        return self._numbered.get(message.RefSeqNum or "", message).ClOrdID or ""

    def _chain(self, order: OrderRef) -> list[Message]:
        return self._chains.get(_id_of(order), [])


def _id_of(order: OrderRef) -> str:
    name = order.ClOrdID if isinstance(order, Message) else order
    if not isinstance(name, str):
        raise ValueError(f"{order!r} names no order: give the order, a report of it, or its ClOrdID")
    return name
