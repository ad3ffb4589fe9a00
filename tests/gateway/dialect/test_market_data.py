"""Market data over FIX."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from tests.support import SECURITIES

CONFIG = SECURITIES + '[session_defaults]\nmpid = "MMID"\n'
ALL_TYPES = "267=3|269=0|269=1|269=2"


def entries(pairs, first_tag):
    found = []
    for tag, value in pairs:
        if tag == first_tag:
            found.append({})
        if found:
            found[-1][tag] = value
    return found


class Watcher:
    """Rebuilds one book from W and X."""

    def __init__(self, peer):
        self.peer, self.depth, self.prints = peer, {}, []

    def catch_up(self):
        self.peer.send("1", "112=mark")
        while (message := self.peer.receive())[35] != "0":
            if message[35] == "W":
                self.depth = {}
            for entry in entries(self.peer.pairs, 269 if message[35] == "W" else 279):
                self.apply(entry, entry.get(279, "0"))

    def apply(self, entry, action):
        level = (entry[269], Decimal(entry[270]), entry.get(282))
        if entry[269] == "2":
            self.prints.append((Decimal(entry[270]), int(entry[271])))
            return
        assert (level in self.depth) == (action != "0")
        if action == "2":
            del self.depth[level]
        else:
            self.depth[level] = int(entry[271])


def displayed(book):
    depth = Counter()
    for side, orders in (("0", book["bids"]), ("1", book["asks"])):
        for order in orders:
            if order["display_price"]:
                depth[side, Decimal(order["display_price"]), order["attribution"]] += order[
                    "displayed_shares"
                ]
    return depth


@pytest.mark.parametrize(("symbol", "updates"), [("ZXZZT", 1), ("ZCZZT", 1), ("ZAZZT", 0)])
def test_a_client_can_rebuild_the_displayed_book(gateway, version, symbol, updates):
    luck = random.Random(7)
    trader, watcher = gateway.logon("TRADER"), Watcher(gateway.logon("WATCHER", version))
    watcher.peer.send("V", f"262=r|263=1|264=0|265={updates}|{ALL_TYPES}|146=1|55={symbol}")
    watcher.catch_up()
    kinds = [
        "9303=B",
        "9303=B",
        "9479=I",
        "111=100|9303=B",
        "18=M",
        "9732=Y|9303=B",
        "9479=M|9303=B",
        "9303=R",
    ]
    hidden_seen = 0
    for step in range(150):
        if step % 10 == 0:
            bid = 9.8 + 0.05 * luck.randrange(6)
            gateway.quote(symbol, f"{bid:.2f}", f"{bid + 0.05 * luck.randint(1, 5):.2f}")
        price, target = f"{9.7 + 0.05 * luck.randrange(13):.2f}", f"o{luck.randint(1, step + 1)}"
        size = luck.choice([50, 100, 300])
        trader.order(f"55={symbol}|54={luck.randint(1, 2)}|38={size}|44={price}|{luck.choice(kinds)}")
        trader.send(luck.choice("FG"), f"11=c{step}|41={target}|44={price}")
        trader.drain()
        watcher.catch_up()
        book = gateway.get(f"/books/{symbol}")
        assert watcher.depth == displayed(book)
        hidden_seen += any(order["leaves"] > order["displayed_shares"] for order in book["bids"])
    ours = [trade for trade in reversed(gateway.get("/trades", limit=1000)) if not trade["venue"]]
    assert watcher.prints == [(Decimal(trade["price"]), trade["quantity"]) for trade in ours]
    assert hidden_seen and ours


def test_non_displayed_interest_causes_no_message(gateway):
    peer = gateway.logon()
    peer.send("V", "262=r|263=1|146=1|55=ZVZZT")
    peer.expect("35=W|262=r|55=ZVZZT|268=0")
    gateway.house("buy", 100, "10.00", displayed=False)
    assert peer.drain() == []


def test_depth_snapshots_and_unsubscribing(gateway):
    peer = gateway.logon()
    for price in ("10.00", "9.99"):
        gateway.house("buy", 100, price)
    peer.send("V", "262=once|263=0|264=0|146=1|55=ZVZZT")
    peer.expect("35=W|268=2")
    peer.send("V", "262=top|263=1|264=1|267=1|269=0|146=1|55=ZVZZT")
    peer.expect("35=W|268=1|270=10.00")
    gateway.house("buy", 100, "9.98")
    gateway.house("sell", 100, "11.00")
    peer.send("V", "262=top|263=2")
    assert peer.drain() == []
    gateway.house("buy", 100, "10.01")
    assert peer.drain() == []


def test_a_subscription_survives_a_reset_that_keeps_sessions(gateway):
    peer = gateway.logon()
    gateway.house("buy", 100, "10.00")
    peer.send("V", "262=r|263=1|146=1|55=ZVZZT")
    peer.expect("35=W|268=1")
    gateway.call("POST", "/reset", {"keep_sessions": True})
    peer.expect("35=X|279=2|270=10.00")
    gateway.house("sell", 100, "10.00")
    peer.expect("35=X|279=0|269=1")


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("262=b|263=1|146=2|55=ZVZZT|55=NOPE", "0"),
        ("262=a|263=1|146=1|55=ZVZZT", "1"),
        ("262=b|263=1|264=-1|146=1|55=ZVZZT", "5"),
        ("262=b|263=1|266=N|146=1|55=ZVZZT", "7"),
        ("262=b|263=1|267=1|269=4|146=1|55=ZVZZT", "8"),
        ("262=b|263=2", None),
    ],
)
def test_refusals(gateway, version, body, reason):
    peer = gateway.logon(version=version)
    peer.send("V", "262=a|263=1|146=1|55=ZAZZT")
    peer.expect("35=W")
    peer.send("V", body)
    assert [(m[35], m.get(281)) for m in peer.drain()] == [("Y", reason)]


def test_a_test_request_is_a_barrier_for_market_data_too(gateway):
    peer = gateway.logon()
    peer.send("V", "262=r|263=1|146=1|55=ZVZZT")
    peer.expect("35=W")
    peer.socket.sendall(peer.encode("D", peer.order_body()) + peer.encode("1", "112=barrier"))
    assert [peer.receive()[35] for _ in range(3)] == ["8", "X", "0"]


def test_the_nbbo_names_the_venue_of_each_side(gateway, version):
    def increments():
        peer.expect("35=X")
        return [(each[279], each[270], each.get(271), each[275]) for each in entries(peer.pairs, 279)]

    gateway.quote("ZVZZT", "10.00", "10.10", venue="NYSE")
    gateway.quote("ZVZZT", "10.00", "10.20", venue="ARCA", bid_size=300)
    peer = gateway.logon(version=version)
    peer.send("V", "262=n|263=1|264=1|267=2|269=0|269=1|146=1|55=ZVZZT|207=NBBO")
    peer.expect("35=W|55=ZVZZT|207=NBBO|268=2")
    sides = [(each[270], each[271], each[275]) for each in entries(peer.pairs, 269)]
    assert sides == [("10.00", "300", "ARCA"), ("10.10", "100", "NYSE")]
    gateway.house("buy", 50, "10.05")
    assert peer.drain() == []  # An odd lot sets no NBB.
    gateway.house("buy", 60, "10.05")
    assert increments() == [("2", "10.00", None, "ARCA"), ("0", "10.05", "110", "EDGA")]
    gateway.quote("ZVZZT", "10.00", "10.10", venue="NYSE", ask_size=200)
    assert increments() == [("1", "10.10", "200", "NYSE")]


@pytest.fixture
def market(local):
    gateway = local(venues=["edga", "byx"], away_venues=["ARCA"])
    gateway.quote("ZVZZT", "9.90", "10.10", venue="ARCA")
    gateway.quote("ZVZZT", "9.80", "10.20", venue="NYSE")
    gateway.house("buy", 200, "9.95", venue="BYXX")
    gateway.house("buy", 100, "9.94", venue="BYXX")
    gateway.house("buy", 300, "9.93")
    return gateway


@pytest.mark.parametrize(
    ("target", "view", "bids"),
    [
        ("EDGA", "BYXX", ["9.95 200 BYXX"]),
        ("EDGA", "ARCA", ["9.90 100 ARCA"]),
        ("EDGA", "NBBO", ["9.95 200 BYXX"]),
        ("EDGA", "SIP", ["9.95 200 BYXX", "9.93 300 EDGA", "9.90 100 ARCA", "9.80 100 NYSE"]),
        ("EDGA", "NYSE", ["9.93 300 None"]),  # No client can log on there.
        ("BYXX", "BYXX", ["9.95 200 None", "9.94 100 None"]),
        ("ARCA", "X", ["9.90 100 ARCA"]),
    ],
)
def test_security_exchange_chooses_the_view(market, target, view, bids):
    peer = market.logon(target=target)
    peer.send("V", f"262=r|263=0|267=1|269=0|146=1|55=ZVZZT|207={view}")
    peer.expect("35=W")
    assert [f"{each[270]} {each[271]} {each.get(275)}" for each in entries(peer.pairs, 269)] == bids


@pytest.mark.parametrize(
    ("view", "printed"),
    [
        ("SIP", ["9.95 BYXX", "10.10 ARCA", "10.01 None"]),
        ("NBBO", ["9.95 BYXX", "10.10 ARCA", "10.01 None"]),
        ("BYXX", ["9.95 BYXX"]),
        ("EDGA", []),
    ],
)
def test_the_tape_has_every_venues_trades_and_the_feeds(market, view, printed):
    peer, trader = market.logon(), market.logon("TRADER")
    peer.send("V", f"262=r|263=1|267=1|269=2|146=1|55=ZVZZT|207={view}")
    peer.expect("35=W|268=0")
    trader.order("54=2|44=9.95")
    trader.order("44=10.10")
    with market.core.turn:
        market.core.turn.publish(market.core.market.set_status("ZVZZT", last_sale=1_001_000, last_size=50))
    assert [f"{message[270]} {message.get(275)}" for message in peer.drain()] == printed


def test_a_drop_copy_follows_its_sender_on_every_venue(local):
    sessions = [{"sender": "BROKER1"}, {"sender": "COPY", "drop_copy_of": ["BROKER1"]}]
    gateway = local(venues=["edga", "byx"], sessions=sessions)
    copy = gateway.logon("COPY")
    for venue in ("EDGA", "BYXX"):
        gateway.house("sell", 100, "10.00", venue=venue)
        gateway.logon(target=venue).order()
        copy.expect(f"115=BROKER1|39=2|375={venue}")
