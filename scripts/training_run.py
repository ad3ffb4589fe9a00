"""Typical traffic, which setup.py plays so that GCC can see which of the order path's branches are common.

It changes only how the code is laid out and inlined. Code that it never reaches is optimised as usual.
"""

import os
import random
import tempfile
from datetime import UTC, datetime

from tickgate.config.scenario_spec import ScenarioSpec
from tickgate.config.settings import Settings
from tickgate.engine.model.prices import DOLLAR, NICKEL
from tickgate.gateway.fix.writer import frame
from tickgate.gateway.logs import configure_logging
from tickgate.gateway.scenarios.player import Scenarios
from tickgate.gateway.session.receiver import Receiver
from tickgate.gateway.venue import Venue

SECURITIES = [
    {"symbol": f"S{number}", "group": group} for number, group in enumerate(["C", "G1", "G2", "G3"])
]
HANDLINGS = [""] * 12 + ["59=3|", "9303=B|", "9303=P|", "9479=I|", "111=100|", "18=R|", "18=M|"]
TURNS = 800
LATE_IN_THE_DAY = 300_000  # Ids and sequence numbers start here, since most are written with many digits.


class Client:
    def __init__(self, venue: Venue, name: str, version: bytes, luck: random.Random) -> None:
        self._venue, self._name, self._version, self._luck = venue, name, version, luck
        self._number = 0
        self._sent: list[tuple[int, str]] = []
        with venue.turn():
            self._link = venue.registry.open_link(name, self._discard_output, lambda: False)
        self._receiver = Receiver(venue.registry, self._link)
        self.send([self._message("A", "98=0|108=0|")])
        self._number = LATE_IN_THE_DAY
        with venue.turn():
            venue.registry.sessions[name].renumber(self._number + 1, 2 * self._number)

    def send(self, messages: list[bytes]) -> None:
        self._link.feed(b"".join(messages))
        with self._venue.turn():
            self._receiver.work(len(messages) + 1)

    def order(self, symbol: str, side: int, price: float, handling: str = "") -> bytes:
        terms = f"55={symbol}|54={side}|40=2|"
        self._sent.append((self._number + 1, terms))
        return self._request("D", f"21=1|{terms}38=100|44={price:.2f}|47=A|{handling or '59=0|'}")

    def any_request(self) -> bytes:
        luck = self._luck
        if luck.random() < 0.5 or len(self._sent) < 100:
            side, behind = luck.randint(1, 2), luck.randint(-1, 8) / 20
            price = 10 - behind if side == 1 else 10.1 + behind
            return self.order(luck.choice(SECURITIES)["symbol"], side, price, luck.choice(HANDLINGS))
        name, terms = self._sent.pop(-luck.randint(1, 100))
        if luck.random() < 0.6:
            return self._request("F", f"41={self._cl_ord_id(name)}|{terms[:-5]}38=100|")
        self._sent.append((self._number + 1, terms))
        change = luck.choice(["38=200|", "38=50|", f"44={9.5 if '54=1' in terms else 10.5:.2f}|"])
        return self._request("G", f"41={self._cl_ord_id(name)}|{terms}{change}")

    def _request(self, msg_type: str, body: str) -> bytes:
        return self._message(msg_type, f"11={self._cl_ord_id(self._number + 1)}|{body}60={now()}|")

    def _cl_ord_id(self, number: int) -> str:
        return f"{self._name[0]}{number:014}"

    def _message(self, msg_type: str, body: str) -> bytes:
        self._number += 1
        text = f"35={msg_type}|34={self._number}|49={self._name}|56=EDGA|52={now()}|{body}"
        return frame(self._version, text.replace("|", "\x01").encode())

    def _discard_output(self) -> None:
        self._link.take_output()


def now() -> str:
    return datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def play(venue: Venue, luck: random.Random, name: str) -> None:
    clients = [Client(venue, f"{name}{version}", f"FIX.4.{version}".encode(), luck) for version in (2, 4)]
    for _ in range(TURNS):
        symbol, client = luck.choice(SECURITIES)["symbol"], luck.choice(clients)
        bid, ask = 10 * DOLLAR - luck.choice([0, 0, NICKEL]), 10 * DOLLAR + luck.choice([2, 2, 3]) * NICKEL
        with venue.turn():
            venue.publish(venue.exchange.set_quote(symbol, luck.choice(["ARCA", "NYSE"]), bid, 100, ask, 100))
        if luck.random() < 0.5:
            client.send([client.any_request() for _ in range(luck.choice([1, 40]))])
        else:
            client.send([client.order(symbol, 1 + number % 2, 10.05) for number in range(40)])
    if venue.exchange.trades.next_id < TURNS:
        raise SystemExit("the training run hardly traded")


def main() -> None:
    with tempfile.TemporaryDirectory() as data, open(os.devnull, "w") as nowhere:
        configure_logging(nowhere)
        venue = Venue(Settings.model_validate({"securities": SECURITIES, "data": data}))
        state = venue.exchange.state
        state.next_order_id = state.next_event_id = state.next_time_priority = LATE_IN_THE_DAY
        play(venue, random.Random(1), "FIRM")
        with venue.turn():
            scenarios = Scenarios(venue)
            for field in ("Account", "ClOrdID", "Symbol", "Price"):
                scenarios.add(ScenarioSpec.model_validate({"match": {field: "99"}, "steps": []}))
        play(venue, random.Random(2), "DESK")
        venue.close()


if __name__ == "__main__":
    main()
