"""Orders that are accepted, and kept out of the book."""

from tickgate.engine.model.events import Kind
from tickgate.engine.model.terms import Side

from ..mirrored_market import BY_REQUEST, SYMBOL, on


def acknowledge(market, name, shares, price):
    exchange = market.engine
    events = exchange.acknowledge(exchange.member("ONE"), market.terms(name, Side.BUY, shares, price))
    market.orders[name] = exchange.order(events[0].order_id)
    return [event.kind for event in events]


@on("edga", "G3")
def test_it_passes_the_usual_checks_and_never_meets_the_book(market):
    market.sell("s", 100, "10.00")
    assert acknowledge(market, "bad", 100, "10.01") == [Kind.REJECTED]
    assert acknowledge(market, "b", 100, "10.00") == [Kind.ACCEPTED]
    assert market.replace("b", "b2", 300, "10.05") == []
    assert market.replace("b2", "b3", 200, "10.05") == []
    assert market.sell("s2", 100, "9.95") == []
    assert market.queue() == []
    assert market.tell(market.engine.force_fill(market.orders["b"], 50, 0)) == ["b3 fill 50 10.05"]
    assert market.orders["b"].leaves == 150
    assert market.cancel("b") == ["b3 cancelled USER"]


@on("edga", "C", mirror=False)
def test_it_expires_and_obeys_a_change_of_group(market):
    market.clock("12:00")
    acknowledge(market, "penny", 100, "10.01")
    acknowledge(market, "nickel", 100, "10.00")
    assert market.regroup("G1") == ["penny cancelled RULE"]
    assert market.clock("16:00") == ["nickel cancelled EXPIRED"]


@on("edga", "C", mirror=False)
def test_it_stays_out_of_the_book_after_a_restart(market):
    acknowledge(market, "b", 100, "10.00")
    restored = market.restarted()
    assert [order.terms.cl_ord_id for order in restored.open_orders(restored.members["ONE"])] == ["b"]
    assert restored.book(SYMBOL).bids.orders() == []


@on("edga", "C", mirror=False)
def test_cancelling_many_skips_those_that_have_closed(market):
    for name in "abc":
        market.buy(name, 100, "10.00")
    market.sell("s", 100, "10.00")
    events = market.engine.cancel_orders([market.orders["a"], market.orders["c"]], BY_REQUEST)
    assert (market.tell(events), market.queue()) == (["c cancelled USER"], ["b"])


@on("edga", "C", mirror=False)
def test_an_exec_id_with_no_event_is_never_given_again(market):
    taken = market.engine.take_event_id()
    market.engine.commit()
    assert market.restarted().take_event_id() > taken
    market.buy("b", 100, "10.00")
    assert market.orders["b"].last_event.id > taken
