"""A sound client for certification in process, which can be given one flaw, or habits that are legal."""

import itertools
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from tests.harness.certify.engine import Engine


@dataclass
class Fill:
    shares: int
    price: Decimal
    names: list  # Its ExecID, and those of its corrections.


@dataclass
class Order:
    terms: dict
    ref: str
    order_id: str = ""
    acknowledged: bool = False
    closed: bool = False
    replaced: bool = False
    executed: int = 0
    fills: list = field(default_factory=list)

    @property
    def working(self):
        return 0 if self.closed else int(self.terms[38]) - self.executed

    @property
    def open(self):
        return self.working if self.acknowledged else 0

    @property
    def filled(self):
        return sum(fill.shares for fill in self.fills)

    @property
    def value(self):
        return sum(fill.shares * fill.price for fill in self.fills)


class Books:
    """It adds up the fills itself, so that a flaw shows in its figures."""

    def __init__(self, has):
        self.has = has
        self.orders, self.this_step, self.by_name = [], [], {}
        self.exec_ids = set()
        self._requests = {}

    def note(self, msg_type, request):
        if msg_type == "D":
            self.this_step.append(order := Order(request, request[11]))
            self.orders.append(order)
        elif (order := self.named_in(request)) is None:
            return
        self.by_name[request[11]], self._requests[request[11]] = order, request
        if msg_type == "G" and self.has("applies a replace at once"):
            self._take(order, request, 11, 38, 44)

    def named_in(self, request):
        by_id = (order for order in self.this_step if order.order_id == request.get(37))
        return self.by_name.get(request.get(41)) or next(by_id, None)

    def refused(self, name, msg_type):
        """By a Reject, a BusinessMessageReject or an OrderCancelReject."""
        order, request = self.by_name.get(name), self._requests.get(name)
        if order is None:
            return
        if not order.acknowledged:
            order.closed = not (msg_type == "3" and self.has("leaves an order pending after a Reject"))
        elif 44 in request and self.has("keeps the terms of a rejected replace"):
            self._take(order, request, 38, 44)
        elif 44 not in request and self.has("closes an order whose cancel was rejected"):
            order.closed = True

    def apply(self, report):
        order, kind = self.by_name.get(report.get(11)), report.get(150)
        if kind == "M":
            for each in self.this_step:
                each.closed = True
        if order is None or kind == "I" or report.get(20) == "3" or self._is_repeat(report):
            return
        if report.get(20) in ("1", "2") or kind in ("G", "H"):
            self._amend(order, report, is_break=report.get(20) == "1" or kind == "H")
        elif kind in ("1", "2", "F"):
            self._fill(order, report)
        elif kind == "0" or (kind == "8" and self.has("counts a rejected order as open")):
            order.order_id, order.acknowledged = report[37], True
            order.executed *= not self.has("lets a late acknowledgement reopen shares")
        elif kind == "5":
            self._replaced(order, self._requests[report[11]])
        elif kind in ("4", "8", "C") and not self._overlooks(report):
            order.closed = True
            if (kind == "C" or report.get(58, "").startswith("X")) and self.has("voids fills at an expiry"):
                order.fills = []
        elif kind == "D" and self.has("takes a restatement for a new order"):
            order.executed, order.fills = 0, []
        elif kind == "D" and not self.has("ignores a restatement that cuts the quantity"):
            self._take(order, report, 38)

    def _is_repeat(self, report):
        key = report[17]
        if self.has("takes like fills for one") and report.get(150) in ("1", "2", "F"):
            key = (report[11], report[32], report[31])
        is_repeat = key in self.exec_ids
        self.exec_ids.add(key)
        return is_repeat

    def _overlooks(self, report):
        if self.has("thinks orders are open after cancel on disconnect"):
            return "on disconnect" in report.get(58, "")
        return self.has("ignores unsolicited cancels") and report[150] == "4" and 41 not in report

    def _fill(self, order, report):
        alike = [each for each in self.orders if each.open and each.terms[55] == order.terms[55]] or [order]
        if self.has("gives a fill to the oldest open order"):
            order = alike[0]
        elif self.has("gives a fill to the newest open order"):
            order = alike[-1]
        if not order.acknowledged and self.has("drops a fill before the acknowledgement"):
            return
        if order.terms[54] != "1" and self.has("loses a sell's fill"):
            return
        price = round(Decimal(report[31]), 2 if self.has("rounds fills") else 6)  # A midpoint has three.
        order.fills.append(Fill(int(report[32]), price, [report[17]]))
        order.executed += int(report[32])

    def _amend(self, order, report, *, is_break):
        verb = "breaks" if is_break else "corrects"
        fill = next((fill for fill in order.fills if report[19] in fill.names), None)
        if order.fills and (self.has(f"{verb} the latest fill") or self.has(f"{verb} the first fill")):
            fill = order.fills[-1 if self.has(f"{verb} the latest fill") else 0]
        is_ignored = {
            "ignores trade breaks": is_break,
            "ignores corrections": not is_break,
            "ignores a break after a replace": is_break and order.replaced,
            "ignores a break after a cancel": is_break and order.closed,
            "ignores a break after a full fill": is_break and not order.closed and not order.working,
        }
        if fill is None or any(applies and self.has(flaw) for flaw, applies in is_ignored.items()):
            return
        if is_break:
            order.fills.remove(fill)
            order.executed -= fill.shares if self.has("reopens shares after a trade break") else 0
        else:
            fill.price = Decimal(report.get(9620, report[31]))
            fill.names += [] if self.has("knows a fill only by its first ExecID") else [report[17]]

    def _replaced(self, order, request):
        self._take(order, request, 11, 44, *() if self.has("keeps the old quantity") else [38])
        order.replaced = True
        if self.has("forgets fills at a replace"):
            order.executed, order.fills = 0, []

    def _take(self, order, request, *tags):
        order.terms = order.terms | {tag: request[tag] for tag in tags if tag in request}

    def position(self, symbol):
        sale = 1 if self.has("adds sales to its position") else -1
        return sum(
            o.filled * (1 if o.terms[54] == "1" else sale) for o in self.orders if o.terms[55] == symbol
        )

    def whole(self):
        orders = [
            {"ref": o.ref, "working": o.working, "filled": o.filled, "value": o.value} for o in self.orders
        ]
        symbols = {order.terms[55] for order in self.orders}
        return {"orders": orders, "positions": {symbol: self.position(symbol) for symbol in symbols}}

    def figure(self, question):
        orders = [self.by_name[name] for name in question["cl_ord_ids"]] or self.this_step
        return {
            "open_quantity": lambda: sum(order.open for order in orders),
            "working_quantity": lambda: sum(order.working for order in orders),
            "filled_quantity": lambda: sum(order.filled for order in orders),
            "filled_value": lambda: sum(order.value for order in orders),
            "limit_price": lambda: orders[0].terms[44],
            "position": lambda: self.position(question["symbol"]),
        }[question["name"]]()

    def work_out(self, question, given, side):
        if question == "valid_price":
            in_nickels = given["group"].startswith("G") or self.has("rounds every Pilot price")
            in_pennies = not in_nickels or (given["group"] == "G2" and self.has("sends penny prices in G2"))
            tick = Decimal("0.01" if in_pennies else "0.05")
            way = ROUND_FLOOR if side == "1" else ROUND_CEILING
            return (Decimal(given["limit"]) / tick).to_integral_value(way) * tick
        order = self.this_step[-1]
        if question == "quantity_to_leave_open":
            return int(given["open"]) + (0 if self.has("replaces with the open quantity") else order.executed)
        return order.terms[11] if question == "open_cl_ord_id" else order.order_id


class Client:
    """It does as the run says. Each flaw or habit is one `has`; with none, it is plain and right."""

    _ids = itertools.count(1)

    def __init__(self, run, flaw=None, version="FIX.4.2", extra="", habits=()):
        self.run, self.flaw, self.version, self.extra, self.habits = run, flaw, version, extra, habits
        self.prompts = []
        self.books = Books(self.has)
        self._engine = Engine(self, run.sender, self._receive, self._gap_filled)
        self._drop_copy = Engine(self, None, self._receive_copy, self._gap_filled)
        self._away = {}
        self._copied = {}
        self._attempt = None
        self._second_halves = {}  # Of chained replaces, by the first one's ClOrdID.

    def has(self, trait):
        return trait == self.flaw or trait in self.habits

    def follow(self, stop=lambda current: False):
        """Act on each instruction until the run ends or pauses, or `stop` says so. Returns its steps."""
        while self.run.wait_for_client():
            self._listen()
            current = self.run.current(unless=self.prompts[-1]["prompt"] if self.prompts else None)
            if current and stop(current):
                break
            if current:
                self.prompts.append(current)
                self._act(current)
                self._listen()
            self.run.let_time_pass()
        return self.run.steps()

    def log_on(self):
        self._engine.log_on()
        if self.has("forgets ExecIDs at a reconnect"):
            self.books.exec_ids.clear()
        if self.has("sends an order straight after Logon"):
            self._send("D", {55: "ZXZZT", 54: "1", 38: "300", 40: "2", 44: "5.00"})
        if self.has("cancels what is open at a Logon"):
            for order in filter(lambda order: order.working, self.books.orders):
                self._send("F", {41: order.terms[11], 55: order.terms[55], 54: order.terms[54]})
        if self.has("asks for status after a reconnect") and self.books.orders:
            self._engine.send(
                "H", "|".join(f"{tag}={self.books.orders[-1].terms[tag]}" for tag in (11, 55, 54))
            )

    def _listen(self):
        for engine in (self._engine, self._drop_copy, *self._away.values()):
            engine.read()
            engine.keep_time()

    def _act(self, current):
        if self._attempt != (current["id"], current["attempt"]):
            self._attempt, self.books.this_step = (current["id"], current["attempt"]), []
        if current["action"] == "logon" and not self.has("never connects"):
            self.log_on()
        elif current["action"] == "logout":
            self._engine.log_out()
        elif current["action"] == "answer" and not self.has("sends no orders"):
            self._answer(current["question"])
        elif current["refusable"] and self.has("refuses what it may"):
            self.run.answer(refused=True)
        elif current["action"] == "send" and not self.has("sends no orders"):
            self._request(current)
        elif "drop_copy_sender" in current["given"] and self._drop_copy.peer is None:
            self._drop_copy.sender = current["given"]["drop_copy_sender"]
            self._drop_copy.log_on()
        elif (target := current["given"].get("target")) and target not in self._away:
            self._away[target] = Engine(self, self.run.sender, self._receive, self._gap_filled, target)
        for engine in self._away.values() if "target" in current["given"] else ():
            if engine.peer is None:
                engine.log_on()

    def _answer(self, question):
        if question["name"] == "drop_copy_quantity":
            self.run.answer(
                answer=sum(n for name, n in self._copied.values() if name in question["cl_ord_ids"])
            )
        elif self.has("posts its books") and question["name"] != "limit_price":
            self.run.answer(books=self.books.whole())
        else:
            self.run.answer(answer=str(self.books.figure(question)))

    def _request(self, current):
        msg_type, fields = current["msg_type"], {int(tag): value for tag, value in current["fields"].items()}
        for tag, question in current["work_out"].items():
            fields[int(tag)] = str(self.books.work_out(question, current["given"], fields.get(54)))
        if (order := self.books.named_in(fields)) is not None:
            fields = {tag: order.terms[tag] for tag in (55, 54)} | fields
            verb = "cancels" if msg_type == "F" else "replaces"
            fields |= {54: "2"} if self.has(f"{verb} with the other side") else {}
            fields |= {55: "ZAZZT"} if self.has(f"{verb} with another symbol") else {}
        if self.has("marks sells short") and fields.get(54) == "2":
            fields[54] = "5"
        if self.has("uses RHO for Day") and fields.get(59) == "0":
            fields[59] = "R"
        if self.has("has its own word for Day") and fields.get(59) == "0":
            fields[59] = "S"
        if "arca" in current["given"]:
            self._route(fields, current["given"])
        elif msg_type != "G" or fields[44] == order.terms[44]:
            self._send(msg_type, fields)
        elif self.has("chains two replaces at once"):
            self._send("G", fields | {41: self._send("G", fields | {44: order.terms[44]})})
        elif self.has("changes the price, and then the quantity") or self.has("changes only the price"):
            self._second_halves[self._send("G", fields | {38: order.terms[38]})] = fields
        else:
            self._send("G", fields)

    def _route(self, iso, given):
        """The ISO goes first, so that its sweeps come after it."""
        self._send("D", iso | {38: "1000", 59: "3"})
        for venue, engine in self._away.items():
            shares, price = given[venue.lower()].split("@")
            sweeps_equal = iso[18] == "y" and not self.has("forgets the equal price under Trade-at")
            if Decimal(price) < Decimal(iso[44]) or sweeps_equal:
                shares = "100" if self.has("sweeps only a round lot") else shares
                self._send("D", iso | {38: shares, 44: price, 59: "3", 18: "f"}, engine)

    def _send(self, msg_type, fields, engine=None):
        fields = fields | {11: f"c{next(self._ids)}"}
        if self.has("uses a ClOrdID again") and msg_type == "D":
            fields[11] = next((order.ref for order in self.books.orders if order.order_id), fields[11])
        self.books.note(msg_type, fields)
        fields[60] = "20161031-14:30:00" if self.has("sends an old TransactTime") else self._engine.stamp()
        if msg_type == "D" and not self.has("sends no capacity"):
            fields[47 if "4.2" in self.version else 528] = "A"
        extra = self.extra if msg_type == "D" else ""
        (engine or self._engine).send(
            msg_type, "|".join(f"{tag}={value}" for tag, value in fields.items()) + extra
        )
        return fields[11]

    def _gap_filled(self, name):
        order = self.books.by_name[name]
        if self.has("sends a gap-filled order anew"):
            order.closed = True
            self._send("D", order.terms)
        elif self.has("sends a gap-filled order with 97=Y"):
            self._engine.send("D", "|".join(f"{tag}={value}" for tag, value in order.terms.items()), "97=Y")
        else:
            self._send("F", {41: name} | {tag: order.terms[tag] for tag in (55, 54)})

    def _receive(self, message):
        kind = message[35]
        fatal = {"3": "dies on a Reject", "j": "dies on a BusinessMessageReject"}.get(kind)
        if (fatal and self.has(fatal)) or (message.get(150) == "D" and self.has("dies on a restatement")):
            self._engine.close()
        elif kind == "UCC" and self.has("has a stock dictionary"):
            self._engine.send("3", f"45={message[34]}|373=11|58=Invalid MsgType")
        elif kind == "9":
            self.books.refused(message[11], kind)
        elif kind in ("3", "j") and message.get(372) == "D":
            self.books.refused(self._engine.cl_ord_id_at(int(message[45])), kind)
        elif message.get(97) == "Y" and self.has("counts a resent fill twice"):
            self.books.apply(message | {17: f"again{message[17]}"})
        elif kind in ("8", "UCC"):
            self.books.apply(message)
        rest = self._second_halves.pop(message[11], None) if message.get(150) == "5" else None
        if rest and not self.has("changes only the price"):
            self._send("G", rest | {41: message[11]})

    def _receive_copy(self, message):
        if message[35] == "8":
            self._copied[message[17]] = (message[11], int(message[32]))
