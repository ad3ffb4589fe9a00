"""Follows a recording, and raises Violation at the first invariant that it breaks."""

from collections import Counter

from tickgate.engine.events import Kind, Liquidity
from tickgate.engine.terms import Retail

from .commands import PENNY, Quote, Regroup, Replace, SetClock, Status, Submit, increment
from .picture import Order, Picture
from .trades import Trade, check_bounds, require


def check(recording):
    """Returns how often each hard case came up."""
    checker = Checker()
    for command, reports in recording:
        if reports is not None:
            checker.step(command, reports)
    return checker.seen


def check_same(first, second):
    for (command, reports), (_, again) in zip(first, second, strict=True):
        require(reports == again, "same output", command, reports, again)


class Checker:
    def __init__(self):
        self.market = Picture()
        self.seen = Counter()

    def step(self, command, reports):
        market = self.market
        for order in market.orders.values():
            order.shown_before = order.shown
            order.arriving = not order.ranked
        self.take_in(command)
        pending = iter(reports)
        for report in pending:
            market.pass_time(report.time)
            if report.kind is Kind.FILLED and report.liquidity is not Liquidity.ROUTED:
                other = next((later for later in pending if later.kind is not Kind.NOTED), None)
                self.trade(report, other, reports)
            else:
                self.follow(command, report)
        if isinstance(command, SetClock):
            market.pass_time(command.time)
        self.check_book()

    def take_in(self, command):
        market = self.market
        match command:
            case Quote():
                market.set_quote(command)
            case Status(changes):
                vars(market).update(changes)
            case Regroup(group):
                market.set_group(group)
            case SetClock(time) if market.now is None:
                market.now = time

    def follow(self, command, report):
        market = self.market
        self.seen[f"{report.kind.name} {report.cause.name}".lower().removesuffix(" none")] += 1
        if report.kind is Kind.REJECTED:
            return
        if report.kind is Kind.ACCEPTED:
            require(isinstance(command, Submit), "shares", "an order that nobody sent", report)
            nbbo = market.national(True), market.national(False)
            require((report.nbb, report.nbo) == nbbo, "NBBO", f"it is {nbbo}", report)
            market.orders[report.name] = Order(command)
        order = self.order(report)
        if report.kind is Kind.FILLED:
            self.route(order, report)
        elif report.kind is Kind.CANCELLED:
            order.leaves = 0
        elif report.kind is Kind.DECREMENTED:
            require(0 < report.leaves < order.leaves, "shares", "a cut that is none", report)
            order.leaves = report.leaves
        elif report.kind is Kind.REPLACED:
            require(isinstance(command, Replace), "shares", "a replace that nobody sent", report)
            self.replace(order, command.order)
        # A stop order, or one that waited for its hours, tells in a note where it has come to rest.
        is_release = report.kind is Kind.NOTED and not order.ranked
        if report.kind in (Kind.ACCEPTED, Kind.REPLACED, Kind.REPRICED, Kind.SLID) or is_release:
            order.stand(report.price, report.display_price)
        self.reconcile(order, report)

    def order(self, report):
        require(report.name in self.market.orders, "shares", "the order is not open", report)
        return self.market.orders[report.name]

    def replace(self, order, terms):
        leaves = terms.quantity - order.filled
        if (terms.limit, terms.order_type) != (order.terms.limit, order.terms.order_type) or leaves > order.leaves:
            order.arriving = True
            order.shown = order.shown_before = 0
        order.amend(terms)
        order.leaves = leaves

    def reconcile(self, order, report):
        totals = order.leaves, order.filled, order.notional
        require((report.leaves, report.filled, report.notional) == totals, "shares", f"not {totals}", report)
        order.shown = min(order.shown, order.leaves)
        if not order.leaves:
            del self.market.orders[report.name]

    def fill(self, order, report):
        require(0 < report.shares <= order.leaves, "shares", f"{order.leaves} were open", report)
        order.leaves -= report.shares
        order.filled += report.shares
        order.notional += report.shares * report.price

    def route(self, order, report):
        market = self.market
        check_bounds(market, order, report)
        require(report.price == market.away(not order.buy), "trade-through", "not the best quote", report)
        quote = market.quotes[report.venue][not order.buy]
        require(report.price == quote[0] and report.shares <= quote[1], "shares", f"quoted {quote}", report)
        quote[1] -= report.shares
        self.fill(order, report)
        self.seen["routed on arrival" if order.arriving else "routed while resting"] += 1

    def trade(self, first, second, reports):
        require(second is not None and second.kind is Kind.FILLED, "shares", "a one-sided trade", first)
        added, removed = sorted((first, second), key=lambda report: report.liquidity)
        maker, taker = self.order(added), self.order(removed)
        halves = [(report.trade_id, report.shares, report.price) for report in (added, removed)]
        paired = (added.liquidity, removed.liquidity) == (Liquidity.ADDED, Liquidity.REMOVED)
        require(paired and maker.buy != taker.buy and halves[0] == halves[1], "shares", added, removed)
        self.seen.update(Trade(self.market, maker, taker, removed, reports).check())
        self.market.last_sale = added.price
        maker.shown = max(0, maker.shown - added.shares)
        maker.shown_before = max(0, maker.shown_before - added.shares)
        if not taker.arriving:
            taker.shown = max(0, taker.shown - added.shares)
        for order, report in ((maker, added), (taker, removed)):
            self.fill(order, report)
            self.reconcile(order, report)

    def check_book(self):
        market = self.market
        for name, order in market.orders.items():
            self.check_prices(name, order)
            require(not order.fleeting, "shares", f"{name} may not rest")
        bid, offer = market.displayed(True), market.displayed(False)
        if 0 < offer <= bid:
            require(market.halted, "locked book", f"{bid} is displayed against {offer}")
            self.seen["displayed lock in a halt"] += 1

    def check_prices(self, name, order):
        group = self.market.group
        quoted = [order.display, order.asked.stop_price]
        if order.asked.retail is Retail.RPI:
            require(order.limit % (PENNY // 10) == 0, "increment", f"{name} is not priced in $0.001")
        else:
            quoted.append(order.limit)
        for price in quoted:
            require(price % increment(group, price) == 0, "increment", f"{name} is priced at {price}")
        for price in filter(None, (order.ranked, order.display)):
            require(not order.beyond(price, order.limit), "limit", f"{name} stands at {price}")
