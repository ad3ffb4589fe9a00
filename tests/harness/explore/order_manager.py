"""An order manager with switches for sound habits and for flaws. As a program, it is its own adapter:

python -m tests.harness.explore.order_manager [VERSION] [TRAIT...]
"""

import json
import os
import queue
import sys
import threading
import time
from collections import Counter, deque
from dataclasses import dataclass, field
from decimal import Decimal

from tests.harness.explore.engine import Engine, timestamp


@dataclass(eq=False)
class Fill:
    shares: int
    price: Decimal
    first_price: Decimal
    is_broken: bool = False


@dataclass(eq=False)
class Order:
    ref: str
    symbol: str
    side: str
    quantity: int
    price: str
    cl_ord_id: str = ""
    is_acknowledged: bool = False
    is_closed: bool = False
    executed: int = 0  # Broken shares too, since they do not reopen.
    filled: int = 0
    value: Decimal = Decimal(0)
    leaves: int | None = None  # As last reported.
    fills: dict = field(default_factory=dict)  # By the ExecID of each report about one.
    pending: dict = field(default_factory=dict)  # Type, quantity and price, by ClOrdID.
    waiting: deque = field(default_factory=deque)  # Requests that are not yet sent.


class OrderManager:
    def __init__(self, host, port, sender, comp_id, backup_port=None, *, version="FIX.4.4", traits=()):
        self.traits = set(traits)
        self.orders, self.by_cl_ord_id, self.by_number = {}, {}, {}
        self.positions = Counter()
        self.seen = deque(maxlen=20) if "remembers_20_exec_ids" in self.traits else []
        self.ids = 0
        self.inbox = queue.SimpleQueue()
        addresses = [(host, int(each)) for each in (port, backup_port) if each]
        self.engine = Engine(addresses, sender, comp_id, version, self.traits, self)
        if "books_in_background" in self.traits:
            threading.Thread(target=self._book_in_background, daemon=True).start()

    # The four verbs.

    def order(self, ref, symbol, side, quantity, price):
        with self.engine.lock:
            order = self.orders[ref] = Order(ref, symbol, side, quantity, price)
            order.cl_ord_id = self._send(order, "D", quantity, price)

    def cancel(self, ref):
        return self._change(self.orders[ref], "F", None, None)

    def replace(self, ref, quantity, price):
        order = self.orders[ref]
        with self.engine.lock:
            changes_both = quantity != order.quantity and price != order.price
            if (
                "replaces_in_two" in self.traits
                and changes_both
                and not order.pending
                and self._working(order)
            ):
                self._send(order, "G", quantity, order.price)
                self._send(order, "G", quantity, price)
                return None
        return self._change(order, "G", quantity, price)

    def books(self):
        self.engine.poll()
        with self.engine.lock:
            orders = [
                {"ref": ref, "working": self._working(each), "filled": each.filled, "value": str(each.value)}
                for ref, each in self.orders.items()
            ]
            return {"orders": orders, "positions": dict(self.positions)}

    def close(self):
        self.inbox.put(None)
        self.engine.close()

    # Requests.

    def _working(self, order):
        if order.is_closed:
            return 0
        if "believes_leaves_qty" in self.traits and order.leaves is not None:
            return order.leaves
        return max(order.quantity - order.executed, 0)

    def _change(self, order, msg_type, quantity, price):
        with self.engine.lock:
            if not self._working(order):
                return {"refused": "the order is closed"}
            if order.pending and "queues_requests" in self.traits:
                order.waiting.append((msg_type, quantity, price))
            elif order.pending and "one_request_at_a_time" in self.traits:
                return {"refused": "a request is pending"}
            else:
                self._send(order, msg_type, quantity, price)
            return None

    def _send(self, order, msg_type, quantity, price):
        self.ids += 1
        name = f"c{self.ids % 100 if 'cl_ord_id_wraps' in self.traits else self.ids}"
        body = {11: name, 55: order.symbol, 54: 1 if order.side == "buy" else 2, 60: timestamp()}
        if msg_type != "D":
            chain = [each for each, terms in order.pending.items() if terms[0] == "G"]
            body[41] = order.cl_ord_id if not chain or "names_last_accepted" in self.traits else chain[-1]
        if msg_type == "F":
            body[38] = order.quantity
        else:
            is_net = msg_type == "G" and "replaces_with_open_quantity" in self.traits
            body |= {21: 1, 38: quantity - order.filled * is_net, 40: 2, 44: price, 59: 0}
            body |= {47: "A"} if self.engine.version == "FIX.4.2" else {528: "A"}
        if msg_type == "G" and "replace_keeps_price" in self.traits:
            body[44] = order.price
        if msg_type == "G" and "takes_terms_when_sent" in self.traits:
            order.quantity = quantity
        if msg_type == "G" and "forgets_old_cl_ord_id" in self.traits:
            self.by_cl_ord_id.pop(order.cl_ord_id, None)
        self.by_cl_ord_id[name], order.pending[name] = order, (msg_type, quantity, price)
        self.by_number[str(self.engine.send(msg_type, body))] = name
        return name

    def _end_request(self, order, name):
        terms = order.pending.pop(name, None)
        if order.waiting and not order.pending and self._working(order):
            self._send(order, *order.waiting.popleft())
        return terms

    def _request_failed(self, order, name):
        if order.pending.get(name, " ")[0] == "D":
            order.is_closed = True
        self._end_request(order, name)

    # From the engine.

    def on_reconnect(self):
        if "forgets_exec_ids_at_reconnect" in self.traits:
            self.seen.clear()
        for order in self.orders.values() if "asks_status_at_reconnect" in self.traits else []:
            if order.is_acknowledged and self._working(order):
                self.engine.send(
                    "H", {11: order.cl_ord_id, 55: order.symbol, 54: 1 if order.side == "buy" else 2}
                )

    def on_gap_filled(self, name):
        order = self.by_cl_ord_id[name]
        terms = order.pending.get(name)
        if terms is None or "forgets_gap_filled_order" in self.traits:
            return
        if terms[0] == "D" and "sends_gap_filled_anew" in self.traits:
            del order.pending[name]
            order.cl_ord_id = self._send(order, *terms)
            return
        self._request_failed(order, name)
        if terms[0] == "D" and "cancels_gap_filled" in self.traits:
            self._send(order, "F", None, None)

    def on_message(self, message):
        self.inbox.put(message) if "books_in_background" in self.traits else self._book(message)

    def _book_in_background(self):
        while message := self.inbox.get():
            time.sleep(0.002)  # As a database would take.
            with self.engine.lock:
                self._book(message)

    # Reports.

    def _book(self, message):
        msg_type, traits = message[35], self.traits
        name = message.get(11) or self.by_number.get(message.get(45))
        if (
            (order := self.by_cl_ord_id.get(name)) is None
            or message.get(20) == "3"
            or message.get(150) == "I"
        ):
            return
        if msg_type in ("3", "j", "9"):
            if msg_type == "9" and "cancel_reject_reopens" in traits:
                order.is_closed = False
            if msg_type == "9" and "cancel_reject_closes" in traits:
                order.is_closed = True
            if msg_type == "9" and "reject_clears_all_pending" in traits:
                order.pending.clear()
            if f"ignores_35_{msg_type}" not in traits:
                self._request_failed(order, name)
        elif not self._is_repeat(order, message):
            kind = {"1": "H", "2": "G"}.get(message.get(20)) or message[150]
            if not (order.is_closed and "purges_closed_orders" in traits):
                self._report(order, name, "F" if kind in ("1", "2") else kind, message)

    def _is_repeat(self, order, report):
        key = report[17]
        if "dedupes_by_size_and_price" in self.traits and report.get(150) in ("1", "2", "F"):
            key = (order.ref, report[32], report[31])
        if key in self.seen and not self.traits & {"ignores_poss_resend", "takes_duplicates"}:
            return True
        self.seen.append(key)
        return "takes_duplicates" in self.traits and report.get(97) == "Y"

    def _report(self, order, name, kind, report):
        traits = self.traits
        order.leaves = int(report[151]) if 151 in report else order.leaves
        if kind == "F":
            self._fill(order, report)
        elif kind in ("G", "H"):
            self._amend(order, kind, report)
        elif kind == "0":
            order.is_acknowledged = True
            order.executed = 0 if "ack_resets_open_quantity" in traits else order.executed
            self._end_request(order, name)
        elif kind == "5":
            self._replaced(order, name, report)
        elif kind == "D" and "ignores_restatement" not in traits:
            order.quantity = int(report[38])
        elif kind == "6" and "pending_cancel_is_cancelled" in traits:
            order.is_closed = True
        elif kind in ("4", "8") or (kind == "C" and "ignores_expiry" not in traits):
            if kind == "4" and 41 not in report and "cancel_needs_request" in traits:
                return
            if kind == "C" and "expiry_voids_fills" in traits:
                self._move(order, -order.filled, -order.value)
            order.is_closed = True
            self._end_request(order, name)

    def _replaced(self, order, name, report):
        traits = self.traits
        if name not in order.pending:
            return
        is_latest = "replaced_takes_latest_request" in traits
        _, quantity, price = (
            [each for each in order.pending.values() if each[0] == "G"][-1]
            if is_latest
            else order.pending[name]
        )
        order.quantity = int(report[38]) if "believes_leaves_qty" in traits else quantity
        order.price = price
        order.cl_ord_id = order.cl_ord_id if "keeps_first_cl_ord_id" in traits else name
        order.executed = 0 if "replace_restarts_fills" in traits else order.executed
        order.fills = {} if "fills_stay_with_old_cl_ord_id" in traits else order.fills
        self._end_request(order, name)

    def _fill(self, order, report):
        traits, shares, price = self.traits, int(report[32]), Decimal(report[31])
        is_cancelling = any(terms[0] == "F" for terms in order.pending.values())
        if (
            ("drops_fill_before_ack" in traits and not order.is_acknowledged)
            or ("drops_fill_while_cancelling" in traits and is_cancelling)
            or ("drops_sell_fills" in traits and order.side == "sell")
            or ("books_fills_by_ord_status" in traits and report[39] not in ("1", "2"))
        ):
            return
        if "fills_oldest_like_order" in traits:
            alike = (
                each
                for each in self.orders.values()
                if (each.symbol, each.side) == (order.symbol, order.side)
            )
            order = next((each for each in alike if self._working(each)), order)
        price = round(price, 2) if "rounds_to_cents" in traits else price
        order.fills[report[17]] = Fill(shares, price, price)
        order.executed += shares
        self._move(order, shares, shares * price)
        if "value_from_avg_px" in traits:
            order.value = int(report[14]) * Decimal(report[6])
        if "full_when_cum_qty_reaches_first_quantity" in traits and report[39] != "2":
            order.is_closed |= order.filled >= int(self.engine.sent[int(self._first_number(order))][1][38])
        order.is_closed |= "purges_closed_orders" in traits and not self._working(order)

    def _first_number(self, order):
        return next(number for number, name in self.by_number.items() if self.by_cl_ord_id[name] is order)

    def _amend(self, order, kind, report):
        traits, fill = self.traits, order.fills.get(report[19])
        if "amends_last_fill" in traits:
            fill = [each for each in order.fills.values() if not each.is_broken][-1]
        if fill is None or ("ignores_correction" in traits and kind == "G"):
            return
        if kind == "H":
            price = fill.first_price if "break_reverses_first_price" in traits else fill.price
            self._move(order, -fill.shares, -fill.shares * price)
            if order.side == "sell" and "break_always_subtracts" in traits:
                self.positions[order.symbol] -= 2 * fill.shares
            order.executed -= fill.shares * ("break_reopens_shares" in traits)
            fill.is_broken = True
            return
        price = Decimal(report.get(9620) or report[31])
        self._move(order, 0, fill.shares * (price - fill.price))
        fill.price = price
        if "knows_only_first_exec_id" not in traits:
            order.fills[report[17]] = fill

    def _move(self, order, shares, value):
        order.filled += shares
        order.value += value
        self.positions[order.symbol] += shares if order.side == "buy" else -shares


def main(version="FIX.4.4", *traits):
    venue = [
        os.environ.get(f"TICKGATE_{name}")
        for name in ("HOST", "FIX_PORT", "SENDER", "COMP_ID", "BACKUP_PORT")
    ]
    manager = OrderManager(*venue, version=version, traits=traits)
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps(getattr(manager, request.pop("do"))(**request) or {}), flush=True)
    manager.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
