"""A long cancel goes a slice a turn, and nobody can see it half done."""

import pytest

from tests.gateway.in_process import Line, open_venue
from tests.support import stamp
from tickgate.gateway.dialect.sliced_work import SLICE

ORDERS = 4 * SLICE


def order(name, symbol, side=1):
    return f"11={name}|55={symbol}|54={side}|38=1|40=2|44=10.00|47=A|60={stamp()}"


def log_on(venue, sender):
    line = Line(venue, sender, "FIX.4.4")
    line.send("A", "98=0|108=0")
    return line


@pytest.fixture
def venue():
    venue = open_venue(session_defaults={"dialect": "standard"})
    yield venue
    venue.close()


@pytest.fixture
def owner(venue):
    line = log_on(venue, "OWNER")
    for number in range(ORDERS):
        line.send("D", order(number, "ZXZZT"))
    return line


def finish(venue, *lines):
    while venue.has_sliced_work:
        venue.tick()
    for line in lines:
        line.feed(b"")


def test_others_trade_on_but_cannot_meet_the_orders_of_a_client_that_has_gone(venue, owner):
    bystander, seller = log_on(venue, "BYSTANDER"), log_on(venue, "SELLER")
    with venue.turn():
        owner.link.close("gone")
    assert [m[150] for m in bystander.send("D", order("elsewhere", "ZVZZT"))] == ["0"]
    assert seller.send("D", order("s", "ZXZZT", side=2)) == []
    assert 0 < venue.exchange.members["OWNER"].open_orders < ORDERS
    finish(venue, seller)
    assert [m[150] for m in seller.read()] == ["0"]
    assert (venue.exchange.members["OWNER"].open_orders, venue.exchange.trades.next_id) == (0, 1)


def test_a_mass_cancel_is_answered_whole_before_the_clients_next_request(venue, owner):
    owner.send("D", order("kept", "ZVZZT"))
    replies = owner.send("q", f"11=m|530=1|55=ZXZZT|60={stamp()}") + owner.send("1", "112=after")
    finish(venue, owner)
    first, *cancels, last = replies + owner.read()
    assert (first[35], first[533], last[112]) == ("r", str(ORDERS), "after")
    assert [m[11] for m in cancels] == [str(number) for number in range(ORDERS)]


def test_a_mass_status_lets_others_trade_and_is_answered_whole(venue, owner):
    bystander = log_on(venue, "BYSTANDER")
    replies = owner.send("AF", "584=all|585=7")
    assert [m[150] for m in bystander.send("D", order("elsewhere", "ZVZZT"))] == ["0"]
    replies += owner.read()
    assert 0 < len(replies) < ORDERS
    replies += owner.send("F", "11=late|41=0")
    finish(venue, owner)
    *reports, cancel = replies + owner.read()
    assert [m[11] for m in reports] == [str(number) for number in range(ORDERS)]
    assert {(m[150], m[39], m[584], m[911]) for m in reports} == {("I", "0", "all", str(ORDERS))}
    assert [m for m in reports if 912 in m] == [reports[-1]]
    assert (cancel[11], cancel[150]) == ("late", "4")
