"""The order rate under examples/acme.toml, as a share of the standard dialect's, in process.

The three gateways take turns, so that they meet the same machine. Run it on a compiled install.
"""

import statistics
import time
from pathlib import Path

import structlog

from tickgate.config.settings import Settings
from tickgate.fix.clock import VirtualClock
from tickgate.fix.header import Address
from tickgate.gateway.gateway import Gateway

ACME = str(Path(__file__).parents[1] / "examples" / "acme.toml")
CASES = {
    "standard": ("standard", "59=0|"),
    "required and added tags": (ACME, "59=0|"),
    "with a translation and an echo on every order": (ACME, "59=S|20001=desk|"),
}
ROUNDS, BATCH = 600, 50


class Client:
    def __init__(self, dialect: str, fields: str) -> None:
        clock = VirtualClock()
        settings = {"securities": [{"symbol": "ACME"}], "session_defaults": {"dialect": dialect}}
        self.gateway = Gateway(Settings.model_validate(settings), clock)
        self.gateway.start()
        with self.gateway.turn:
            self._receiver = self.gateway.connect("benchmark", self._discard, lambda: False, lambda: None)
        self._address, self._time = Address("FIX.4.2", "CLIENT", "EDGA"), clock.read().timestamp
        self._fields, self._number = fields, 0
        self._feed(self._encode("A", "98=0|108=30|"))

    def trade(self) -> int:
        """How many nanoseconds a batch of orders takes."""
        order = f"21=1|1=FUND|55=ACME|38=100|40=2|44=10.05|60={self._time}|{self._fields}"
        batch = [self._encode("D", f"11=o{self._number}|54={1 + at % 2}|{order}") for at in range(BATCH)]
        started = time.perf_counter_ns()
        self._feed(b"".join(batch))
        return time.perf_counter_ns() - started

    def _encode(self, msg_type: str, fields: str) -> bytes:
        self._number += 1
        return self._address.encode(msg_type, self._number, self._time, fields.replace("|", "\x01"))

    def _feed(self, data: bytes) -> None:
        self._receiver.link.feed(data)
        with self.gateway.turn:
            self._receiver.work(BATCH + 1)

    def _discard(self) -> None:
        while self._receiver.link.backlog:
            self._receiver.link.take_output()


def main() -> None:
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    clients = [Client(*case) for case in CASES.values()]
    rounds = [[client.trade() for client in clients] for _ in range(ROUNDS)]
    for at, (name, client) in enumerate(zip(CASES, clients, strict=True)):
        assert client.gateway.order_entry.fills == ROUNDS * BATCH, "not every order traded"
        print(f"{statistics.median(times[0] / times[at] for times in rounds):4.0%}  {name}")
        client.gateway.close()


if __name__ == "__main__":
    main()
