"""What a command costs does not grow with the orders that it leaves alone. Cost is counted in calls."""

import sys

import pytest

from tickgate.engine.matching import cascade
from tickgate.engine.model.terms import Display, Peg, Routing, Side

from ..mirrored_market import HIDDEN, IOC, MAKER_TAKER, POST_ONLY, ROUTABLE, MirroredMarket

LONG = 24
PARTIAL = {"routing": Routing.PARTIAL_POST_ONLY, "max_remove_pct": 25}

pytestmark = pytest.mark.skipif(
    not cascade.__file__.endswith(".py"), reason="calls in compiled code cannot be counted"
)


def count_calls(action):
    counted = []
    sys.setprofile(lambda frame, event, _: counted.append(event))
    try:
        action()
    finally:
        sys.setprofile(None)
    return counted.count("call")


def new_market(rulebook="edga", group="none"):
    market = MirroredMarket(rulebook, group, False, MAKER_TAKER)
    market.quote("10.00", "10.20")
    return market


def assert_no_growth(resting, command, setting=new_market, then=lambda _: None):
    """`resting` sends the nth of the orders that rest, nearly all of which must stay."""

    def calls(size):
        market = setting()
        for number in range(size):
            resting(market, number)
        then(market)
        for _ in range(3):  # These sort the queue.
            command(market)
        count = count_calls(lambda: command(market))
        assert market.book.open_count >= 0.9 * size
        return count

    assert calls(10 * LONG) <= 1.2 * calls(LONG)


def buys(**order):
    return lambda market, number: market.buy(f"b{number}", **{"shares": 200} | order)


def sell(shares, price, **handling):
    return lambda market: market.sell(f"s{market.engine.next_order_id}", shares, price, **handling)


def quotes(*series):
    return lambda market: [market.quote(*quote) for quote in series]


def dollars(cents):
    return f"{cents / 100:.2f}"


ALL_ALIKE = {
    "Post Only": (buys(price="10.05", **HIDDEN), sell(100, "10.05", **POST_ONLY)),
    "discretion": (buys(price="10.00", discretion="0.10"), sell(100, "10.05")),
    "Supplemental Pegs": (buys(peg=Peg.SUPPLEMENTAL), sell(100, "10.00", **ROUTABLE)),
    "MinQty": (buys(price="10.10", min_qty=200, **HIDDEN), sell(100, "10.05", min_qty=100, **HIDDEN)),
    "Aggressive": (buys(price="10.10", routing=Routing.AGGRESSIVE), quotes(("10.00", "10.10"))),
    "pegs at their limit": (
        buys(price="10.00", peg=Peg.PRIMARY),
        quotes(("10.00", "10.00"), ("10.10", "10.20")),
    ),
    "slid": (buys(price="10.30"), quotes(("10.00", "10.10"), ("10.00", "10.11"))),
}


@pytest.mark.parametrize("shape", ALL_ALIKE)
def test_a_queue_of_like_orders(shape):
    assert_no_growth(*ALL_ALIKE[shape])


def test_all_or_none_orders_whose_sizes_interleave_are_each_looked_at_and_not_each_pair():
    def calls_for_each(size):
        market = new_market()
        for number in range(size):
            market.buy(f"b{number}", 100 + 2 * number, "10.10", min_qty=1000, **HIDDEN)
            market.sell(f"a{number}", 101 + 2 * number, "10.05", min_qty=1000, **HIDDEN)
        return count_calls(lambda: sell(99, "10.05", min_qty=99, **HIDDEN)(market)) / size

    assert calls_for_each(100) <= 1.2 * calls_for_each(20)


def test_a_partial_post_only_order_does_not_count_a_better_priced_queue_that_it_has_passed():
    def command(market):
        market.buy("at its limit", 25, "10.05", **HIDDEN)
        assert market.sell("s", 100, "10.05", **PARTIAL, **IOC)[0] == "at its limit fill 25 10.05"

    assert_no_growth(buys(price="10.10", min_qty=200, **HIDDEN), command, lambda: new_market("bzx"))


# Each has a peg, a quote under which it is accepted, and then two between which it stays where it is.
PEGS_THAT_STAY = {
    "Supplemental, beyond their limits": (
        Peg.SUPPLEMENTAL,
        ("10.00", "10.20"),
        (None, "10.20"),
        ("10.00", "10.20"),
    ),
    "Primary, with no NBB": (Peg.PRIMARY, ("10.00", "10.20"), (None, "10.20"), (None, "10.21")),
    "Primary, in a crossed market": (Peg.PRIMARY, ("10.00", "10.20"), ("10.10", "10.05"), ("10.10", "10.06")),
    "no-lock, locked and crossed": (
        Peg.MIDPOINT_NO_LOCK,
        ("10.00", "10.20"),
        ("10.10", "10.10"),
        ("10.10", "10.05"),
    ),
    "Alternate, crossed": (
        Peg.ALTERNATE_MIDPOINT,
        ("10.00", "10.20"),
        ("10.10", "10.05"),
        ("10.10", "10.06"),
    ),
    "Market Maker, with no NBB": (Peg.MARKET_MAKER, ("4.00", "10.20"), (None, "10.20"), (None, "10.21")),
    "Market Maker, at rest": (Peg.MARKET_MAKER, ("4.00", "10.20"), ("4.00", "10.20"), ("4.00", "10.21")),
}


@pytest.mark.parametrize("restricted", [False, True], ids=["buys", "restricted short sales"])
@pytest.mark.parametrize("shape", PEGS_THAT_STAY)
def test_pegs_whose_limits_all_differ(shape, restricted):
    peg, on_entry, *later = PEGS_THAT_STAY[shape]

    def setting():
        market = MirroredMarket("edga", "none", restricted, MAKER_TAKER)
        market.status(short_sale_restricted=restricted)
        market.quote(*on_entry)
        return market

    def resting(market, number):
        side = Side.SELL_SHORT if restricted else Side.BUY
        market.send(f"b{number}", side, 100, dollars(990 - number), peg=peg)

    assert_no_growth(resting, quotes(*later), setting)


def test_a_non_displayed_queue_whose_midpoint_gives_way_to_an_equal_away_offer():
    series = quotes(("10.05", "10.15"), ("10.20", "10.10"))
    assert_no_growth(buys(price="10.20", **HIDDEN), series, lambda: new_market("edga", "G3"))


def test_a_queue_of_which_only_the_ends_move():
    def resting(market, number):
        if number == 0:
            market.buy("first", 100, "10.30", **HIDDEN)
        market.buy(f"b{number}", 100, "10.30", display=Display.PRICE_ADJUST)

    series = quotes(("10.00", "10.19"), ("10.00", "10.20"))
    assert_no_growth(resting, series, then=lambda market: market.buy("last", 100, "10.30", **HIDDEN))


def test_slides_that_are_cancelled_on_widening_do_not_each_visit_every_min_qty():
    def calls_for_each(size):
        market = MirroredMarket("bzx", "G3", False, MAKER_TAKER)
        market.quote("10.00", "10.10")
        for number in range(size):
            market.buy(f"b{number}", 100, "10.10")
            market.sell(f"s{number}", 1000, "10.10", min_qty=200 + number, **HIDDEN)
        count = count_calls(lambda: market.quote("10.05", "10.15"))
        assert market.book.open_count == size
        return count / size

    assert calls_for_each(10 * LONG) <= 1.2 * calls_for_each(LONG)
