from tickgate.engine.model.terms import Side

from ..mirrored_market import on


@on("edga", "none", mirror=False)
def test_a_subscriber_learns_only_the_prices_that_changed(market):
    depth = market.book.bids.depth
    for name, price in (("a", "10.00"), ("b", "9.99"), ("c", "9.98")):
        market.buy(name, 100, price)
    depth.changed = set()
    market.buy("d", 50, "9.98")
    market.cancel("a")
    assert depth.take_changes() == [(market.price("10.00"), []), (market.price("9.98"), [("", 150)])]
    assert (depth.take_changes(), depth.protected_row()[1]) == ([], 100)
    market.engine.submit(market.engine.house(), market.terms("", Side.BUY, 100, "10.01"))
    depth.take_changes()
    market.engine.rollback()
    assert dict(depth.take_changes())[market.price("10.01")] == []
