"""Long queues are sorted into cohorts. No order in one may be overlooked."""

from tickgate.engine.model.terms import Display, Peg, Routing, Sweep

from ..mirrored_market import HIDDEN, IOC, on

LONG = 40


def queue(send, prefix, count, shares, price, **handling):
    for number in range(count):
        send(f"{prefix}{number}", shares, price, **handling)


@on("edga", "none")
def test_an_incoming_order_finds_the_few_that_suit_it_in_time_order(market):
    for number in range(2 * LONG):
        min_qty = {30: 100, 50: 0, 70: 100}.get(number, 1000)
        market.buy(f"b{number}", 1000 if min_qty == 1000 else 100, "10.00", min_qty=min_qty, **HIDDEN)
    market.buy("worse", 100, "9.99")
    market.cancel("b50")
    fills = ["b30 fill 100 10.00", "b70 fill 100 10.00", "worse fill 100 9.99"]
    assert market.sell("s", 300, "9.99", **IOC) == fills


@on("edga", "none")
def test_among_min_qtys_that_all_differ_an_order_finds_the_one_that_it_just_meets(market):
    for number in range(LONG):
        market.buy(f"b{number}", 1000, "10.00", min_qty=500 - number, **HIDDEN)
    assert market.sell("short", 500 - LONG, "10.00", **HIDDEN) == []
    assert market.sell("s", 501 - LONG, "10.00", **IOC) == [f"b{LONG - 1} fill {501 - LONG} 10.00"]


@on("edga", "none")
def test_a_min_qty_that_shrinks_lets_its_order_out_of_its_cohort(market):
    queue(market.buy, "b", LONG, 1000, "10.10", min_qty=1000, **HIDDEN)
    queue(market.sell, "s", LONG, 100, "10.00", min_qty=100, **HIDDEN)
    assert market.replace("b25", "small", 100, "10.10") == ["small fill 100 10.10"]
    assert market.orders["s0"].filled == 100


@on("edga", "none")
def test_discretion_goes_by_time_however_far_each_order_reaches(market):
    for number in range(LONG):
        market.buy(f"b{number}", 100, "9.95", discretion=("0.10", "0.05", "0.02")[number % 3])
    assert market.sell("s", 400, "10.00") == [f"b{number} fill 100 10.00" for number in (0, 1, 3, 4)]


@on("edga", "none")
def test_a_quote_moves_the_one_order_in_a_long_queue_that_follows_it(market):
    market.quote("10.00", "10.10")
    queue(market.buy, "early", LONG, 100, "10.20", display=Display.PRICE_ADJUST)
    market.buy("slid", 100, "10.20")
    queue(market.buy, "late", LONG, 100, "10.20", display=Display.PRICE_ADJUST)
    for offer, ranked in (("10.09", "10.09"), ("10.10", "10.10"), ("10.05", "10.09")):
        market.quote("10.00", offer)
        assert market.rests("slid") == (ranked, "10.09")


@on("edga", "none")
def test_among_all_or_none_orders_of_every_size_the_one_equal_pair_trades(market):
    market.quote("9.80", "10.10")
    for number in range(10 * LONG):
        market.buy(f"b{number}", 100 + 2 * number, min_qty=1000, peg=Peg.MIDPOINT)
        market.sell(f"s{number}", 101 + 2 * number, "10.00", min_qty=1000, **HIDDEN)
    assert market.quote("10.00", "10.10") == []
    assert market.replace("s300", "even", 700, "10.00") == ["even fill 700 10.00"]
    assert market.orders["b300"].filled == 700


@on("bzx", "none")
def test_the_first_partial_post_only_order_that_is_large_enough_removes(market):
    market.quote("10.00", "10.20")
    market.sell("s", 100, "10.05", **HIDDEN)
    partial = {"peg": Peg.PRIMARY, "routing": Routing.PARTIAL_POST_ONLY, "max_remove_pct": 30}
    for number in range(LONG):
        market.buy(f"b{number}", 300 + number, **partial)
    assert market.quote("10.05", "10.20") == ["s fill 100 10.05"]
    assert market.orders["b34"].filled == 100


@on("bzx", "G3", mirror=False)
def test_of_the_sells_that_no_displayed_order_blocks_the_one_that_suits_the_oldest_bid_goes_first(market):
    market.quote("10.00", "10.20")  # Trade-at keeps all of these apart, until the bid goes.
    for shares in (200, 300, 400):
        market.buy(f"b{shares}", shares, "10.00", min_qty=shares, **HIDDEN)
    for shares in (400, 300):
        market.sell(f"s{shares}", shares, "10.00", min_qty=shares, **HIDDEN)
    market.sell("displayed", 10, "10.00", sweep=Sweep.TRADE_AT_ISO)
    market.sell("blocked", 200, "10.00", min_qty=200, **HIDDEN)
    assert market.quote("9.90", "10.20") == ["b300 fill 300 10.00", "b400 fill 400 10.00"]
