"""Random scripts. Prices crowd into a few increments, where the rules meet each other.

Each script uses only some of the features. One that used them all would seldom repeat the two or
three that a hard case needs.
"""

import random
from dataclasses import replace

from tickgate.engine.model.terms import (
    Attribution,
    Display,
    OrderType,
    Peg,
    Retail,
    Routing,
    SelfTrade,
    Side,
    Sweep,
    TimeInForce,
)

from .commands import (
    DAY,
    DOLLAR,
    FIRST_MIDNIGHT,
    GROUPS,
    HOUR,
    MINUTE,
    PENNY,
    Cancel,
    Quote,
    Regroup,
    Replace,
    SetClock,
    Status,
    Submit,
    increment,
)

MEMBERS = ("ONE", "TWO")
VENUES = ("ARCA", "NYSE", "NSDQ")
SIMULATED = ("EDGA", "BYXX", "BATS")
CENTRES = (10 * DOLLAR, 10 * DOLLAR, 10 * DOLLAR, 25 * DOLLAR, DOLLAR, DOLLAR // 2, DOLLAR // 10, 30)
SIZES = (30, 70, 100, 100, 100, 100, 200, 200, 300, 500)
SLIDES = [d for d in Display if Display.DEFAULT < d < Display.NON_DISPLAYED]
TIMES_IN_FORCE = [lasts for lasts in TimeInForce if lasts <= TimeInForce.PTD]
BOUNDARIES = [minutes * MINUTE for minutes in (360, 420, 480, 570, 585, 935, 960, 1020, 1200)]

# Each kind of order, and each instruction, is a method of Flow.
KINDS = (
    "market", "stop", "hidden", "sliding", "primary_peg", "market_peg", "midpoint_peg",
    "market_maker_peg", "supplemental_peg", "mdo", "rpi", "discretionary",
)  # fmt: skip
EXTRAS = (
    "immediate", "post_only", "routable", "aggressive", "sweep", "reserve", "min_qty",
    "self_trade", "retail", "block", "stray_price",
)  # fmt: skip
MARKETS = ("venues", "locked", "crossed", "one_sided", "halts", "bands", "short_sales", "hours", "regroups")
FEATURES = KINDS + EXTRAS + MARKETS
# Features that must come together for the rarest cases.
THEMES = (
    {"hidden", "sliding", "post_only"},
    {"hidden", "block", "reserve"},
    {"hidden", "sweep", "locked"},
    {"hidden", "rpi", "retail"},
    {"hidden", "midpoint_peg", "locked", "post_only"},
    {"hidden", "crossed", "venues"},
    {"market_peg", "aggressive", "post_only"},
    {"supplemental_peg", "routable"},
    {"mdo", "midpoint_peg", "discretionary"},
    {"market_maker_peg", "market", "one_sided"},
    {"halts", "sliding", "self_trade"},
    {"hours", "stop"},
)


class Flow:
    def __init__(self, seed, group, features=None):
        self.random = random.Random(seed)
        self.features = self.some_features() if features is None else features
        self.kinds = [getattr(self, kind) for kind in KINDS if kind in self.features]
        self.extras = [getattr(self, extra) for extra in EXTRAS if extra in self.features]
        self.group = group
        self.centre = self.random.choice(CENTRES)
        self.now = FIRST_MIDNIGHT + 6 * HOUR
        self.orders = []

    def some_features(self):
        share = self.random.choice((0.05, 0.05, 0.15, 0.3, 0.6))
        return self.random.choice(THEMES) | {feature for feature in FEATURES if self.chance(share)}

    def script(self, steps):
        commands = [Regroup(self.group, self.random.choice((1, 2))), self.quote()]
        if "hours" in self.features:
            commands.append(SetClock(self.now))
        return commands + [self.command() for _ in range(steps - len(commands))]

    def command(self):
        weights = {self.order: 50, self.quote: 22}
        if self.orders:
            weights |= {self.cancel: 10, self.replace: 7}
        for feature, make in (
            ("halts", self.halt),
            ("bands", self.band),
            ("short_sales", self.restriction),
            ("stop", self.last_sale),
            ("market_maker_peg", self.jump),
            ("hours", self.clock),
            ("regroups", self.regroup),
        ):
            if feature in self.features:
                weights[make] = 6 if feature == "hours" else 2
        return self.random.choices(list(weights), list(weights.values()))[0]()

    def chance(self, probability, feature=None):
        return (feature is None or feature in self.features) and self.random.random() < probability

    def price(self, steps):
        """The price that is so many increments from the centre, and above zero."""
        price = self.centre - self.centre % increment(self.group, self.centre)
        for _ in range(abs(steps)):
            price += increment(self.group, price) if steps > 0 else -increment(self.group, price - 1)
        return max(price, increment(self.group, 0))

    def near(self, reach=3):
        return self.price(self.random.randint(-reach, reach))

    def increments(self, low, high):
        return self.random.randint(low, high) * increment(self.group, self.centre)

    # The market

    def quote(self):
        low = self.random.randint(-3, 1)
        width = self.random.choice((1, 1, 2, 2, 3, 4))
        if self.chance(0.2, "locked"):
            width = 0
        elif self.chance(0.15, "crossed"):
            width = -self.random.choice((1, 1, 2, 7))
        bid, ask = (0 if self.chance(0.15, "one_sided") else self.price(at) for at in (low, low + width))
        venue = self.random.choice(VENUES) if "venues" in self.features else VENUES[0]
        return Quote(venue, bid, self.random.choice(SIZES), ask, self.random.choice(SIZES))

    def jump(self):
        """A move large enough to shift a Market Maker Peg."""
        self.centre = max(30, self.centre * self.random.choice((70, 97, 98, 102, 103, 140)) // 100)
        return self.quote()

    def halt(self):
        return Status({"halted": self.chance(0.35)})

    def band(self):
        if self.chance(0.25):
            return Status({"lower_band": 0, "upper_band": 0})
        low = self.random.randint(-5, 2)
        lower, upper = self.price(low), self.price(low + self.random.randint(1, 6))
        return Status({"lower_band": lower, "upper_band": upper + self.random.choice((0, 0, 10, PENNY))})

    def restriction(self):
        return Status({"short_sale_restricted": self.chance(0.7)})

    def last_sale(self):
        return Status({"last_sale": self.near()})

    def clock(self):
        midnight = self.now - (self.now - FIRST_MIDNIGHT) % DAY
        boundary = min(at for day in (0, DAY) for b in BOUNDARIES if (at := midnight + day + b) > self.now)
        self.now = self.random.choice((boundary, boundary, self.now + 10 * MINUTE, self.now + 2 * HOUR))
        return SetClock(self.now)

    def regroup(self):
        self.group = self.random.choice(GROUPS)
        return Regroup(self.group, self.random.choice((1, 2)))

    # Orders

    def order(self):
        side = self.random.choice((Side.BUY, Side.SELL))
        if side is Side.SELL and self.chance(0.6, "short_sales"):
            side = self.random.choice((Side.SELL_SHORT, Side.SELL_SHORT, Side.SELL_SHORT_EXEMPT))
        name, member = f"o{len(self.orders)}", self.random.choice(MEMBERS)
        order = Submit(name, member, side, self.random.choice(SIZES), self.near())
        order = handled(order, routing=Routing.BOOK_ONLY)
        if "hours" in self.features:
            order = self.timed(order)
        if self.kinds and self.chance(0.65):
            order = self.random.choice(self.kinds)(order)
        for extra in self.extras:
            if self.chance(min(0.3, 1.2 / len(self.extras))):
                order = extra(order)
        self.orders.append(order)
        return order

    def recent(self):
        return self.random.randrange(max(0, len(self.orders) - 10), len(self.orders))

    def cancel(self):
        return Cancel(self.orders[self.recent()].name)

    def replace(self):
        index = self.recent()
        order = self.orders[index]
        changes = [replace(order, quantity=self.random.choice(SIZES))] * 2
        if order.limit:
            changes += [replace(order, limit=self.near())] * 2
        if order.side is not Side.BUY and "short_sales" in self.features:
            changes.append(replace(order, side=self.random.choice(list(Side)[1:])))
        if "max_floor" in order.handling:
            changes.append(self.reserve(order))
        if "stop_price" in order.handling:
            changes.append(self.stop(order))
        elif "market" in self.features and "peg" not in order.handling:
            changes.append(self.market(order))
        self.orders[index] = self.random.choice(changes)
        return Replace(self.orders[index])

    def timed(self, order):
        lasts = self.random.choice(TIMES_IN_FORCE)
        if lasts in (TimeInForce.GTD, TimeInForce.PTD):
            order = handled(order, expire_time=self.now + self.random.choice((5, 60, 300, 900)) * MINUTE)
        return replace(order, time_in_force=lasts)

    def market(self, order):
        return replace(order, order_type=OrderType.MARKET, limit=0)

    def stop(self, order):
        order = handled(order, stop_price=self.near(2))
        if self.chance(0.4):
            return replace(order, order_type=OrderType.STOP, limit=0)
        return replace(order, order_type=OrderType.STOP_LIMIT, limit=self.near())

    def hidden(self, order):
        return handled(
            order, display=Display.HIDDEN_CANCEL_BACK if self.chance(0.15) else Display.NON_DISPLAYED
        )

    def sliding(self, order):
        display = self.random.choice([*SLIDES, Display.MULTIPLE_SLIDE])
        return handled(order, display=display, attribution=self.random.choice(list(Attribution)))

    def pegged(self, order, peg, **handling):
        return handled(replace(order, limit=0) if self.chance(0.5) else order, peg=peg, **handling)

    def offset(self):
        return self.random.choice((0, 0, self.increments(-2, 2), self.random.randint(-7, 7) * PENNY))

    def primary_peg(self, order):
        display = self.random.choice((Display.DEFAULT, Display.DISPLAYED_PEG))
        return self.pegged(order, Peg.PRIMARY, offset=self.offset(), display=display)

    def market_peg(self, order):
        return self.pegged(order, Peg.MARKET, offset=self.offset())

    def midpoint_peg(self, order):
        pegs = (Peg.MIDPOINT, Peg.MIDPOINT, Peg.MIDPOINT_NO_LOCK, Peg.ALTERNATE_MIDPOINT)
        return self.pegged(order, self.random.choice(pegs))

    def market_maker_peg(self, order):
        return self.pegged(order, Peg.MARKET_MAKER)

    def supplemental_peg(self, order):
        return self.pegged(order, Peg.SUPPLEMENTAL)

    def mdo(self, order):
        return handled(
            order, peg=Peg.MDO, display=self.random.choice((Display.DEFAULT, Display.NON_DISPLAYED))
        )

    def rpi(self, order):
        improvement = (
            self.random.choice((1, 4, 5, 6, 15)) * PENNY // 10 * (1 if order.side is Side.BUY else -1)
        )
        if self.chance(0.3):
            return handled(order, retail=Retail.RPI, peg=Peg.PRIMARY, offset=improvement)
        return handled(replace(order, limit=max(100, order.limit + improvement)), retail=Retail.RPI)

    def discretionary(self, order):
        return handled(self.hidden(order) if self.chance(0.2) else order, discretion=self.increments(1, 3))

    def immediate(self, order):
        handling = {name: value for name, value in order.handling.items() if name != "expire_time"}
        lasts = self.random.choice((TimeInForce.IOC, TimeInForce.IOC, TimeInForce.FOK))
        return replace(order, time_in_force=lasts, handling=handling)

    def post_only(self, order):
        if self.chance(0.75):
            return handled(order, routing=Routing.NEVER_REMOVE if self.chance(0.15) else Routing.POST_ONLY)
        percent = self.random.choice((0, 25, 50, 100))
        return handled(order, routing=Routing.PARTIAL_POST_ONLY, max_remove_pct=percent)

    def routable(self, order):
        return handled(order, routing=Routing.ROUTABLE, max_remove_pct=0)

    def aggressive(self, order):
        routing = self.random.choice((Routing.SUPER_AGGRESSIVE, Routing.SUPER_AGGRESSIVE, Routing.AGGRESSIVE))
        return handled(order, routing=routing, max_remove_pct=0)

    def sweep(self, order):
        return handled(order, sweep=self.random.choice((Sweep.ISO, Sweep.TRADE_AT_ISO)))

    def reserve(self, order):
        return handled(order, max_floor=self.random.choice((50, 100, 100, 200)))

    def min_qty(self, order):
        return handled(order, min_qty=min(order.quantity, self.random.choice((50, 100, 200))))

    def self_trade(self, order):
        return handled(
            order,
            self_trade=self.random.choice(list(SelfTrade)[1:]),
            self_trade_by_mpid=self.chance(0.15),
            self_trade_group=self.random.choice(("", "", "", "a", "b")),
        )

    def retail(self, order):
        if "retail" in order.handling:
            return order
        return handled(order, retail=self.random.choice((Retail.TYPE_1, Retail.TYPE_2)))

    def block(self, order):
        return replace(order, quantity=self.random.choice((4_000, 4_999, 5_000, 9_000)))

    def stray_price(self, order):
        if order.limit and self.chance(0.3):
            return replace(order, limit=order.limit + self.random.choice((10, 500, PENNY)))
        return order


class MarketFlow(Flow):
    """For three venues, whose members are named `NAME@VENUE`. The feed quotes them too."""

    def some_features(self):
        return super().some_features() | {
            "routable",
            self.random.choice(("own_quotes", "sliding", "aggressive")),
        }

    def order(self):
        order = replace(super().order(), member=f"ONE@{self.random.choice(SIMULATED)}")
        if self.chance(0.04):
            order = replace(order, member="ONE@ARCA", time_in_force=TimeInForce.IOC)
        self.orders[-1] = order
        return order

    def quote(self):
        quote = replace(super().quote(), take=self.chance(0.3))
        return (
            replace(quote, venue=self.random.choice(SIMULATED)) if self.chance(0.5, "own_quotes") else quote
        )


def handled(order, **handling):
    return replace(order, handling=order.handling | handling)
