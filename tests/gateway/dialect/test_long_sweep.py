"""An order that meets a great many others goes a slice a turn, and ends as it would have in one."""

import pytest

from tests.gateway.in_process import Line, open_venue
from tests.support import frame, stamp
from tickgate.gateway.dialect.sliced_work import TRADES_A_SLICE

ORDERS = 5 * TRADES_A_SLICE
MORE_ORDERS = 8 * TRADES_A_SLICE  # For a test that takes more turns.
DEFAULTS = {"dialect": "standard"}


def order(name, side=1, shares=1, symbol="ZXZZT"):
    return f"11={name}|55={symbol}|54={side}|38={shares}|40=2|44=10.00|47=A|60={stamp()}"


def log_on(venue, sender):
    line = Line(venue, sender, "FIX.4.4")
    line.send("A", "98=0|108=0")
    return line


def rest(venue, sender, count):
    line = log_on(venue, sender)
    header = f"35=D|49={sender}|56=EDGA|52={stamp()}"
    line.feed(b"".join(frame(f"{header}|34={n + 2}|{order(n)}|", line.version) for n in range(count)))
    line.next_out += count
    line.output = b""
    return line


def finish(venue, *lines):
    while venue.has_sliced_work:
        venue.tick()
    for line in lines:
        line.feed(b"")


def book(venue):
    security = venue.exchange.securities["ZXZZT"]
    return [(each.terms.cl_ord_id, each.leaves) for buy in (True, False) for each in security.orders(buy)]


@pytest.fixture
def venue():
    venue = open_venue(session_defaults=DEFAULTS)
    yield venue
    venue.close()


def test_others_trade_elsewhere_and_those_involved_wait(venue):
    buyer = rest(venue, "BUYER", MORE_ORDERS)
    seller, bystander, rival = (log_on(venue, name) for name in ("SELLER", "BYSTANDER", "RIVAL"))
    replies = seller.send("D", order("s", 2, MORE_ORDERS + 7))
    assert [m[150] for m in bystander.send("D", order("elsewhere", symbol="ZVZZT"))] == ["0"]
    assert rival.send("D", order("r", shares=2)) == []
    bought = buyer.send("F", f"11=late|41={MORE_ORDERS - 1}")
    replies += seller.send("1", "112=after")
    assert venue.has_sliced_work
    finish(venue, seller, buyer, rival)
    acknowledgement, *fills, heartbeat, rivals_fill = replies + seller.read()
    assert (acknowledgement[150], heartbeat[112], rivals_fill[32]) == ("0", "after", "2")
    assert [int(m[14]) for m in fills] == list(range(1, MORE_ORDERS + 1))
    *fills, too_late = bought + buyer.read()
    assert ([int(m[11]) for m in fills], too_late[35]) == (list(range(MORE_ORDERS)), "9")
    assert book(venue) == [("s", 5)]


def test_a_replace_that_sweeps_goes_in_slices_too(venue):
    rest(venue, "BUYER", MORE_ORDERS)
    seller, bystander = log_on(venue, "SELLER"), log_on(venue, "BYSTANDER")
    seller.send("D", order("s", 2, MORE_ORDERS + 7).replace("10.00", "10.01"))
    replies = seller.send("G", "41=s|" + order("lower", 2, MORE_ORDERS + 7))
    assert [m[150] for m in bystander.send("D", order("elsewhere", symbol="ZVZZT"))] == ["0"]
    assert venue.has_sliced_work
    finish(venue, seller)
    replaced, *fills = replies + seller.read()
    assert (replaced[150], replaced[41]) == ("5", "s")
    assert [(m[11], int(m[14])) for m in fills] == [("lower", n) for n in range(1, MORE_ORDERS + 1)]
    assert book(venue) == [("lower", 7)]


def test_a_logout_is_answered_after_the_fills_that_came_before_it(venue):
    buyer = rest(venue, "BUYER", ORDERS)
    log_on(venue, "SELLER").send("D", order("s", 2, ORDERS))
    replies = buyer.send("5")
    finish(venue, buyer)
    assert [m[35] for m in replies + buyer.read()] == ["8"] * ORDERS + ["5"]


@pytest.mark.parametrize(
    ("leaver", "shares", "left"),
    [
        ("SELLER", ORDERS + 9, []),
        ("MANY", ORDERS - 9, [("0", 1), ("1", 1)]),
        ("FEW", ORDERS + 1, []),
    ],
)
def test_cancel_on_disconnect_comes_after_the_order(venue, leaver, shares, left):
    lines = {
        "MANY": rest(venue, "MANY", ORDERS),
        "FEW": rest(venue, "FEW", 2),
        "SELLER": log_on(venue, "SELLER"),
    }
    lines["SELLER"].send("D", order("s", 2, shares))
    with venue.turn():
        lines[leaver].link.close("gone")
    assert venue.has_sliced_work
    finish(venue)
    assert venue.exchange.members["SELLER"].find("s").filled == min(shares, ORDERS + 2)
    assert (book(venue), venue.exchange.members[leaver].open_orders) == (left, 0)


def test_a_reset_lets_the_order_finish(venue):
    rest(venue, "BUYER", ORDERS)
    seller = log_on(venue, "SELLER")
    seller.send("D", order("s", 2, ORDERS + 1))
    venue.reset(keep_sessions=True)
    last = seller.read()[-1]
    assert (last[150], last[14], venue.has_sliced_work) == ("4", str(ORDERS), False)


def test_a_subscriber_hears_of_each_trade_once(venue):
    rest(venue, "BUYER", ORDERS)
    watcher = log_on(venue, "WATCHER")
    watcher.send("V", "262=m|263=1|264=0|265=1|267=1|269=2|146=1|55=ZXZZT")
    log_on(venue, "SELLER").send("D", order("s", 2, ORDERS))
    finish(venue)
    assert sum(int(m[268]) for m in watcher.read()) == ORDERS


def test_a_slice_that_fails_is_undone_and_the_rest_is_cancelled(venue):
    rest(venue, "BUYER", ORDERS)
    rest(venue, "BROKEN", 1)
    seller = log_on(venue, "SELLER")
    replies = seller.send("D", order("s", 2, ORDERS + 1))
    # With None for a drop copy, any report of this client's order raises.
    venue.order_entry.router.participants["BROKEN"].copies.append(None)
    finish(venue)
    *_, fill, cancel = replies + seller.read()
    assert (fill[14], cancel[14], cancel[150]) == (str(ORDERS), str(ORDERS), "4")
    assert "internal error" in cancel[58]
    assert (book(venue), venue.exchange.trades.next_id) == ([("0", 1)], ORDERS + 1)


def test_a_restart_finishes_the_order(tmp_path):
    venue = open_venue(session_defaults=DEFAULTS, data=tmp_path)
    rest(venue, "BUYER", ORDERS)
    log_on(venue, "SELLER").send("D", order("s", 2, ORDERS + 3))
    assert venue.has_sliced_work
    venue.close()
    for _ in range(2):
        venue = open_venue(session_defaults=DEFAULTS, data=tmp_path)
        try:
            assert (book(venue), venue.exchange.trades.next_id) == ([("s", 3)], ORDERS + 1)
            assert venue.registry.sessions["SELLER"].next_out == ORDERS + 3  # After a Logon and the ack.
        finally:
            venue.close()


def test_the_national_best_bid_follows_the_book_between_slices(venue):
    buyer, watcher = log_on(venue, "BUYER"), log_on(venue, "WATCHER")
    buyer.send("D", order("best", shares=100).replace("10.00", "10.05"))
    rest(venue, "OTHER", ORDERS)
    watcher.send("V", "262=m|263=1|264=1|265=0|267=1|269=0|146=1|55=ZXZZT|207=NBBO")
    log_on(venue, "SELLER").send("D", order("s", 2, ORDERS))
    finish(venue)
    assert {float(m.get(270, 0)) for m in watcher.read()} == {10}
