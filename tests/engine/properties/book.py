"""The invariants of the book, between commands."""

from itertools import product

from tickgate.engine.model.terms import Peg, Retail

from .commands import PENNY, increment
from .trades import require


def check_book(market):
    """Yields the name of each hard case that the book is in."""
    for name, order in market.orders.items():
        require(not order.fleeting, "shares", f"{name} may not rest")
        check_increments(market, name, order)
        if order.ranked:
            check_rank(market, name, order)
    bid, offer = market.displayed(True), market.displayed(False)
    if 0 < offer <= bid:
        require(market.halted, "locked book", f"{bid} is displayed against {offer}")
        yield "displayed lock in a halt"
    yield from crossings(market)


def check_increments(market, name, order):
    quoted = [order.display, order.asked.stop_price]
    if order.asked.retail is Retail.RPI:
        require(order.limit % (PENNY // 10) == 0, "increment", f"{name} is not priced in $0.001")
    else:
        quoted.append(order.limit)
    for price in quoted:
        require(price % increment(market.group, price) == 0, "increment", f"{name} is priced at {price}")


def check_rank(market, name, order):
    where = f"{name} ranks at {order.ranked}"
    require(not order.beyond(order.ranked, order.limit), "limit", where)
    require(not order.display or not order.beyond(order.display, order.ranked), "limit", where)
    band = market.upper_band if order.buy else market.lower_band
    require(not order.beyond(order.ranked, band), "band", where)
    if order.beyond(order.ranked, market.away(not order.buy)):
        require(order.ranked == order.display, "trade-through", where)
    if market.restricts(order) and not market.keeps_short_price(order):
        require(order.ranked > market.national(True, doubting=True), "short sale", where)


def crossings(market):
    """Ranked prices stay crossed only where a rule bars the trade."""
    ranked = [order for order in market.orders.values() if order.ranked]
    bids, offers = ([order for order in ranked if order.buy == buy] for buy in (True, False))
    bars = set()
    for bid, offer in product(bids, offers):
        if bid.ranked > offer.ranked:
            bar = "halt" if market.halted else bar_on(market, bid) or bar_on(market, offer)
            require(bar, "missed trade", bid.terms.name, offer.terms.name)
            bars.add(f"crossed ranks: {bar}")
    return bars


def bar_on(market, order):
    if order.asked.min_qty:
        return "MinQty"
    if order.asked.retail is Retail.RPI or order.asked.peg is Peg.SUPPLEMENTAL:
        return "never removes"
    if market.group == "G3" and order.ranked in market.away_prices(True) | market.away_prices(False):
        return "Trade-at"
    displayed = market.displayed(not order.buy)
    if order.ranked != order.display and displayed and not order.beyond(displayed, order.ranked):
        return "locked book"
    return None
