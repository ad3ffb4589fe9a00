"""A smart order router on QuickFIX, which takes liquidity from several venues at once with ISOs.

    tickgate serve --venues edga,byx,bzx --set 'away_venues=["ARCA", "NSDQ", "NYSE"]'
    python examples/router.py --seconds 10

It has a session with each venue, follows every venue's quote over the first, and buys and sells in turn.
"""

import argparse
import itertools
import sys
import tempfile
import threading
import time
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import quickfix

SETTINGS = """
[DEFAULT]
ConnectionType=initiator
BeginString=FIX.4.2
SenderCompID={sender}
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
SocketNodelay=Y
StartTime=00:00:00
EndTime=00:00:00
HeartBtInt=30
ResetOnLogon=Y
DataDictionary={dictionary}
FileLogPath={logs}
"""
DICTIONARY = Path(sys.prefix, "share", "quickfix", "FIX42.xml")  # The stock one, which quickfix-py installs.
BUY, SELL = "1", "2"
BID, OFFER = "0", "1"
ISO, TRADE_AT_ISO = "f", "y"


class Quote(NamedTuple):
    venue: str
    price: Decimal
    shares: int


class Leg(NamedTuple):
    venue: str
    limit: Decimal
    shares: int
    exec_inst: str


def route(
    side: str, shares: int, limit: Decimal, home: str, quotes: list[Quote], trade_at: bool
) -> list[Leg]:
    """An ISO for the home venue, and a sweep of each protected quote that the ISO could pass over."""
    sign = 1 if side == BUY else -1
    legs = []
    for quote in quotes:
        margin = sign * (limit - quote.price)
        if quote.venue == home:
            # The sweeps are ISOs too, so they owe the home venue's quote its full size.
            shares = max(shares, quote.shares)
        elif margin > 0 or (trade_at and margin == 0):
            legs.append(Leg(quote.venue, quote.price, quote.shares, ISO))
    return [*legs, Leg(home, limit, shares, TRADE_AT_ISO if trade_at else ISO)]


class Router(quickfix.Application):
    """QuickFIX calls the methods with capitals in their names from its own thread."""

    def __init__(self, venues: list[str], symbol: str) -> None:
        super().__init__()
        self.venues, self.symbol = venues, symbol
        self.sessions: dict[str, quickfix.SessionID] = {}
        self.quotes: dict[str, list[Quote]] = {}  # By the side that would trade with them.
        self.is_ready = threading.Event()
        self.filled = 0
        self._logged_on: set[str] = set()
        self._ids = (f"{int(time.time()) % 86_400}-{number}" for number in itertools.count(1))

    def onCreate(self, session_id):
        self.sessions[session_id.getTargetCompID().getValue()] = session_id

    def onLogon(self, session_id):
        self._logged_on.add(session_id.getTargetCompID().getValue())
        if self._logged_on == set(self.venues):
            self.subscribe()

    def onLogout(self, session_id):
        pass

    def toAdmin(self, message, session_id):
        pass

    toApp = fromAdmin = toAdmin

    def fromApp(self, message, session_id):
        msg_type = message.getHeader().getField(35)
        if msg_type == "W":
            self.take_snapshot(message)
        elif msg_type == "8" and message.getField(150) in ("1", "2"):
            self.filled += int(message.getField(32))

    def subscribe(self) -> None:
        """SecurityExchange(207)=SIP asks for every venue's quote, and MDUpdateType(265)=0 for snapshots."""
        groups = [(267, {269: BID}), (267, {269: OFFER}), (146, {55: self.symbol, 207: "SIP"})]
        self.send(self.venues[0], "V", {262: next(self._ids), 263: "1", 264: "0", 265: "0"}, groups)

    def take_snapshot(self, snapshot) -> None:
        quotes: dict[str, list[Quote]] = {BUY: [], SELL: []}
        entry = quickfix.Group(268, 269)
        for number in range(int(snapshot.getField(268))):
            snapshot.getGroup(number + 1, entry)
            quote = Quote(entry.getField(275), Decimal(entry.getField(270)), int(entry.getField(271)))
            if quote.venue in self.venues:
                quotes[BUY if entry.getField(269) == OFFER else SELL].append(quote)
        self.quotes = quotes
        self.is_ready.set()

    def trade(self, side: str, shares: int, trade_at: bool) -> int:
        """Trade as far as the worst price that is quoted. Returns the number of orders that it took."""
        quotes = self.quotes[side]
        if not quotes:
            return 0
        limit = (max if side == BUY else min)(quote.price for quote in quotes)
        legs = route(side, shares, limit, self.venues[0], quotes, trade_at)
        for leg in legs:
            terms = {55: self.symbol, 54: side, 38: leg.shares, 40: "2", 44: leg.limit, 59: "3", 47: "A"}
            self.send(leg.venue, "D", {11: next(self._ids), 21: "1", 18: leg.exec_inst, **terms})
        return len(legs)

    def send(self, venue: str, msg_type: str, fields: dict, groups=()) -> None:
        message = quickfix.Message()
        message.getHeader().setField(35, msg_type)
        for tag, value in fields.items():
            message.setField(tag, str(value))
        for count_tag, members in groups:
            group = quickfix.Group(count_tag, next(iter(members)))
            for tag, value in members.items():
                group.setField(tag, value)
            message.addGroup(group)
        if msg_type == "D":
            message.setField(quickfix.TransactTime())
        quickfix.Session.sendToTarget(message, self.sessions[venue])


def run(router: Router, options: argparse.Namespace) -> None:
    if not router.is_ready.wait(30):
        sys.exit(f"no quotes: is `tickgate serve` listening on port {options.port}, with these venues?")
    sent = 0
    for side in itertools.islice(itertools.cycle([BUY, SELL]), round(options.seconds * options.rate)):
        sent += router.trade(side, 100, options.trade_at)
        time.sleep(1 / options.rate)
    print(f"Sent {sent} ISOs, which filled {router.filled} shares.")


def main() -> None:
    parser = argparse.ArgumentParser(description="Sweep tickgate's venues with ISOs.")
    parser.add_argument("--port", type=int, default=9878)
    parser.add_argument("--sender", default="ROUTER")
    parser.add_argument("--venues", default="EDGA,BYXX,BATS,ARCA,NSDQ,NYSE", help="CompIDs, its home first")
    parser.add_argument("--symbol", default="ZVZZT")
    parser.add_argument("--trade-at", action="store_true", help="the symbol is in Test Group Three")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--rate", type=float, default=5, help="sweeps a second")
    parser.add_argument("--logs", help="a folder for QuickFIX's message logs")
    options = parser.parse_args()
    venues = options.venues.split(",")
    with tempfile.TemporaryDirectory() as folder:
        path, logs = Path(folder, "router.cfg"), options.logs or folder
        shared = SETTINGS.format_map(vars(options) | {"dictionary": DICTIONARY, "logs": logs})
        path.write_text(shared + "".join(f"[SESSION]\nTargetCompID={venue}\n" for venue in venues))
        router, settings = Router(venues, options.symbol), quickfix.SessionSettings(str(path))
        store, log = quickfix.MemoryStoreFactory(), quickfix.FileLogFactory(settings)
        initiator = quickfix.SocketInitiator(router, store, settings, log)
        initiator.start()
        try:
            run(router, options)
        finally:
            initiator.stop()


if __name__ == "__main__":
    main()
