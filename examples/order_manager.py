"""A small order manager on QuickFIX, for any FIX 4.2 equities venue. It needs only `quickfix-py`.

It reads commands on standard input, and answers each with one line of JSON:

    buy SYMBOL SHARES PRICE [day|ioc]    PRICE may be `market`; `sell` is the same
    cancel ORDER
    replace ORDER SHARES [PRICE]
    show [ORDER]                         one order, or all of them and the positions
    ping                                 returns once the venue has answered a TestRequest
    logout
    logon [reset]                        `reset` starts the sequence numbers again
"""

import argparse
import itertools
import json
import queue
import sys
import tempfile
import threading
import time
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from pathlib import Path

import quickfix

# The firm's security master: each symbol's price increment, and its last close.
SECURITIES = {
    "ACME": (Decimal("0.01"), Decimal("20.00")),
    "BOLT": (Decimal("0.01"), Decimal("35.00")),
    "CRUX": (Decimal("0.05"), Decimal("12.00")),
    "DYNE": (Decimal("0.05"), Decimal("48.00")),
    "EPIC": (Decimal("0.05"), Decimal("26.00")),
}
MAX_SHARES = 25_000
PRICE_COLLAR = Decimal("0.20")  # Of the last close.
TIMES_IN_FORCE = {"day": "0", "ioc": "3"}
PATIENCE = 30

SETTINGS = """
[DEFAULT]
ReconnectInterval=1
[SESSION]
ConnectionType=initiator
BeginString=FIX.4.2
SenderCompID={sender}
TargetCompID={target}
SocketConnectHost={host}
SocketConnectPort={port}
SocketNodelay=Y
StartTime=00:00:00
EndTime=00:00:00
HeartBtInt={heartbeat}
DataDictionary={prefix}/share/quickfix/FIX42.xml
"""

Fields = dict[str, str]

# The fields that it reads or writes, by name.
TAGS = {
    name: getattr(quickfix, name)().getField()
    for name in """
        ClOrdID ExecID ExecRefID ExecTransType ExecType HandlInst LastPx LastShares MsgSeqNum MsgType OrderQty
        OrdStatus OrdType OrigClOrdID PossDupFlag Price RefSeqNum Rule80A Side Symbol TestReqID Text
        TimeInForce
    """.split()  # noqa: SIM905
}
NAMES = {str(tag): name for name, tag in TAGS.items()}


class RefusedError(Exception):
    """A command failed the firm's own checks, and nothing was sent."""


@dataclass
class Fill:
    shares: int
    price: Decimal
    broken: bool = False


@dataclass
class Order:
    id: str  # Its first ClOrdID, by which people know it.
    cl_ord_id: str  # The latest that the venue has accepted.
    symbol: str
    side: str
    quantity: int
    price: Decimal | None
    time_in_force: str
    acknowledged: bool = False
    closed: str = ""  # "cancelled", "rejected" or "not sent".
    request: Fields | None = None  # A cancel or replace that awaits its answer.
    fills: dict[str, Fill] = field(default_factory=dict)  # By ExecID.
    corrections: dict[str, Fill] = field(default_factory=dict)  # By ExecID, which the next one names.
    text: str = ""

    @property
    def filled(self) -> int:
        return sum(fill.shares for fill in self.fills.values() if not fill.broken)

    @property
    def open(self) -> int:
        """The shares of a broken trade do not come back to the order."""
        executed = sum(fill.shares for fill in self.fills.values())
        return 0 if self.closed else max(self.quantity - executed, 0)

    @property
    def value(self) -> Decimal:
        return Decimal(sum(fill.shares * fill.price for fill in self.fills.values() if not fill.broken))

    @property
    def average_price(self) -> Decimal | None:
        return round(self.value / self.filled, 6) if self.filled else None

    @property
    def status(self) -> str:
        if not self.open:
            return self.closed or ("filled" if self.filled >= self.quantity else "done")
        if self.request is not None:
            return "pending cancel" if self.request["MsgType"] == "F" else "pending replace"
        return "open" if self.acknowledged else "pending new"

    def summary(self) -> dict[str, object]:
        names = (
            "id",
            "symbol",
            "side",
            "quantity",
            "price",
            "status",
            "filled",
            "open",
            "average_price",
            "text",
        )
        return {name: getattr(self, name) for name in names}


class Books:
    """The firm's own account of its orders. It adds up the fills itself, and does not copy CumQty(14)."""

    def __init__(self) -> None:
        self.orders: dict[str, Order] = {}  # By every ClOrdID that each has had.
        self._sent: dict[str, str] = {}  # ClOrdID by MsgSeqNum, which is all that a Reject gives.
        self._exec_ids: set[str] = set()

    def positions(self) -> dict[str, int]:
        positions: Counter[str] = Counter()
        for order in self.all_orders():
            positions[order.symbol] += order.filled if order.side == "buy" else -order.filled
        return dict(positions)

    def all_orders(self) -> list[Order]:
        return [order for name, order in self.orders.items() if name == order.id]

    def note(self, message: Fields) -> None:
        """Take in a message of either direction."""
        kind = message["MsgType"]
        name = message.get("ClOrdID") or self._sent.get(message.get("RefSeqNum", ""), "")
        if (order := self.orders.get(name)) is None:
            return
        if kind in ("D", "F", "G") and message.get("PossDupFlag") != "Y":
            self._sent[message["MsgSeqNum"]] = name
        elif kind in ("D", "F", "G"):  # The venue missed it, and it is too stale to send again.
            self._failed(order, name, "not sent")
        elif kind in ("3", "9", "j"):
            order.text = message.get("Text", "")
            self._failed(order, name, "rejected")
        elif kind == "8" and message["ExecID"] not in self._exec_ids:  # A report may come twice.
            self._exec_ids.add(message["ExecID"])
            self._report(order, message)

    def _failed(self, order: Order, name: str, how: str) -> None:
        if order.request is not None and order.request["ClOrdID"] == name:
            order.request = None
        elif name == order.id and not order.acknowledged:
            order.closed = how

    def _report(self, order: Order, report: Fields) -> None:
        exec_type = report["ExecType"]
        order.text = report.get("Text", order.text)
        if order.closed == "not sent":  # It had arrived after all.
            order.closed = ""
        if report["ExecTransType"] in ("1", "2"):
            self._amend_fill(order, report)
        elif exec_type in ("1", "2"):  # It counts in any state, even before the acknowledgement.
            order.fills[report["ExecID"]] = Fill(int(report["LastShares"]), Decimal(report["LastPx"]))
        elif exec_type in ("4", "C", "3"):  # Cancelled, expired, or done for the day.
            order.closed, order.request = "cancelled", None
        elif exec_type == "8":
            order.closed = "rejected"
        elif exec_type == "5":  # Only now do the new terms hold.
            order.cl_ord_id, order.request = report["ClOrdID"], None
            self._take_terms(order, report)
        elif exec_type == "D":
            self._take_terms(order, report)
        order.acknowledged |= exec_type != "A"

    def _take_terms(self, order: Order, report: Fields) -> None:
        order.quantity = int(report.get("OrderQty", order.quantity))
        order.price = Decimal(report["Price"]) if "Price" in report else order.price

    def _amend_fill(self, order: Order, report: Fields) -> None:
        if (fill := (order.fills | order.corrections).get(report["ExecRefID"])) is None:
            print(f"{order.id}: the venue has changed a fill that we never had", file=sys.stderr)
        elif report["ExecTransType"] == "1":
            fill.broken = True
        else:
            fill.price = Decimal(report["LastPx"])
            order.corrections[report["ExecID"]] = fill


def read(message: quickfix.Message) -> Fields:
    pairs = (pair.partition("=") for pair in message.toString().split("\x01"))
    return {NAMES[tag]: value for tag, _, value in pairs if tag in NAMES}


class VenueSession(quickfix.Application):
    """QuickFIX calls these from a thread of its own, so they only queue what they see."""

    def __init__(self, sender_sub_id: str, target_sub_id: str) -> None:
        super().__init__()
        self.traffic: queue.SimpleQueue[Fields] = queue.SimpleQueue()
        self.heartbeats: queue.SimpleQueue[str] = queue.SimpleQueue()  # Their TestReqIDs.
        self.logged_on = threading.Event()
        self.logged_out = threading.Event()
        self.resets_numbers = True  # They are kept in memory, so the first Logon starts them again.
        self._sub_ids = (quickfix.SenderSubID(sender_sub_id), quickfix.TargetSubID(target_sub_id))

    def onCreate(self, session_id):
        self.id = session_id

    def onLogon(self, session_id):
        self.resets_numbers = False
        self.logged_out.clear()
        self.logged_on.set()

    def onLogout(self, session_id):
        self.logged_on.clear()
        self.logged_out.set()

    def toAdmin(self, message, session_id):
        self._address(message)
        if self.resets_numbers and read(message)["MsgType"] == "A":
            message.setField(quickfix.ResetSeqNumFlag(True))

    def toApp(self, message, session_id):
        self._address(message)
        self.traffic.put(fields := read(message))
        if fields.get("PossDupFlag") == "Y":
            raise quickfix.DoNotSend  # The market has moved since. QuickFIX sends a gap fill instead.

    def fromAdmin(self, message, session_id):
        self.traffic.put(fields := read(message))
        if fields["MsgType"] == "0" and "TestReqID" in fields:
            self.heartbeats.put(fields["TestReqID"])
        elif fields["MsgType"] == "3":
            # QuickFIX counts a Reject even if it comes after a gap, and so never asks for the first message
            # that is missing. Stepping back here undoes that, and the next message shows it the whole gap.
            session = quickfix.Session.lookupSession(session_id)
            if int(fields["MsgSeqNum"]) > (expected := session.getExpectedTargetNum()):
                session.setNextTargetMsgSeqNum(expected - 1)
        elif fields["MsgType"] == "4":
            self.heartbeats.put(None)  # A gap fill may stand for the Heartbeat that a ping is waiting for.

    def fromApp(self, message, session_id):
        self.traffic.put(read(message))

    def _address(self, message: quickfix.Message) -> None:
        for sub_id in self._sub_ids:
            message.getHeader().setField(sub_id)

    def send(self, fields: Fields) -> None:
        message = quickfix.Message()
        for name, value in fields.items():
            (message.getHeader() if name == "MsgType" else message).setField(TAGS[name], value)
        if "ClOrdID" in fields:
            message.setField(quickfix.TransactTime())
        quickfix.Session.sendToTarget(message, self.id)


class OrderManager:
    """Each command is a method. One that fails a pre-trade check raises RefusedError."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.session = VenueSession(options.sender_sub_id, options.target_sub_id)
        self._books = Books()
        self._prefix = f"{int(time.time()) % 86_400:05}"  # So that a restart does not repeat a ClOrdID.
        self._numbers = itertools.count(1)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "session.cfg")
            path.write_text(SETTINGS.format(**vars(options), prefix=sys.prefix))
            self._settings, self._store = quickfix.SessionSettings(str(path)), quickfix.MemoryStoreFactory()
        self._initiator = quickfix.SocketInitiator(self.session, self._store, self._settings)
        self._initiator.start()

    @property
    def books(self) -> Books:
        """Brought up to date with all that has come."""
        while not self.session.traffic.empty():
            self._books.note(self.session.traffic.get())
        return self._books

    def logon(self, reset: bool = False) -> None:
        if not self.session.logged_on.is_set():
            self.session.resets_numbers |= reset
            quickfix.Session.lookupSession(self.session.id).logon()
        if not self.session.logged_on.wait(PATIENCE):
            raise RefusedError("the venue has not answered our Logon")

    def logout(self) -> None:
        quickfix.Session.lookupSession(self.session.id).logout()
        if self.session.logged_on.is_set():
            self.session.logged_out.wait(PATIENCE)

    def close(self) -> None:
        self._initiator.stop()

    def ping(self) -> None:
        self._check_logged_on()
        name = self._new_id()
        self.session.send({"MsgType": "1", "TestReqID": name})
        try:
            while (answered := self.session.heartbeats.get(timeout=PATIENCE)) != name:
                if answered is None:
                    self.session.send({"MsgType": "1", "TestReqID": name})
        except queue.Empty:
            raise RefusedError("the venue has not answered our TestRequest") from None

    def enter(self, side: str, symbol: str, shares: int, price: Decimal | None, time_in_force="day") -> Order:
        """With no price, a market order."""
        if time_in_force not in TIMES_IN_FORCE:
            raise RefusedError(f"we have only day and ioc orders, not {time_in_force}")
        self._check_terms(symbol, shares, price)
        self._check_logged_on()
        name = self._new_id()
        order = self.books.orders[name] = Order(name, name, symbol, side, shares, price, time_in_force)
        self.session.send({"MsgType": "D", "ClOrdID": name} | self._terms(order, shares, price))
        return order

    def cancel(self, name: str) -> Order:
        order = self.order(name)
        terms = self._terms(order, order.quantity, order.price)
        return self._change(order, "F", {key: terms[key] for key in ("Symbol", "Side", "OrderQty")})

    def replace(self, name: str, shares: int, price: Decimal | None = None) -> Order:
        order = self.order(name)
        self._check_terms(order.symbol, shares, price or order.price)
        return self._change(order, "G", self._terms(order, shares, price or order.price))

    def order(self, name: str) -> Order:
        if name not in self.books.orders:
            raise RefusedError(f"there is no order {name}")
        return self.books.orders[name]

    def _change(self, order: Order, msg_type: str, terms: Fields) -> Order:
        if not order.open or order.request is not None:
            raise RefusedError(f"{order.id} is {order.status}")
        self._check_logged_on()
        order.request = {
            "MsgType": msg_type,
            "ClOrdID": self._new_id(),
            "OrigClOrdID": order.cl_ord_id,
        } | terms
        self._books.orders[order.request["ClOrdID"]] = order
        self.session.send(order.request)
        return order

    def _terms(self, order: Order, shares: int, price: Decimal | None) -> Fields:
        return {
            "HandlInst": "1",
            "Rule80A": "A",
            "Symbol": order.symbol,
            "Side": "1" if order.side == "buy" else "2",
            "OrderQty": str(shares),
            "TimeInForce": TIMES_IN_FORCE[order.time_in_force],
            **({"OrdType": "1"} if price is None else {"OrdType": "2", "Price": f"{price:.2f}"}),
        }

    def _check_terms(self, symbol: str, shares: int, price: Decimal | None) -> None:
        if symbol not in SECURITIES:
            raise RefusedError(f"{symbol} is not in our security master")
        if not 0 < shares <= MAX_SHARES:
            raise RefusedError(f"an order is for 1 to {MAX_SHARES} shares")
        increment, close = SECURITIES[symbol]
        if price is not None and abs(price - close) > close * PRICE_COLLAR:
            raise RefusedError(f"{price} is too far from {symbol}'s close of {close}")
        if price is not None and price % increment:
            raise RefusedError(f"{symbol} trades in increments of {increment}")

    def _check_logged_on(self) -> None:
        if not self.session.logged_on.is_set():
            raise RefusedError("we are not logged on")

    def _new_id(self) -> str:
        return f"{self._prefix}-{next(self._numbers)}"


def obey(manager: OrderManager, command: str) -> dict[str, object]:
    match command.split():
        case ["buy" | "sell" as side, symbol, shares, price, *rest] if len(rest) <= 1:
            limit = None if price == "market" else Decimal(price)
            return manager.enter(side, symbol, int(shares), limit, *rest).summary()
        case ["cancel", name]:
            return manager.cancel(name).summary()
        case ["replace", name, shares, *price] if len(price) <= 1:
            return manager.replace(name, int(shares), *map(Decimal, price)).summary()
        case ["show", name]:
            return manager.order(name).summary()
        case ["show"]:
            books = manager.books
            return {"orders": [each.summary() for each in books.all_orders()], "positions": books.positions()}
        case ["ping"]:
            manager.ping()
        case ["logout"]:
            manager.logout()
        case ["logon", *reset] if reset in ([], ["reset"]):
            manager.logon(bool(reset))
        case _:
            raise RefusedError("that is no command: see --help")
    return {"logged_on": manager.session.logged_on.is_set()}


def parse_options(arguments: list[str] | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=9878)
    parser.add_argument("--sender", default="OMS")
    parser.add_argument("--target", default="EDGA")
    parser.add_argument("--sender-sub-id", default="DESK")
    parser.add_argument("--target-sub-id", default="TEST")
    parser.add_argument("--heartbeat", type=int, default=30)
    return parser.parse_args(arguments)


def main() -> None:
    manager = OrderManager(parse_options())
    try:
        manager.logon()
        for command in filter(str.strip, sys.stdin):
            try:
                answer = obey(manager, command)
            except RefusedError as error:
                answer = {"refused": str(error)}
            except (ValueError, InvalidOperation):
                answer = {
                    "refused": "shares and prices are numbers, and we have only limit and market orders"
                }
            print(json.dumps(answer, default=str), flush=True)
    except RefusedError as error:
        sys.exit(str(error))
    finally:
        manager.close()


if __name__ == "__main__":
    main()
