"""Orders, cancels and replaces, with the routine fields filled in."""

import itertools
import time
from typing import Final

from ...fix import tags
from ...fix.dictionary import Dictionary
from ...fix.ledger import Ledger
from ...fix.values import write_timestamp
from .fields import WirePairs, over

_PEGS: Final = frozenset("RPMmLQUd")
_CANCEL_REPEATS: Final = (tags.SYMBOL, tags.SYMBOL_SFX, tags.SIDE, tags.ORDER_QTY)
_REPLACE_REPEATS: Final = (*_CANCEL_REPEATS, tags.HANDL_INST, tags.ORD_TYPE, tags.PRICE, tags.STOP_PX)


def order_terms(symbol: str, side: object, quantity: object, price: object) -> dict[int, object]:
    root, _, suffix = symbol.partition(" ")
    terms = {tags.SIDE: side, tags.ORDER_QTY: quantity, tags.PRICE: price}
    return {tags.SYMBOL: root or None, tags.SYMBOL_SFX: suffix or None, **terms}


class Requests:
    def __init__(self, dictionary: Dictionary, id_prefix: str) -> None:
        self._capacity = tags.ORDER_CAPACITY if dictionary.is_44 else tags.RULE_80A
        self._ids = (f"{id_prefix}{number}" for number in itertools.count(1))

    def new_order(self, given: WirePairs) -> WirePairs:
        usual = {tags.HANDL_INST: "1", tags.ORD_TYPE: _order_type(dict(given)), self._capacity: "A"}
        return over(self._request("D") | usual, given)

    def change(self, msg_type: str, cl_ord_id: str | None, given: WirePairs, ledger: Ledger) -> WirePairs:
        """A cancel (F) or a replace (G) of the order, as the latest replace that was not refused left it."""
        usual = self._request(msg_type) | {tags.ORIG_CL_ORD_ID: cl_ord_id}
        order = ledger.find(cl_ord_id or "")
        if order and order.standing and order.standing.msg_type != "F":
            terms = order.standing.message
            usual[tags.ORIG_CL_ORD_ID] = order.standing.cl_ord_id
            repeated = _CANCEL_REPEATS if msg_type == "F" else _REPLACE_REPEATS
            usual |= {tag: terms.get(tag) or None for tag in repeated}
        return over(usual, given)

    def _request(self, msg_type: str) -> dict[int, str | None]:
        now = write_timestamp(time.time_ns())
        return {tags.MSG_TYPE: msg_type, tags.CL_ORD_ID: next(self._ids), tags.TRANSACT_TIME: now}


def _order_type(fields: dict[int, str | None]) -> str:
    has_price = fields.get(tags.PRICE) is not None
    if _PEGS.intersection((fields.get(tags.EXEC_INST) or "").split()):
        return "P"
    if fields.get(tags.STOP_PX) is not None:
        return "4" if has_price else "3"
    return "2" if has_price else "1"
