"""An order's history: the chain of its events, and each one as a plain sentence."""

from typing import Final

from .events import Event, Kind
from .explanations import STEPS_DROPPED
from .order import Order, is_market, is_stop
from .packed_steps import EarlierSteps
from .prices import format_price
from .terms import Peg, Retail, Routing, Side, Sweep, Terms, TimeInForce
from .trades import Liquidity

# A peg moves all day. Past MOST_STEPS, its history is cut to the first step and the KEPT_STEPS latest.
MOST_STEPS: Final = 48
KEPT_STEPS: Final = 32
LONG_CHAIN: Final = 4

SIDES: Final = {
    Side.BUY: "buy",
    Side.SELL: "sell",
    Side.SELL_SHORT: "sell short",
    Side.SELL_SHORT_EXEMPT: "sell short exempt",
}
PEGS: Final = {
    Peg.PRIMARY: "Primary Peg",
    Peg.MARKET: "Market Peg",
    Peg.MIDPOINT: "MidPoint Peg",
    Peg.MIDPOINT_NO_LOCK: "no-lock MidPoint Peg",
    Peg.ALTERNATE_MIDPOINT: "Alternate MidPoint Peg",
    Peg.MARKET_MAKER: "Market Maker Peg",
    Peg.SUPPLEMENTAL: "Supplemental Peg",
    Peg.MDO: "MidPoint Discretionary Order",
}
SWEEPS: Final = {Sweep.ISO: "ISO", Sweep.TRADE_AT_ISO: "Trade-at ISO"}
ROUTINGS: Final = {
    Routing.POST_ONLY: "Post Only",
    Routing.PARTIAL_POST_ONLY: "Partial Post Only at Limit",
    Routing.SUPER_AGGRESSIVE: "Super Aggressive",
    Routing.AGGRESSIVE: "Aggressive",
}
RETAIL_KINDS: Final = {
    Retail.TYPE_1: "retail Type 1",
    Retail.TYPE_2: "retail Type 2",
    Retail.RPI: "RPI order",
}


def history(order: Order) -> list[Event]:
    """An order's steps, oldest first."""
    steps, earlier = _chain(order.last_event), order.earlier_steps
    if earlier is not None:
        steps = [earlier.first, *earlier.unpack(steps[0]), *steps]
        if earlier.has_gap:
            steps[1] = _gap_ending_with(steps[1])
    return _without_middle(steps) if len(steps) > MOST_STEPS else steps


def shorten_chain(order: Order) -> None:
    """For an order that takes a great many steps in one command. It cuts only among that command's events,
    so a rollback finds the older chain as it was."""
    steps = _without_middle(_chain(order.last_event))
    steps[1].previous, steps[2].previous = steps[0], steps[1]
    order.steps = len(steps)


def has_long_chain(order: Order) -> bool:
    """Few orders take more than LONG_CHAIN steps. Those that do may take thousands, and are kept packed."""
    return order.steps >= LONG_CHAIN or (order.steps > 1 and order.earlier_steps is not None)


def pack_chain(order: Order) -> None:
    """Move all but the last event to `earlier_steps`. No rollback may need the chain as it was."""
    last, earlier = order.last_event, order.earlier_steps
    assert last is not None
    if earlier is None:
        earlier = order.earlier_steps = EarlierSteps(_chain(last)[0])
    earlier.take_steps_before(last)
    order.steps = 1
    if earlier.count + 2 > MOST_STEPS:  # With the first step and the last.
        # The oldest of them is shown as the gap, and `last` makes up for it.
        earlier.keep_at_least(KEPT_STEPS)


def _chain(newest: Event | None) -> list[Event]:
    steps: list[Event] = []
    while newest is not None:
        steps.append(newest)
        newest = newest.previous
    steps.reverse()
    return steps


def _without_middle(steps: list[Event]) -> list[Event]:
    return [steps[0], _gap_ending_with(steps[-KEPT_STEPS - 1]), *steps[-KEPT_STEPS:]]


def _gap_ending_with(dropped: Event) -> Event:
    gap = Event(0, Kind.NOTED, dropped.time, dropped.member, dropped.order_id, dropped.terms, STEPS_DROPPED)
    gap.take_totals(dropped.quantity, dropped.leaves, dropped.filled, dropped.notional)
    gap.nbb, gap.nbo = dropped.nbb, dropped.nbo
    return gap


def describe(event: Event) -> str:
    """What happened at one step, with the rule behind it."""
    kind, reason = event.kind, event.reason
    if kind is Kind.REJECTED or kind is Kind.CANCELLED:
        return f"{'Rejected' if kind is Kind.REJECTED else 'Cancelled'}: {reason}."
    if kind is Kind.ACCEPTED or kind is Kind.REPLACED:
        sentences = [f"{'Accepted' if kind is Kind.ACCEPTED else 'Replaced'}: {_asked(event.terms)}"]
        sentences += [_standing(event), str(reason) if reason.text else ""]
    elif kind is Kind.REPRICED or kind is Kind.SLID or kind is Kind.NOTED:
        sentences = [str(reason), _standing(event)]
    elif kind is Kind.DECREMENTED:
        sentences = [f"Cut to {event.leaves} open shares", str(reason)]
    else:
        sentences = [_traded(event), str(reason) if reason.text else ""]
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def _asked(terms: Terms) -> str:
    words = f"{SIDES[terms.side]} {terms.quantity} {terms.symbol}"
    if is_market(terms):
        words += " at the market"
    elif terms.limit != 0:
        words += f" at {format_price(terms.limit)}"
    if is_stop(terms):
        words += f", stop {format_price(terms.instructions.stop_price)}"
    return ", ".join([words, *_handling(terms)])


def _handling(terms: Terms) -> list[str]:
    """The instructions that later steps may turn on."""
    asked = terms.instructions
    words = [
        PEGS.get(asked.peg, ""),
        f"offset {format_price(asked.offset)}" if asked.offset else "",
        f"discretion {format_price(asked.discretion)}" if asked.discretion else "",
        SWEEPS.get(asked.sweep, ""),
        ROUTINGS.get(asked.routing, ""),
        RETAIL_KINDS.get(asked.retail, ""),
        f"MaxFloor {asked.max_floor}" if asked.max_floor else "",
        f"MinQty {asked.min_qty}" if asked.min_qty else "",
        "" if terms.time_in_force is TimeInForce.DAY else terms.time_in_force.name,
    ]
    return [word for word in words if word]


def _standing(event: Event) -> str:
    if event.price == 0:
        return ""
    shown = f"displayed at {format_price(event.display_price)}" if event.display_price else "not displayed"
    return f"It rests ranked at {format_price(event.price)}, {shown}"


def _traded(event: Event) -> str:
    trade = f"{event.shares} at {format_price(event.price)}"
    if event.kind is Kind.TRADE_BROKEN:
        return f"The trade of {trade} was broken"
    if event.kind is Kind.TRADE_CORRECTED:
        return f"The trade was corrected to {trade}"
    if event.liquidity is Liquidity.ROUTED:
        how = f"routed to {event.venue}"
    else:
        how = "adding liquidity" if event.liquidity is Liquidity.ADDED else "removing liquidity"
    return f"{'Bought' if event.terms.side is Side.BUY else 'Sold'} {trade}, {how}; {event.leaves} left"
