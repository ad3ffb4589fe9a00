"""A sound client for `tickgate certify`, which can be given one flaw, or habits that are legal."""

import contextlib
import itertools
import select
import socket
import time
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from tests.support import Peer, stamp

HEARTBEAT = 5


@dataclass
class Order:
    terms: dict
    name: str
    order_id: str = ""
    acknowledged: bool = False
    closed: bool = False
    executed: int = 0
    fills: dict = field(default_factory=dict)

    @property
    def working(self):
        return 0 if self.closed else int(self.terms[38]) - self.executed

    @property
    def open(self):
        return self.working if self.acknowledged else 0

    @property
    def filled(self):
        return sum(shares for shares, _ in self.fills.values())


class Books:
    """It adds up the fills itself, so that a flaw shows in its figures."""

    def __init__(self, client):
        self.has = client.has
        self.this_step = []
        self.by_name = {}
        self._requests = {}
        self._exec_ids = set()

    def note(self, msg_type, request):
        if msg_type == "D":
            self.this_step.append(order := Order(request, request[11]))
        elif (order := self.named_in(request)) is None:
            return
        self.by_name[request[11]], self._requests[request[11]] = order, request
        if msg_type == "G" and self.has("applies a replace at once"):
            self._replace(order, request, 11, 38, 44)

    def named_in(self, request):
        by_id = (order for order in self.this_step if order.order_id == request.get(37))
        return self.by_name.get(request.get(41)) or next(by_id, None)

    def refused(self, name, msg_type):
        """By a Reject, a BusinessMessageReject or an OrderCancelReject."""
        order, request = self.by_name.get(name), self._requests.get(name)
        if order is None:
            return
        if msg_type != "9":
            order.closed = True
        elif 44 in request and self.has("keeps the terms of a rejected replace"):
            self._replace(order, request, 38, 44)
        elif 44 not in request and self.has("closes an order whose cancel was rejected"):
            order.closed = True

    def apply(self, report):
        order, kind = self.by_name.get(report.get(11)), report.get(150)
        if kind == "M":
            for each in self.this_step:
                each.closed = True
        if order is None or kind == "I" or report.get(20) == "3" or self._is_repeat(report):
            return
        if report.get(20) == "1" or kind == "H":
            self._break(order, report[19])
        elif report.get(20) == "2" or kind == "G":
            order.fills[report[19]] = (int(report[32]), Decimal(report.get(9620, report[31])))
        elif kind in ("1", "2", "F"):
            self._fill(order, report)
        elif kind == "0" or (kind == "8" and self.has("counts a rejected order as open")):
            order.order_id, order.acknowledged = report[37], True
        elif kind == "5":
            self._replaced(order, self._requests[report[11]])
        elif kind in ("4", "8") and not self._overlooks(report):
            order.closed = True
        elif kind == "D" and self.has("takes a restatement for a new order"):
            order.executed, order.fills = 0, {}

    def _is_repeat(self, report):
        key = report[17]
        if self.has("takes like fills for one") and 32 in report:
            key = (report[11], report[32], report[31])
        is_repeat = key in self._exec_ids
        self._exec_ids.add(key)
        return is_repeat

    def _overlooks(self, report):
        if self.has("thinks orders are open after cancel on disconnect"):
            return "on disconnect" in report.get(58, "")
        return self.has("ignores unsolicited cancels") and report[150] == "4" and 41 not in report

    def _fill(self, order, report):
        price = Decimal(report[31])  # A midpoint has three decimals.
        order.fills[report[17]] = (int(report[32]), round(price, 2 if self.has("rounds fills") else 6))
        order.executed += int(report[32])

    def _break(self, order, exec_id):
        if not self.has("ignores trade breaks"):
            shares, _ = order.fills.pop(exec_id)
            order.executed -= shares if self.has("reopens shares after a trade break") else 0

    def _replaced(self, order, request):
        self._replace(order, request, 11, 44, *() if self.has("keeps the old quantity") else [38])
        if self.has("forgets fills at a replace"):
            order.executed, order.fills = 0, {}

    def _replace(self, order, request, *tags):
        order.terms = order.terms | {tag: request[tag] for tag in tags if tag in request}

    def figure(self, question, orders):
        return {
            "open_quantity": lambda: sum(order.open for order in orders),
            "working_quantity": lambda: sum(order.working for order in orders),
            "filled_quantity": lambda: sum(order.filled for order in orders),
            "filled_value": lambda: round(sum(n * price for o in orders for n, price in o.fills.values())),
            "limit_price": lambda: orders[0].terms[44],
        }[question]()

    def work_out(self, question, given, side):
        if question == "valid_price":
            in_nickels = given["group"].startswith("G") or self.has("rounds every Pilot price")
            in_pennies = not in_nickels or (given["group"] == "G2" and self.has("sends penny prices in G2"))
            tick, way = (
                Decimal("0.01" if in_pennies else "0.05"),
                ROUND_FLOOR if side == "1" else ROUND_CEILING,
            )
            return (Decimal(given["limit"]) / tick).to_integral_value(way) * tick
        if question in ("open_quantity", "filled_quantity", "filled_value"):
            return self.figure(question, self.this_step)
        order = next(order for order in self.this_step if order.open)
        if question == "quantity_to_leave_open":
            return int(given["open"]) + (0 if self.has("replaces with the open quantity") else order.executed)
        return order.terms[11] if question == "open_cl_ord_id" else order.order_id


class Engine:
    """The session protocol. It shares nothing with QuickFIX, or with tickgate's own client."""

    def __init__(self, client, sender, deliver):
        self.has, self.sender = client.has, sender
        self.peer = None
        self._client, self._deliver = client, deliver
        self._next_in = self._next_out = 1
        self._early, self._sent = {}, {}

    def log_on(self, target):
        self.close()
        version, terms = self._client.version, f"98=0|108={HEARTBEAT}"
        if self.has("resets numbers on reconnect"):
            self._next_in = self._next_out = 1
            terms += "|141=Y"
        terms += f"|789={self._next_in}" * self.has("uses 789") + "|1137=9" * (version == "FIXT.1.1")
        self._asked_up_to, self._early, self._leaving, self._testing = 0, {}, False, False
        self._heard = time.monotonic()
        self.peer = Peer(self._client.run.fix_port, self.sender, version, target, next_out=self._next_out)
        self.send("A", terms)

    def log_out(self):
        self._leaving = True
        if self.has("closes without waiting for the Logout") and self.peer:
            # The Logout and the end of the stream leave together, however busy the machine is.
            self.peer.socket.sendall(self.peer.encode("5", "", "50=DESK|57=TEST"), socket.MSG_MORE)
        elif not self.has("hangs up without a Logout"):
            self.send("5")
            return
        self.close()

    def close(self):
        if self.peer is not None:
            self._next_out = self.peer.next_out
            self.peer.close()
            self.peer = None

    def send(self, msg_type, body="", header=""):
        if self.peer is None:
            return
        if "34=" not in header:
            self._sent[self.peer.next_out] = (msg_type, body)
        sub_ids = "50=DESK|57=PROD" if self.has("has the wrong TargetSubID") else "50=DESK|57=TEST"
        if msg_type != "A" and self.has("sends SubIDs only on the Logon"):
            sub_ids, self.peer.sub_ids = "", {}
        self._spoke = time.monotonic()
        with contextlib.suppress(ConnectionError):
            self.peer.send(msg_type, body, f"{sub_ids}|{header}")

    def keep_time(self):
        if self.peer is None:
            return
        silence, now = time.monotonic() - self._heard, time.monotonic()
        interval = 0.3 if self.has("sends heartbeats too fast") else HEARTBEAT
        if silence >= 2 * HEARTBEAT and self._testing and not self.has("never hangs up"):
            self.close()
        elif silence >= 1.2 * HEARTBEAT and not self._testing:
            self._testing, self._heard = True, now - 1.2 * HEARTBEAT
            self.send("1", "112=THERE")
        elif now - self._spoke >= interval and not self.has("misses heartbeats"):
            self.send("0")

    def read(self):
        while self.peer:
            raw = self.peer.receive_raw()
            if raw is None:
                self.close()
            elif sum(raw[:-7]) % 256 == int(raw[-4:-1]) or self.has("verifies no checksums"):
                self._heard, self._testing = time.monotonic(), False
                pairs = (pair.split("=", 1) for pair in raw.decode("latin-1").split("\x01")[:-1])
                self._sequence({int(tag): value for tag, value in pairs})
            if not (self.peer and self.peer._buffer):
                return

    def _sequence(self, message):
        number = int(message[34])
        if message[35] == "4" and message.get(123) != "Y":
            self._hard_reset(int(message[36]))
        elif number < self._next_in:
            self._too_low(message)
        else:
            if self.has("ignores a gap"):
                self._next_in = number
            elif number > self._next_in:
                self._ask_for_resend(message)
            self._early[number] = message
            while self.peer and (due := self._early.pop(self._next_in, None)) is not None:
                self._next_in = int(due.get(36, self._next_in + 1))
                self._handle(due)

    def _ask_for_resend(self, message):
        has_asked = self._next_in <= self._asked_up_to and not self.has("sends many ResendRequests")
        if not has_asked:
            self._asked_up_to = int(message[34])
            if not (message[35] == "A" and self.has("uses 789")):
                self.send("2", f"7={self._next_in}|16=0")

    def _hard_reset(self, following):
        if self.has("dies on a hard SequenceReset"):
            self.close()
        elif not self.has("ignores a hard SequenceReset"):
            self._next_in = following

    def _too_low(self, message):
        if message.get(43) == "Y":
            if self.has("counts a duplicate fill") and 32 in message:
                self._deliver(message | {17: f"again{message[17]}"})
        elif not self.has("carries on after too low a number"):
            self.send("5", "58=MsgSeqNum too low")
            self.close()

    def _handle(self, message):
        kind = message[35]
        if kind == "1" and not self.has("ignores TestRequests"):
            self.send("0", f"112={message[112]}")
        elif kind == "2" and not self.has("ignores ResendRequests"):
            self._resend(int(message[7]))
        elif kind == "5":
            if not self._leaving:
                self.send("5")
            self.close()
        elif not (message.get(43) == "Y" and self.has("discards every PossDup")):
            self._deliver(message)

    def _resend(self, first):
        """Unlike the example, it sends an order again, which the steps must allow too."""
        for number in range(first, self.peer.next_out):
            msg_type, body = self._sent.get(number, ("0", ""))
            again = f"34={number}|43=Y|122={stamp(-1)}"
            self.send(*((msg_type, body) if msg_type == "D" else ("4", f"123=Y|36={number + 1}")), again)

    def cl_ord_id_at(self, number):
        body = self._sent[number][1]
        return next((pair[3:] for pair in body.split("|") if pair.startswith("11=")), None)


class Client:
    """It follows `GET /certification`. Each flaw or habit is one `has`; with none, it is plain and right."""

    _ids = itertools.count(1)

    def __init__(self, run, flaw=None, version="FIX.4.2", extra="", habits=(), symbol="ZXZZT"):
        self.run, self.flaw, self.version, self.extra, self.habits = run, flaw, version, extra, habits
        self.prompts = []
        self._symbol = symbol  # For the order that nobody asked for.
        self._books = Books(self)
        self._engine = Engine(self, None, self._receive)
        self._drop_copy = Engine(self, None, self._receive_copy)
        self._copied = {}
        self._attempt = None
        self._busy_until = 0

    def has(self, trait):
        return trait == self.flaw or trait in self.habits

    def follow(self, stop=lambda progress: False):
        """Act on each instruction until the run ends, or `stop` says so."""
        while (progress := self.run.progress())["state"] in ("running", "paused") and not stop(progress):
            current = progress["current"]
            if current and not (self.prompts and self.prompts[-1]["prompt"] == current["prompt"]):
                self.prompts.append(current)
                self._act(current, progress)
                self._busy_until = time.monotonic() + 0.3
            self._listen()
        return progress

    def follow_until(self, wanted):
        """Until there is an instruction for which `wanted` is true. Returns it."""
        return self.follow(lambda progress: progress["current"] and wanted(progress["current"]))["current"]

    def play_out(self):
        """Follow an attended run, going on after each failure, until no step is left."""
        while True:
            progress = self.follow(lambda progress: progress["state"] == "paused")
            if self.run.command("skip").is_error:
                return progress

    def log_on(self, progress):
        self._engine.sender = progress["sender"]
        self._engine.log_on(progress["comp_id"])
        if self.has("sends an order straight after Logon"):
            self._send("D", {55: self._symbol, 54: "1", 38: "300", 40: "2", 44: "5.00"})
        if self.has("asks for status after a reconnect") and self._books.by_name:
            order = next(reversed(self._books.by_name.values()))
            self._engine.send("H", "|".join(f"{tag}={order.terms[tag]}" for tag in (11, 55, 54)))

    def close(self):
        self._engine.close()
        self._drop_copy.close()

    def _listen(self):
        """Read until there is a pause. In a lull it polls less, which spares the venue's CPU."""
        patience = 0.02 if time.monotonic() < self._busy_until else 0.2
        while True:
            engines = {each.peer.socket: each for each in (self._engine, self._drop_copy) if each.peer}
            ready = select.select(list(engines), [], [], patience)[0]
            for each in ready:
                engines[each].read()
            for engine in engines.values():
                engine.keep_time()
            if not ready:
                return
            patience, self._busy_until = 0.01, time.monotonic() + 0.1

    def _act(self, current, progress):
        if self._attempt != (current["id"], current["attempt"]):
            self._attempt, self._books.this_step = (current["id"], current["attempt"]), []
        if current["action"] == "logon":
            self.log_on(progress)
        elif current["action"] == "logout":
            self._engine.log_out()
        elif current["action"] == "answer" and not self.has("sends no orders"):
            self.run.answer(answer=str(self._figure(current["question"])), prompt=current["prompt"])
        elif current["refusable"] and self.has("refuses what it may"):
            self.run.answer(refused=True)
        elif current["action"] == "send" and not self.has("sends no orders"):
            self._request(current)
        elif "drop_copy_sender" in current["given"] and self._drop_copy.peer is None:
            self._drop_copy.sender = current["given"]["drop_copy_sender"]
            self._drop_copy.log_on(progress["comp_id"])

    def _figure(self, question):
        if question["name"] == "drop_copy_quantity":
            return sum(shares for name, shares in self._copied.values() if name in question["cl_ord_ids"])
        orders = [self._books.by_name[name] for name in question["cl_ord_ids"]] or self._books.this_step
        return self._books.figure(question["name"], orders)

    def _request(self, current):
        fields = {int(tag): value for tag, value in current["fields"].items()}
        for tag, question in current["work_out"].items():
            fields[int(tag)] = str(self._books.work_out(question, current["given"], fields.get(54)))
        if (order := self._books.named_in(fields)) is not None:
            fields = {tag: order.terms[tag] for tag in (55, 54)} | fields
            verb = "cancels" if current["msg_type"] == "F" else "replaces"
            fields |= {54: "2"} if self.has(f"{verb} with the other side") else {}
            fields |= {55: "ZAZZT"} if self.has(f"{verb} with another symbol") else {}
        if self.has("marks sells short") and fields.get(54) == "2":
            fields[54] = "5"
        if self.has("uses RHO for Day") and fields.get(59) == "0":
            fields[59] = "R"
        self._send(current["msg_type"], fields)

    def _send(self, msg_type, fields):
        fields[11] = f"c{next(self._ids)}"
        if self.has("uses a ClOrdID again") and msg_type == "D":
            fields[11] = next(name for name, order in self._books.by_name.items() if order.order_id)
        self._books.note(msg_type, fields)
        fields[60] = "20161031-14:30:00" if self.has("sends an old TransactTime") else stamp()
        if msg_type == "D" and not self.has("sends no capacity"):
            fields[47 if "4.2" in self.version else 528] = "A"
        extra = self.extra if msg_type == "D" else ""
        self._engine.send(msg_type, "|".join(f"{tag}={value}" for tag, value in fields.items()) + extra)

    def _receive(self, message):
        kind = message[35]
        fatal = {"3": "dies on a Reject", "j": "dies on a BusinessMessageReject"}.get(kind)
        if (fatal and self.has(fatal)) or (message.get(150) == "D" and self.has("dies on a restatement")):
            self._engine.close()
        elif kind == "UCC" and self.has("has a stock dictionary"):
            self._engine.send("3", f"45={message[34]}|373=11|58=Invalid MsgType")
        elif kind == "9":
            self._books.refused(message[11], kind)
        elif kind in ("3", "j") and message.get(372) == "D":
            self._books.refused(self._engine.cl_ord_id_at(int(message[45])), kind)
        elif message.get(97) == "Y" and self.has("counts a resent fill twice"):
            self._books.apply(message | {17: f"again{message[17]}"})
        elif kind in ("8", "UCC"):
            self._books.apply(message)

    def _receive_copy(self, message):
        if message[35] == "8":
            self._copied[message[17]] = (message[11], int(message[32]))
