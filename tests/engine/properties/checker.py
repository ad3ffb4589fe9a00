"""Follows a recording, and raises Violation at the first invariant that it breaks."""

from collections import Counter

from tickgate.engine.model.events import Kind
from tickgate.engine.model.terms import TimeInForce
from tickgate.engine.model.trades import Liquidity

from .book import check_book
from .commands import Quote, Regroup, Replace, SetClock, Status, Submit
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
            order.arriving = False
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
        self.seen.update(check_book(market))
        for order in market.orders.values():
            if order.redisplayed:
                order.displayed_above_bid, order.redisplayed = order.display > market.away(True), False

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
            for bid, price in ((True, report.nbb), (False, report.nbo)):
                require(market.may_be_national(bid, price), "NBBO", market.national(bid, False), report)
            market.orders[report.name] = Order(command)
        order = self.order(report)
        if report.kind is Kind.FILLED:
            self.route(order, report)
        elif report.kind is Kind.CANCELLED:
            in_part = order.terms.time_in_force is TimeInForce.FOK and order.filled
            require(not in_part, "fill or kill", report)
            order.leaves = 0
        elif report.kind is Kind.DECREMENTED:
            require(0 < report.leaves < order.leaves, "shares", "a cut that is none", report)
            require(order.terms.time_in_force is not TimeInForce.FOK, "fill or kill", report)
            cut, order.leaves = order.leaves - report.leaves, report.leaves
            require(order.quantity - report.quantity in (0, cut), "shares", "a wrong OrderQty", report)
            order.quantity = report.quantity
        elif report.kind is Kind.REPLACED:
            require(isinstance(command, Replace), "shares", "a replace that nobody sent", report)
            self.replace(order, command.order)
        elif report.kind is Kind.NOTED:
            self.note(order, report)
        if report.kind in (Kind.ACCEPTED, Kind.REPLACED, Kind.REPRICED, Kind.SLID):
            order.stand(report.price, report.display_price)
        self.reconcile(order, report)

    def note(self, order, report):
        """Notes alone tell of a stop order, or one that waits for its hours, leaving or joining the book."""
        if report.text.startswith("No trade"):
            return
        order.arriving = not report.price
        if order.arriving:
            order.shown = 0
        order.stand(report.price, report.display_price)

    def order(self, report):
        require(report.name in self.market.orders, "shares", "the order is not open", report)
        return self.market.orders[report.name]

    def replace(self, order, terms):
        leaves, order.quantity = order.leaves + terms.quantity - order.quantity, terms.quantity
        order.redisplayed |= terms.side is not order.terms.side
        repriced = (terms.limit, terms.order_type) != (order.terms.limit, order.terms.order_type)
        if repriced or leaves > order.leaves:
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
        """The order that was there first is reported first, even when it converts and removes liquidity."""
        require(second is not None and second.kind is Kind.FILLED, "shares", "a one-sided trade", first)
        maker, taker = self.order(first), self.order(second)
        halves = [(report.trade_id, report.shares, report.price) for report in (first, second)]
        paired = {first.liquidity, second.liquidity} == {Liquidity.ADDED, Liquidity.REMOVED}
        require(paired and maker.buy != taker.buy and halves[0] == halves[1], "shares", first, second)
        self.seen.update(Trade(self.market, maker, taker, second, reports).check())
        self.market.last_sale = first.price
        maker.shown_before = max(0, maker.shown_before - maker.use_shown(first.shares, taker))
        if not taker.arriving:
            taker.use_shown(first.shares, maker)
        elif taker.asked.max_floor and taker.shown:
            taker.in_doubt += first.shares
        for order, report in ((maker, first), (taker, second)):
            self.fill(order, report)
            self.reconcile(order, report)
