"""A client's account of its orders, kept from FIX 4.4 reports alone. It fails on one that does not add up."""

from dataclasses import dataclass, field
from decimal import Decimal

NICKEL_SYMBOLS = ("ZBZZT", "ZCZZT")
MIDPOINT = Decimal("10.025")
CLOSED = ("2", "4", "8")
PENDING = ("6", "E")  # These come first in the standard's order of precedence.


@dataclass
class Account:
    name: str
    quantity: int
    limit: Decimal | None
    open: int
    fills: dict = field(default_factory=dict)  # Shares and price, by ExecID.
    acknowledged: bool = False

    @property
    def filled(self):
        return sum(shares for shares, _ in self.fills.values())


def limit_of(report):
    return Decimal(report[44]) if 44 in report else None


class Accounts:
    def __init__(self):
        self.orders = {}
        self.exec_ids = set()
        self.answered = set()
        self.next_number = None

    def take(self, message):
        assert self.next_number in (None, int(message[34])), "a MsgSeqNum was skipped"
        self.next_number = int(message[34]) + 1
        if message[35] == "9":
            self._cancel_reject(message)
        elif message[35] == "8":
            assert message[17] not in self.exec_ids, "an ExecID came twice"
            self.exec_ids.add(message[17])
            self._report(message)

    def _answer(self, message):
        assert message[11] not in self.answered, "a request was answered twice"
        self.answered.add(message[11])

    def _cancel_reject(self, reject):
        self._answer(reject)
        if (order := self.orders.get(reject[37])) is not None:
            fits = reject[39] in PENDING or (reject[39] in CLOSED) == (order.open == 0)
            assert fits, "a cancel reject has the wrong OrdStatus"

    def _report(self, report):
        kind = report[150]
        if kind == "A":
            assert report[11] not in self.answered, "an order was pending after its answer"
            assert (report[14], report[151]) == ("0", report[38]), "a pending order has traded"
            return
        if report[37] not in self.orders:
            assert kind in ("0", "8", "F"), "an order began with neither an answer nor a fill"
            self._answer(report)
            quantity = int(report[38])
            self.orders[report[37]] = Account(report[11], quantity, limit_of(report), quantity)
        order = self.orders[report[37]]
        assert order.open or kind in ("0", "G", "H"), "a closed order went on"
        assert report.get(41, report[11]) == order.name, "a report has a ClOrdID that is not the order's"
        self._apply(order, kind, report)
        self._check_totals(order, kind, report)

    def _apply(self, order, kind, report):
        if kind == "0":
            assert not order.acknowledged, "an order was acknowledged twice"
            order.acknowledged = True
        elif kind == "F":
            order.fills[report[17]] = (int(report[32]), self._price(order, report))
            order.open -= int(report[32])
        elif kind == "G":
            order.fills[report[17]] = (order.fills.pop(report[19])[0], self._price(order, report))
        elif kind == "H":
            del order.fills[report[19]]
        elif kind == "5":
            self._answer(report)
            order.open += int(report[38]) - order.quantity
            order.name, order.quantity, order.limit = report[11], int(report[38]), limit_of(report)
        elif kind == "D":
            order.open += int(report[38]) - order.quantity
            order.quantity = int(report[38])
        elif kind in ("4", "8"):
            order.open = 0
            if 41 in report:
                self._answer(report)
        else:
            assert kind in ("6", "E") and report[11] not in self.answered, "a report was not expected"

    def _price(self, order, report):
        price = Decimal(report[31])
        worse = order.limit and (price > order.limit if report[54] == "1" else price < order.limit)
        assert not worse, "a trade is through the order's limit"
        return price

    def _check_totals(self, order, kind, report):
        assert (int(report[38]), limit_of(report)) == (order.quantity, order.limit), "the terms are wrong"
        assert int(report[14]) == order.filled, "CumQty(14) is not the sum of the fills"
        assert int(report[151]) == order.open >= 0, "LeavesQty(151) does not add up"
        cost = sum(shares * price for shares, price in order.fills.values())
        assert abs(Decimal(report[6]) * order.filled - cost) <= order.filled * Decimal("1e-6"), (
            "AvgPx(6) is off"
        )
        fits = report[39] in PENDING or (report[39] in CLOSED) == (order.open == 0)
        assert fits, "OrdStatus(39) does not fit LeavesQty(151)"
        if kind in ("F", "G") and report[55] in NICKEL_SYMBOLS:
            assert Decimal(report[31]) % Decimal("0.05") == 0 or Decimal(report[31]) == MIDPOINT, (
                "a trade is off the Pilot's increment"
            )
