"""Under random races the audit blames no sound client, and its books are those of the matching engine."""

import os
import random

import pytest

from tests.gateway.in_process import Line
from tickgate.engine.model.prices import format_price
from tickgate.fix.header import Address
from tickgate.fix.initiator import Initiator
from tickgate.fix.ledger import Ledger
from tickgate.fix.message import parse
from tickgate.harness.audit.log_audit import audit_logs

SEEDS = range(int(os.environ.get("TICKGATE_AUDIT_ROUNDS", 4)))


class Trader:
    """It chains its requests without waiting for answers, and resends them or fills their gaps."""

    def __init__(self, gateway, seed):
        self.gateway, self.chance, self.ledger = gateway, random.Random(seed), Ledger()
        self.resends = seed % 2 == 0
        address = Address("FIX.4.2" if seed % 3 else "FIX.4.4", "FIRM", "EDGA", "1", "TEST" * (seed % 4 < 2))
        self.fix = Initiator(address, gateway.clock.read(), resends=self.resends)
        self.line, self.log = None, b""

    def run_for(self, seconds):
        for _ in range(round(seconds * 10)):
            self.fix.now = self.gateway.clock.read()
            if self.line is None or self.line.link.closed or self.fix.is_closed:
                self.fix.log_on(5, reset=self.line is None)
                self.line = (self.line and self.line.close()) or Line(self.gateway.core)
            sent = self.fix.take_output()
            self.line.sendall(sent)
            self.gateway.advance(0.1)
            data, self.line.output = self.line.output, b""
            self.log += (sent + data).replace(b"\x018=FIX", b"\x01\n8=FIX") + b"\n"
            for message in self.fix.receive(data):
                self.ledger.received(message)
            self.fix.tick()

    def trade(self, name):
        chance = self.chance
        working = [order for order in self.ledger.orders if order.working and (self.resends or order.reports)]
        order = chance.choice(working) if working and chance.random() < 0.6 else None
        kind = chance.choice("FGG") if order else "D"
        side = order.side if order else chance.choice("12")
        fields = f"11={name}|55=ZVZZT|54={side}|60={self.fix.now.timestamp}|"
        if order:
            fields += f"41={order.standing.cl_ord_id}|"
        if kind != "F":
            fields += f"21=1|38={chance.randint(1, 9)}00|40=2|44=10.0{chance.randrange(5)}|47=A|"
        self.ledger.sent(parse(self.fix.send(kind, fields.replace("|", "\x01"))))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_sound_client_has_no_error_and_the_books_are_the_engines(local, seed, tmp_path):
    gateway = local(chaos={"seed": seed, "rate": 0.5})
    trader = Trader(gateway, seed)
    trader.run_for(0.3)
    for number in range(150):
        if not (trader.fix.is_closed or trader.line.link.closed):
            trader.trade(f"r{number}")
        trader.run_for(trader.chance.choice([0, 0, 0.1, 0.3]))
    assert len(gateway.get("/chaos")) > 20
    gateway.call("DELETE", "/chaos")
    trader.run_for(12)
    assert [each for each in gateway.findings("FIRM").values() if each["severity"] == "error"] == []
    (tmp_path / "wire.log").write_bytes(gateway.http.get("/wire?format=log").content)
    (tmp_path / "client.log").write_bytes(trader.log)
    for log in ("wire.log", "client.log"):
        record = audit_logs([tmp_path / log])
        assert [each for each in record["findings"] if each["severity"] == "error"] == []
        assert record["messages"] > 200

    refs = {order.order_id: order.ref for order in trader.ledger.orders}
    orders = [order for order in gateway.core.market.orders.values() if str(order.id) in refs]
    entries = [
        {
            "ref": refs[str(each.id)],
            "working": each.leaves,
            "filled": each.filled,
            "value": format_price(each.notional),
        }
        for each in orders
    ]
    position = sum(each.filled if each.buy else -each.filled for each in orders)
    answer = gateway.call(
        "POST", "/sessions/FIRM/reconcile", {"orders": entries, "positions": {"ZVZZT": position}}
    )
    assert answer["differences"] == [] and any(each.filled for each in orders)
