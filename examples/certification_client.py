"""A QuickFIX client that passes `tickgate certify` with no one at the keyboard.

    pip install quickfix-py
    tickgate certify --sender BROKER1 --unattended &
    python examples/certification_client.py

It has three parts. `Blotter` and `Broker` stand for your order management system and your FIX engine.
`follow` is the glue that you would write: it reads each instruction from `GET /certification`.
It answers questions about its books at `POST /certification/answer`.
"""

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
import urllib.error
import urllib.request
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from pathlib import Path

import quickfix

Fields = dict[int, str]

SETTINGS = """
[DEFAULT]
ConnectionType=initiator
StartTime=00:00:00
EndTime=00:00:00
HeartBtInt=5
ReconnectInterval=1
SocketNodelay=Y
UseDataDictionary=Y
DataDictionary={dictionary}

[SESSION]
BeginString=FIX.{version}
SenderCompID={sender}
TargetCompID={target}
SocketConnectHost={host}
SocketConnectPort={fix_port}
SocketConnectHost1={host}
SocketConnectPort1={backup_port}
"""


@dataclass
class Order:
    fields: Fields  # As the venue last accepted them, the ClOrdID among them.
    order_id: str = ""  # Empty until it is acknowledged.
    closed: bool = False  # Cancelled or rejected.
    executed: int = 0  # With the shares of broken trades, which the venue does not put back in its book.
    fills: dict[str, tuple[int, Decimal]] = field(default_factory=dict)  # Shares and price, by latest ExecID.

    @property
    def filled(self) -> int:
        return sum(shares for shares, _ in self.fills.values())

    @property
    def working(self) -> int:
        return 0 if self.closed else int(self.fields[38]) - self.executed

    @property
    def open(self) -> int:
        return self.working if self.order_id else 0


class Blotter:
    """Our own record of orders and fills. Only the venue's reports change an order, never our requests."""

    def __init__(self) -> None:
        self.orders: list[Order] = []  # Those of the present step.
        self._requests: dict[str, tuple[Order, Fields]] = {}  # By ClOrdID.
        self._by_number: dict[str, Order] = {}  # By MsgSeqNum, which is all that a Reject gives.
        self._exec_ids: set[str] = set()

    def find(self, cl_ord_id: str | None, order_id: str | None) -> Order | None:
        return next((o for o in self.orders if cl_ord_id == o.fields[11] or order_id == o.order_id), None)

    def note_request(self, msg_type: str, request: Fields) -> None:
        if msg_type == "D":
            self.orders.append(Order(request))
            self._requests[request[11]] = (self.orders[-1], request)
        elif order := self.find(request.get(41), request.get(37)):
            self._requests[request[11]] = (order, request)

    def note_sent(self, request: Fields) -> None:
        if request[35] == "D":
            self._by_number[request[34]] = self._requests[request[11]][0]

    def refuse(self, reject: Fields) -> None:
        """Take in a Reject or a BusinessMessageReject. No other answer will come."""
        if order := self._by_number.get(reject[45]):
            order.closed = True

    def apply(self, report: Fields) -> None:
        """Take in an ExecutionReport, or the venue's trade cancel or correction (UCC)."""
        if report[11] not in self._requests or report[17] in self._exec_ids:
            return  # A report can come twice. Its ExecID is what says that it is the same one.
        self._exec_ids.add(report[17])
        order, request = self._requests[report[11]]
        exec_type = report.get(150)
        if report.get(20) == "1" or exec_type == "H":  # A trade break, in FIX 4.2 or 4.4.
            del order.fills[report[19]]
        elif report.get(20) == "2" or exec_type == "G":  # A correction. The next will name this report.
            del order.fills[report[19]]
            order.fills[report[17]] = (int(report[32]), Decimal(report.get(9620, report[31])))
        elif exec_type in ("1", "2", "F"):  # A midpoint price has more than two decimals: keep them all.
            order.fills[report[17]] = (int(report[32]), Decimal(report[31]))
            order.executed += int(report[32])
        elif exec_type == "0":
            order.order_id = report[37]
        elif exec_type in ("4", "8", "C"):
            order.closed = True
        elif exec_type == "5":
            order.fields = order.fields | {tag: request[tag] for tag in (11, 38, 44) if tag in request}
        elif exec_type == "D":  # The venue itself has changed the terms.
            order.fields = order.fields | {38: report[38]}

    def answer(self, question: dict) -> object:
        """A figure for the question's orders, or with none for those of the present step."""
        orders = [self._requests[name][0] for name in question["cl_ord_ids"]] or self.orders
        match question["name"]:
            case "open_quantity":
                return sum(order.open for order in orders)
            case "working_quantity":
                return sum(order.working for order in orders)
            case "filled_quantity":
                return sum(order.filled for order in orders)
            case "filled_value":
                return sum(shares * price for order in orders for shares, price in order.fills.values())
            case "limit_price":
                return orders[0].fields[44]
            case "position":
                held = [order for order in self._by_number.values() if order.fields[55] == question["symbol"]]
                return sum(order.filled if order.fields[54] == "1" else -order.filled for order in held)
        raise ValueError(f"this client cannot answer {question['name']}")

    def work_out(self, question: str, given: dict[str, str], side: str | None) -> object:
        """The value of a field that an instruction leaves to us."""
        open_orders = [order for order in self.orders if order.open]
        match question:
            case "open_cl_ord_id":
                return open_orders[0].fields[11]
            case "open_order_id":
                return open_orders[0].order_id
            case "quantity_to_leave_open":  # OrderQty is the total, with what has filled.
                return open_orders[0].executed + int(given["open"])
            case "valid_price":
                return valid_price(Decimal(given["limit"]), given["group"], is_buy=side == "1")
        raise ValueError(f"this client cannot work out {question}")


def valid_price(limit: Decimal, group: str, *, is_buy: bool) -> Decimal:
    """The Test Groups are quoted in nickels. Round away from the market, to stay within the limit."""
    increment = Decimal("0.05" if group in ("G1", "G2", "G3") else "0.01")
    return (limit / increment).to_integral_value(ROUND_FLOOR if is_buy else ROUND_CEILING) * increment


def fields_of(message: quickfix.Message) -> Fields:
    pairs = (pair.split("=", 1) for pair in message.toString().split("\x01") if pair)
    return {int(tag): value for tag, value in pairs}


class Broker(quickfix.Application):
    """QuickFIX sees to heartbeats, gaps, resends and reconnecting. It calls these from its own thread."""

    def __init__(self, version: str) -> None:
        super().__init__()
        self.blotter = Blotter()
        self.lock = threading.Lock()
        self._capacity_tag = 47 if version == "4.2" else 528
        self._cl_ord_ids = (f"C{number}" for number in itertools.count(int(time.time()) * 1000))

    def onCreate(self, session_id):
        self.session_id = session_id

    def onLogon(self, session_id):
        pass

    def onLogout(self, session_id):
        pass

    def toAdmin(self, message, session_id):
        message.getHeader().setField(quickfix.SenderSubID("DESK1"))
        message.getHeader().setField(quickfix.TargetSubID("TEST"))

    def fromAdmin(self, message, session_id):
        self.fromApp(message, session_id)

    def toApp(self, message, session_id):
        if message.getHeader().isSetField(43):
            raise quickfix.DoNotSend()  # A stale order is not resent. QuickFIX sends a gap fill instead.
        self.toAdmin(message, session_id)
        with self.lock:
            self.blotter.note_sent(fields_of(message))

    def fromApp(self, message, session_id):
        report = fields_of(message)
        with self.lock:
            if report[35] in ("8", "UCC"):  # An OrderCancelReject leaves the order as it was.
                self.blotter.apply(report)
            elif report[35] in ("3", "j"):
                self.blotter.refuse(report)

    def send(self, msg_type: str, fields: Fields) -> None:
        with self.lock:
            if original := self.blotter.find(fields.get(41), fields.get(37)):
                fields = {tag: original.fields[tag] for tag in (55, 54, 38, 40)} | fields
            fields = fields | {11: next(self._cl_ord_ids)}
            self.blotter.note_request(msg_type, fields)
        message = quickfix.Message()
        message.getHeader().setField(quickfix.MsgType(msg_type))
        for tag, value in (fields | {21: "1", self._capacity_tag: "A"}).items():
            message.setField(tag, value)
        message.setField(quickfix.TransactTime())
        quickfix.Session.sendToTarget(message, self.session_id)


def act(broker: Broker, current: dict, url: str) -> None:
    """Carry out one instruction. For the action "wait", QuickFIX does all that is needed."""
    session = quickfix.Session.lookupSession(broker.session_id)
    if current["action"] == "logon":
        session.logon()
    elif current["action"] == "logout":
        session.logout()
    elif current["action"] == "answer":
        with broker.lock:
            figure = broker.blotter.answer(current["question"])
        call(f"{url}/certification/answer", {"answer": str(figure), "prompt": current["prompt"]})
    elif current["must_refuse"]:  # It stands for a system that has the checks in the profile's [refuses].
        call(f"{url}/certification/answer", {"refused": True, "prompt": current["prompt"]})
    elif current["action"] == "send":
        fields = {int(tag): value for tag, value in current["fields"].items()}
        with broker.lock:
            for tag, question in current["work_out"].items():
                fields[int(tag)] = str(broker.blotter.work_out(question, current["given"], fields.get(54)))
        broker.send(current["msg_type"], fields)


def follow(broker: Broker, url: str) -> dict:
    """Act once on each instruction, until the run ends."""
    attempt = prompt = None
    while (progress := call(f"{url}/certification"))["state"] in ("running", "paused"):
        current = progress["current"]
        if current is None or current["prompt"] == prompt:
            time.sleep(0.05)
            continue
        prompt = current["prompt"]
        if attempt != (current["id"], current["attempt"]):
            attempt = (current["id"], current["attempt"])
            with broker.lock:
                broker.blotter.orders = []  # Instructions are about this attempt's orders only.
        act(broker, current, url)
    return progress


def call(url: str, body: dict | None = None, patience: float = 0) -> dict:
    token = os.environ.get("TICKGATE_TOKEN")
    headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
    request = urllib.request.Request(url, None if body is None else json.dumps(body).encode(), headers)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + patience
    while True:
        try:
            with direct.open(request, timeout=30) as answer:
                return json.load(answer)
        except OSError as error:
            if time.monotonic() >= deadline or isinstance(error, urllib.error.HTTPError):
                sys.exit(f"cannot read {url}: {error}")
            time.sleep(0.1)


def session_settings(folder: Path, host: str, url: str, version: str) -> quickfix.SessionSettings:
    run, health = call(f"{url}/certification", patience=30), call(f"{url}/health")
    ports = {"fix_port": health["fix_port"], "backup_port": health["backup_port"] or health["fix_port"]}
    dictionary, settings = folder / "dialect.xml", folder / "client.cfg"
    command = [sys.executable, "-m", "tickgate.cli", "dictionary", "--fix", version]
    dictionary.write_bytes(subprocess.check_output(command))
    names = {"sender": run["sender"], "target": run["comp_id"]}
    settings.write_text(SETTINGS.format(dictionary=dictionary, version=version, host=host, **ports, **names))
    return quickfix.SessionSettings(str(settings))


def main() -> int:
    parser = argparse.ArgumentParser(description="Pass tickgate certify, unattended.")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--http-port", type=int, default=9880)
    parser.add_argument("--fix", choices=["4.2", "4.4"], default="4.2")
    options = parser.parse_args()
    url = f"http://{options.host}:{options.http_port}"
    with tempfile.TemporaryDirectory() as folder:
        settings = session_settings(Path(folder), options.host, url, options.fix)
        broker, store = Broker(options.fix), quickfix.MemoryStoreFactory()
        initiator = quickfix.SocketInitiator(broker, store, settings)
        initiator.start()
        try:
            progress = follow(broker, url)
        finally:
            initiator.stop()
    print(f"{progress['state']}: {progress['summary']}")
    return 0 if progress["state"] == "passed" else 1


if __name__ == "__main__":
    sys.exit(main())
