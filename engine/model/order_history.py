"""An order's history: the chain of its events, and each one as a plain sentence."""

from typing import Final

from .events import Event, Kind
from .explanations import STEPS_DROPPED
from .order import Order
from .prices import format_price
from .terms import Peg, Retail, Routing, Side, Sweep, Terms, TimeInForce
from .trades import Liquidity

# A peg moves all day. Past MOST_STEPS, its history is cut to the first step and the KEPT_STEPS latest.
MOST_STEPS: Final = 48
KEPT_STEPS: Final = 32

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
    Routing.NEVER_REMOVE: "never to remove liquidity",
}
RETAIL_KINDS: Final = {
    Retail.TYPE_1: "retail Type 1",
    Retail.TYPE_2: "retail Type 2",
    Retail.RPI: "RPI order",
}


def history(order: Order) -> list[Event]:
    """An order's steps, oldest first."""
    steps: list[Event] = []
    step = order.last_event
    while step is not None:
        steps.append(step)
        step = step.previous
    return steps[::-1]


def shorten_history(order: Order) -> None:
    """Put one step in place of the middle ones. No rollback may need the chain as it was."""
    if order.steps <= MOST_STEPS:
        return
    steps = history(order)
    dropped = steps[-KEPT_STEPS - 1]
    gap = Event(0, Kind.NOTED, dropped.time, dropped.member, dropped.order_id, dropped.terms, STEPS_DROPPED)
    gap.quantity, gap.leaves, gap.filled, gap.notional = (
        dropped.quantity,
        dropped.leaves,
        dropped.filled,
        dropped.notional,
    )
    gap.nbb, gap.nbo, gap.previous = dropped.nbb, dropped.nbo, steps[0]
    steps[-KEPT_STEPS].previous = gap
    order.steps = KEPT_STEPS + 2


def describe(event: Event) -> str:
    """What happened at one step, with the rule behind it."""
    kind, reason = event.kind, event.reason
    if kind is Kind.REJECTED or kind is Kind.CANCELLED:
        return f"{'Rejected' if kind is Kind.REJECTED else 'Cancelled'}: {reason}."
    if kind is Kind.ACCEPTED or kind is Kind.REPLACED or kind is Kind.RESTATED:
        sentences = [f"{kind.name.capitalize()}: {_asked(event.terms, event.quantity)}"]
        sentences += [_standing(event), str(reason) if reason.text else ""]
    elif kind is Kind.REPRICED or kind is Kind.SLID or kind is Kind.NOTED:
        sentences = [str(reason), _standing(event)]
    elif kind is Kind.DECREMENTED:
        sentences = [f"Cut to {event.leaves} open shares", str(reason)]
    else:
        sentences = [_traded(event), str(reason) if reason.text else ""]
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def _asked(terms: Terms, quantity: int) -> str:
    words = f"{SIDES[terms.side]} {quantity} {terms.symbol}"
    if terms.is_market:
        words += " at the market"
    elif terms.limit != 0:
        words += f" at {format_price(terms.limit)}"
    if terms.is_stop:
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
    if event.liquidity is Liquidity.ROUTED and event.trade is not None:
        how = f"routed to {event.trade.venue}"
    elif event.liquidity is Liquidity.AUCTION:
        how = "in a cross"
    else:
        how = "adding liquidity" if event.liquidity is Liquidity.ADDED else "removing liquidity"
    return f"{'Bought' if event.terms.side is Side.BUY else 'Sold'} {trade}, {how}; {event.leaves} left"
