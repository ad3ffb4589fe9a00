import pytest

from tickgate.engine.model.reason import Cause, Refusal
from tickgate.engine.model.terms import OrderType, Peg, SelfTrade, Side

from ..mirrored_market import on

anywhere = on("edga", "none,G3")


@pytest.mark.parametrize(
    ("shares", "price", "changes", "keeps"),
    [(100, "10.00", {}, True), (200, "10.00", {"max_floor": 50}, True), (300, "10.00", {}, False)],
)
@anywhere
def test_which_changes_keep_priority(market, shares, price, changes, keeps):
    market.buy("b", 200, "10.00")
    market.buy("other", 200, "10.00")
    market.replace("b", "new", shares, price, **changes)
    assert market.queue() == (["new", "other"] if keeps else ["other", "new"])
    assert market.find("b") is market.find("new")


@anywhere
def test_the_new_quantity_counts_what_has_filled(market):
    market.buy("b", 100, "10.00")
    market.sell("s", 40, "10.00")
    market.replace("b", "b2", 80, "10.05")
    assert market.orders["b2"].leaves == 40
    assert market.replace("b2", "b3", 40, "10.05") == ["b2 cancelled USER"]
    with pytest.raises(Refusal) as refusal:
        market.replace("b3", "b4", 100, "10.05")
    assert refusal.value.reason.cause is Cause.TOO_LATE


@anywhere
def test_a_new_max_floor_starts_at_the_next_reload_and_zero_is_ignored(market):
    market.buy("b", 900, "10.00", max_floor=100)
    market.replace("b", "b2", 900, "10.00", max_floor=300)
    market.replace("b2", "b3", 800, "10.00", max_floor=0)
    assert market.orders["b"].displayed_shares == 100
    market.sell("s", 100, "10.00")
    assert market.orders["b"].displayed_shares == 300


@on("edga", "none")
def test_the_book_is_repriced_before_the_order_comes_back(market):
    market.quote("9.80", "10.20")
    market.buy("b", 100, "10.00")
    market.sell("peg", 100, peg=Peg.MIDPOINT)
    assert market.replace("b", "b2", 100, "10.01") == ["peg fill 100 10.00"]


@anywhere
def test_limit_to_market_and_stop_to_stop_limit(market):
    market.sell("s", 200, "10.10")
    market.buy("b", 100, "10.00")
    assert market.replace("b", "b2", 100, None, kind=OrderType.MARKET) == ["s fill 100 10.10"]
    market.buy("stop", 100, kind=OrderType.STOP, stop_price="10.50")
    market.replace("stop", "stop2", 100, "10.05", kind=OrderType.STOP_LIMIT)
    market.replace("stop2", "stop3", 100, "10.05", stop_price="10.20")
    market.status(last_sale=market.price("10.20"))
    assert market.rests("stop3") == ("10.05", "10.05")


@on("edga", "none", mirror=False)
def test_a_sell_that_becomes_a_short_sale_faces_the_restriction(market):
    market.quote("10.00", "10.10")
    market.status(short_sale_restricted=True)
    market.sell("s", 100, "10.00")
    market.replace("s", "short", 100, "10.00", side=Side.SELL_SHORT)
    assert market.rests("short") == ("10.01", "10.01")


@pytest.mark.parametrize(
    ("name", "shares", "price", "changes", "words"),
    [
        ("new", 100, "10.001", {}, "Price"),
        ("new", 0, "10.00", {}, "OrderQty"),
        ("new", 100, "10.00", {"side": Side.SELL}, "Side"),
        ("new", 100, "10.00", {"kind": OrderType.STOP_LIMIT, "stop_price": "10.00"}, "OrdType"),
        ("other", 50, "10.00", {}, "ClOrdID"),
        ("b", 200, "10.00", {}, "ClOrdID"),
        ("b", 50, "10.05", {}, "ClOrdID"),
    ],
)
@on("edga", "none", mirror=False)
def test_a_refused_replace_changes_nothing(market, name, shares, price, changes, words):
    market.buy("b", 100, "10.00")
    market.buy("other", 100, "10.00")
    with pytest.raises(Refusal, match=words):
        market.replace("b", name, shares, price, **changes)
    assert market.replace("b", "b", 99, "10.00") == []
    assert market.queue() == ["b", "other"]


@pytest.mark.parametrize(
    ("mode", "quantity"), [(SelfTrade.DECREMENT, 200), (SelfTrade.DECREMENT_LEAVES, 300)]
)
@anywhere
def test_shares_that_self_trade_prevention_cut_do_not_come_back(market, mode, quantity):
    market.buy("b", 300, "10.00", self_trade=mode)
    market.sell("s", 100, "10.00", self_trade=mode)
    market.replace("b", "b2", quantity, "10.05")
    assert market.orders["b"].leaves == 200
    assert market.replace("b2", "b3", quantity - 199, "10.05") == []
    assert market.orders["b"].leaves == 1


@anywhere
def test_shares_that_a_broken_trade_took_do_not_come_back(market):
    market.buy("b", 300, "10.00")
    market.sell("s", 100, "10.00")
    market.engine.break_trade(market.engine.trades.get(1))
    market.replace("b", "b2", 350, "10.05")
    assert market.orders["b"].leaves == 250
    assert market.replace("b2", "b3", 100, "10.05") == ["b2 cancelled USER"]
