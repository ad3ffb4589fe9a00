"""A seeded market: several venues quoting each security around a price that wanders but stays near.

The same seed and securities give the same rows, whatever the speed. With `take` the price also heads for
our best displayed order when that is near: left to chance, one order in ten at the touch would wait 40 s.
"""

from collections import deque
from hashlib import blake2b
from itertools import islice
from typing import Final, final

from librt.strings import read_u32_le

from ..config.tables import FeedSettings
from ..engine.book.side import BookSide
from ..engine.model.prices import NO_PRICE, PRICE_CEILING
from ..engine.model.reason import Cause, Reason
from ..engine.model.terms import MAX_QUANTITY, Instructions, OrderType, Routing, Side, Terms, TimeInForce
from .publisher import RELEASED, QuotePublisher
from .quoted_security import QuotedSecurity
from .source import Source
from .times import SECOND

MOVE_CHANCE: Final = 0.3
WANDER: Final = 6  # Increments either side of the starting price.
NEAR: Final = 5  # With `take`, how many increments the price will go out of its way to meet an order.
FURTHEST: Final = 8  # But never further than this from the starting price.
BEHIND: Final = [0, 0, 0, 1, 1, 2]  # How many increments a venue stands behind the inside price.
FEWEST_LOTS: Final = 10
MOST_LOTS: Final = 50
TAKER_CHANCE: Final = 0.25
RESTING_ORDERS: Final = 8  # In each security.
ORDER_PREFIX: Final = "FEED-"
RATE: Final = 20  # Rows a second.
RATE_ON_THE_DAYS_CLOCK: Final = 1  # A jump of that clock plays every row on the way.
QUOTED: Final = "synthetic"  # The kind, in the store, of each QuotedSecurity.
BOOK_ONLY: Final = Instructions(routing=Routing.BOOK_ONLY)
_DIGEST_SIZE: Final = 64
WITHDRAWN: Final = Reason(Cause.USER, "The feed withdrew its background order")


@final
class _Draws:
    """One row's random numbers, from 0 up to 1. To hash is much quicker than to seed a `Random`."""

    def __init__(self, seed: int, row: int) -> None:
        self.seed: Final = seed
        self._digest = b"%d %d" % (seed, row)
        self._read = _DIGEST_SIZE

    def next(self) -> float:
        if self._read == _DIGEST_SIZE:
            self._digest, self._read = blake2b(self._digest).digest(), 0
        self._read += 4
        return int(read_u32_le(self._digest, self._read - 4)) / 2.0**32


@final
class Synthetic(Source):
    def __init__(self, settings: FeedSettings, publisher: QuotePublisher) -> None:
        super().__init__(publisher)
        self._settings: Final = settings
        ours = [venue.name for venue in publisher.market.venues.values() if settings.every_venue]
        self._venues: Final = list(dict.fromkeys([*settings.venues, *ours]))
        self._chosen: Final = set(settings.symbols)
        rate = settings.rate or (RATE if publisher.market.day is None else RATE_ON_THE_DAYS_CLOCK)
        self._interval: Final = round(SECOND / rate)
        # One draw picks a row's kind: these are the upper ends of each kind's share of 0 to 1.
        self._locked: Final[float] = settings.locked
        self._crossed: Final[float] = self._locked + settings.crossed
        self._one_sided: Final[float] = self._crossed + settings.one_sided
        self._halts: Final[float] = self._one_sided + settings.halts
        self._orders: Final[float] = self._halts + settings.orders
        self._draws = _Draws(settings.seed, 0)
        self._start_over(0, 0)

    def _start_over(self, origin: int, now: int) -> None:
        self._origin = origin
        self._quoted: list[QuotedSecurity] = []
        self._securities_seen = 0
        self._halted: deque[QuotedSecurity] = deque()  # The first to end comes first.
        self._row = 0
        self.last_time, self.next_time = now, self._row_after(now)
        self.ended, self.error = False, None

    def restart(self) -> None:
        self._start_over(0, 0)
        self._clear_earlier_run()
        self._open_new_securities({})

    def follow_day(self, origin: int, resumed_at: int | None) -> None:
        self._start_over(origin, resumed_at or origin)
        store = self.publisher.gateway.store
        if resumed_at is None:
            store.forget(QUOTED)
        self._open_new_securities(store.kept(QUOTED, QuotedSecurity))
        self._halted += sorted(
            [each for each in self._quoted if each.halted_until], key=lambda each: each.halted_until
        )

    def _row_after(self, time: int) -> int:
        return time + self._interval - (time - self._origin) % self._interval

    def _keep(self, quoted: QuotedSecurity) -> None:
        """On the day's clock, a restart must go on with the same rows."""
        if self._origin:
            self.publisher.gateway.store.keep(QUOTED, quoted.symbol, quoted)

    def play(self) -> None:
        market = self.publisher.market
        if market.day is not None and market.day.phase == "closed":
            self.next_time = self._row_after(max(self.last_time, market.next_due - 1))
            return
        self.next_time += self._interval
        self._row = (self.last_time - self._origin) // self._interval
        if len(market.securities) != self._securities_seen:
            self._open_new_securities({})
        while self._halted and self._halted[0].halted_until <= self.last_time:
            self._end_halt(self._halted[0])
        if not self._quoted:
            return
        # Securities take turns, so a quote that routing has used up is back within a known time.
        place = self._row % len(self._quoted)
        quoted = self._quoted[place]
        self._seed()
        if quoted.symbol in self.publisher.released:
            self.publisher.skip(RELEASED, quoted.symbol)
            return
        if (
            market.securities[quoted.symbol].books[0].policy.increment(quoted.home * quoted.increment)
            != quoted.increment
        ):
            self.release(quoted.symbol)  # It has a new group or tick.
            self._quoted[place] = self._open(quoted.symbol)
        else:
            self._play_row(quoted)
            self._keep(quoted)
        self.publisher.applied += 1

    def release(self, symbol: str) -> None:
        super().release(symbol)
        for quoted in self._quoted:
            if quoted.symbol == symbol:
                self._cancel_orders(quoted, quoted.orders)
                self._end_halt(quoted)

    def _seed(self) -> None:
        """Each row has a seed of its own, so none depends on how many draws came before it."""
        self._draws = _Draws(self._draws.seed, self._row)

    def _clear_earlier_run(self) -> None:
        """A recovered exchange still has the feed's orders, and halts that would never end."""
        market = self.publisher.market
        for order_id in sorted(
            order.id
            for order in market.open_orders(market.house())
            if order.terms.cl_ord_id.startswith(ORDER_PREFIX)
        ):
            self._cancel(order_id)
        if self._settings.halts:
            for symbol, security in market.securities.items():
                if security.halted and self._feeds(symbol):
                    self.publisher.gateway.publish(market.end_halt(symbol))

    def _feeds(self, symbol: str) -> bool:
        return symbol not in self.publisher.released and (not self._chosen or symbol in self._chosen)

    def _draw(self) -> float:
        return self._draws.next()

    def _below(self, count: int) -> int:
        return int(self._draw() * count)

    def _open_new_securities(self, kept: dict[str, QuotedSecurity]) -> None:
        securities = self.publisher.market.securities
        self._seed()
        for symbol in list(islice(securities, self._securities_seen, None)):
            if symbol in kept or self._feeds(symbol):
                self._quoted.append(kept.get(symbol) or self._open(symbol))
        self._securities_seen = len(securities)

    def _open(self, symbol: str) -> QuotedSecurity:
        security = self.publisher.market.securities[symbol]
        price = (security.day.previous_close if security.day else 0) or self._settings.price
        increment, venues = security.books[0].policy.increment(price), len(self._venues)
        home = max(1, min(price // increment, PRICE_CEILING // increment - 2 * WANDER))
        quoted = QuotedSecurity(symbol, increment, home, home, [home] * venues, [home + 1] * venues, [])
        self._publish_all(quoted)
        self._keep(quoted)
        return quoted

    def _play_row(self, quoted: QuotedSecurity) -> None:
        if quoted.disturbed:
            self._publish_all(quoted)
        draw = self._draw()
        if draw >= self._orders:
            self._requote(quoted)
        elif draw < self._crossed:
            self._lock(quoted, 0 if draw < self._locked else 1)
        elif draw < self._one_sided:
            self._drop_a_side(quoted)
        elif draw < self._halts:
            self._halt(quoted)
        else:
            self._send_order(quoted)

    def _requote(self, quoted: QuotedSecurity) -> None:
        if self._draw() < MOVE_CHANCE:
            # The further the level has strayed, the likelier its next move is back.
            falls = self._below(2 * WANDER) < WANDER + quoted.level - quoted.home
            goal = self._level_that_takes(quoted) if self.publisher.take else 0
            if not goal:
                quoted.level = max(1, quoted.level + (-1 if falls else 1))
            elif goal != quoted.level:
                quoted.level += 1 if goal > quoted.level else -1
        venue = self._below(len(self._venues))
        bid = max(1, quoted.level - BEHIND[self._below(len(BEHIND))])
        ask = quoted.level + 1 + BEHIND[self._below(len(BEHIND))]
        for other in range(len(self._venues)):
            if other != venue and bid >= quoted.asks[other]:
                bid = quoted.asks[other] - 1
            if other != venue and ask <= quoted.bids[other]:
                ask = quoted.bids[other] + 1
        quoted.bids[venue] = bid
        quoted.asks[venue] = ask
        if quoted.orders:
            overtaken = [
                order
                for order in quoted.orders
                if (order[2] >= ask if order[1] is Side.BUY else order[2] <= bid)
            ]
            self._cancel_orders(quoted, overtaken)
        self._publish(quoted, venue, bid, ask)

    def _level_that_takes(self, quoted: QuotedSecurity) -> int:
        """The nearest level at which a venue's quote would lock one of our displayed orders, or 0."""
        security = self.publisher.market.securities[quoted.symbol]
        goal, distance = 0, NEAR + 1
        for side in [side for book in security.books for side in (book.bids, book.asks)]:
            if price := _best_displayed(side):
                level = price // quoted.increment - 1 if side.buy else -(-price // quoted.increment)
                if (
                    level > 0
                    and abs(level - quoted.home) <= FURTHEST
                    and abs(level - quoted.level) < distance
                ):
                    goal, distance = level, abs(level - quoted.level)
        return goal

    def _lock(self, quoted: QuotedSecurity, through: int) -> None:
        """The venue with the worst offer bids at the best one, or through it."""
        venue = quoted.asks.index(max(quoted.asks))
        bid = min(quoted.asks) + through
        self._publish(quoted, venue, bid, quoted.asks[venue] if len(self._venues) == 1 else bid + 1)
        quoted.disturbed = True

    def _drop_a_side(self, quoted: QuotedSecurity) -> None:
        drop_bids = self._below(2) == 0
        for venue in range(len(self._venues)):
            self._publish(
                quoted,
                venue,
                NO_PRICE if drop_bids else quoted.bids[venue],
                quoted.asks[venue] if drop_bids else NO_PRICE,
            )
        quoted.disturbed = True

    def _publish_all(self, quoted: QuotedSecurity) -> None:
        for venue in range(len(self._venues)):
            self._publish(quoted, venue, quoted.bids[venue], quoted.asks[venue])
        quoted.disturbed = False

    def _publish(self, quoted: QuotedSecurity, venue: int, bid: int, ask: int) -> None:
        self.publisher.quote(
            quoted.symbol,
            self._venues[venue],
            bid * quoted.increment,
            self._size(quoted) if bid else 0,
            ask * quoted.increment,
            self._size(quoted) if ask else 0,
            self.publisher.take,
        )

    def _size(self, quoted: QuotedSecurity) -> int:
        return self._lots(quoted, FEWEST_LOTS, MOST_LOTS)

    def _lots(self, quoted: QuotedSecurity, fewest: int, most: int) -> int:
        return self.publisher.market.securities[quoted.symbol].round_lot * (
            fewest + self._below(most - fewest + 1)
        )

    def _halt(self, quoted: QuotedSecurity) -> None:
        if not quoted.halted_until and not self.publisher.market.securities[quoted.symbol].halted:
            self.publisher.gateway.publish(self.publisher.market.begin_halt(quoted.symbol))
            quoted.halted_until = self.last_time + round(self._settings.halt_seconds * SECOND)
            self._halted.append(quoted)

    def _end_halt(self, quoted: QuotedSecurity) -> None:
        if quoted.halted_until:
            self._halted.remove(quoted)
            self.publisher.gateway.publish(self.publisher.market.end_halt(quoted.symbol))
            quoted.halted_until = 0
            self._keep(quoted)

    def _send_order(self, quoted: QuotedSecurity) -> None:
        """Most join our book at or behind the away quote. The rest take what our book has inside it."""
        side = Side.BUY if self._below(2) == 0 else Side.SELL
        takes = self._draw() < TAKER_CHANCE
        behind = 0 if takes else BEHIND[self._below(len(BEHIND))]
        at_the_bid = (side is Side.BUY) != takes
        price = max(1, max(quoted.bids) - behind) if at_the_bid else min(quoted.asks) + behind
        terms = Terms(
            f"{ORDER_PREFIX}{self._row}",
            quoted.symbol,
            side,
            min(self._lots(quoted, 1, 5), MAX_QUANTITY),
            price * quoted.increment,
            OrderType.LIMIT,
            TimeInForce.IOC if takes else TimeInForce.DAY,
            BOOK_ONLY,
        )
        market = self.publisher.market
        if market.securities[quoted.symbol].halted:
            return
        events = market.submit(market.house(), terms)
        self.publisher.gateway.publish(events)
        if not takes:
            quoted.orders.append((events[0].order_id, side, price))
            self._cancel_orders(quoted, quoted.orders[:-RESTING_ORDERS])

    def _cancel_orders(self, quoted: QuotedSecurity, orders: list[tuple[int, Side, int]]) -> None:
        quoted.orders = [order for order in quoted.orders if order not in orders]
        for order_id, _, _ in orders:
            self._cancel(order_id)

    def _cancel(self, order_id: int) -> None:
        market = self.publisher.market
        order = market.order(order_id)
        if order is not None and order.leaves:
            self.publisher.gateway.publish(market.cancel(order, WITHDRAWN))


def _best_displayed(side: BookSide) -> int:
    """The best price at which more is displayed than stands for the feed's own quote."""
    for price, _, shares in side.depth.rows(2):
        if shares != sum(order.leaves for order in side.quote_orders if order.real_display_price == price):
            return price
    return NO_PRICE
