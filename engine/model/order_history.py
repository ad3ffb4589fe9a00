"""An order's history: the chain of its events, and each one as a plain sentence."""

from typing import Any, Final

from librt.strings import BytesWriter

from .events import Event, Kind, Liquidity
from .order import Order, is_market, is_stop
from .packed_steps import NO_TERMS, pack_steps, unpack_steps
from .packing import Packed, Unpacker, write_number
from .prices import format_price
from .reasons import STEPS_DROPPED
from .terms import Peg, Retail, Routing, Side, Sweep, Terms, TimeInForce

# A peg moves all day. Past MOST_STEPS, its history is cut to the first step and the KEPT_STEPS latest.
MOST_STEPS: Final = 48
KEPT_STEPS: Final = 32
# A chain of events that has grown this long is packed, all but its last, once the command is over.
LONG_CHAIN: Final = 4
# Each run of packed steps starts with its numbers in full and two objects. Past this, the runs are merged.
_MOST_PACKED_OBJECTS: Final = 8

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
    steps = _earlier_steps(order) + _chain(order.last_event)
    return _without_middle(steps) if len(steps) > MOST_STEPS else steps


def shorten_chain(order: Order) -> None:
    """For an order that takes a great many steps in one command. It cuts only among that command's events,
    so a rollback finds the older chain as it was."""
    steps = _without_middle(_chain(order.last_event))
    steps[1].previous, steps[2].previous = steps[0], steps[1]
    order.steps = len(steps)


def pack_chain(order: Order) -> None:
    """Move all but the last event to `earlier_steps`: a count of them all, and then runs, oldest first."""
    last, earlier = order.last_event, order.earlier_steps
    if last is None or order.steps < LONG_CHAIN:
        return
    newest, count = last.previous, order.steps - 1
    total = count + (0 if earlier is None else int(Unpacker(earlier).number()))
    is_too_long = total > MOST_STEPS - (LONG_CHAIN - 1)
    if is_too_long or (earlier is not None and len(earlier.objects) > _MOST_PACKED_OBJECTS):
        steps = _earlier_steps(order) + _chain(newest)
        steps = _without_middle(steps) if is_too_long else steps
        for index in range(1, len(steps)):
            steps[index].previous = steps[index - 1]
        newest, count, total, earlier = steps[-1], len(steps), len(steps), None
    out = BytesWriter()
    objects: list[Any] = []
    write_number(out, total)
    if earlier is not None:
        out.write(earlier.data[1:])  # A count up to 63 is one byte.
        objects += earlier.objects
    pack_steps(out, objects, newest, count, NO_TERMS)
    order.earlier_steps, last.previous, order.steps = Packed(out.getvalue(), objects), None, 1


def _chain(newest: Event | None) -> list[Event]:
    steps: list[Event] = []
    while newest is not None:
        steps.append(newest)
        newest = newest.previous
    steps.reverse()
    return steps


def _earlier_steps(order: Order) -> list[Event]:
    steps: list[Event] = []
    if order.earlier_steps is not None:
        source = Unpacker(order.earlier_steps)
        source.number()
        while source.has_more():
            steps += unpack_steps(source, order.member.name, order.id, NO_TERMS)
    return steps


def _without_middle(steps: list[Event]) -> list[Event]:
    dropped = steps[-KEPT_STEPS - 1]
    gap = Event(0, Kind.NOTED, dropped.time, dropped.member, dropped.order_id, dropped.terms, STEPS_DROPPED)
    gap.take_totals(dropped.quantity, dropped.leaves, dropped.filled, dropped.notional)
    gap.nbb, gap.nbo = dropped.nbb, dropped.nbo
    return [steps[0], gap, *steps[-KEPT_STEPS:]]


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
