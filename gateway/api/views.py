"""The gateway's state, as the control API shows it."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from pydantic_core import to_json

from ...engine.book.security import Security
from ...engine.model.events import Event
from ...engine.model.order import Order
from ...engine.model.order_history import describe, history
from ...engine.model.prices import DOLLAR, format_price
from ...engine.model.terms import Peg, Retail, Terms
from ...engine.model.trades import Trade
from ..audit.checks import ERROR
from ..audit.live import LiveAudit
from ..audit.trail import AuditFinding
from ..fix.decoding import decode, split
from ..fix.message import Message
from ..session.registry_state import RefusedLogon
from ..session.session import Session
from ..session.wire_reader import WireEntry
from ..store.message_search import StoredMessage
from ..venue import Venue
from . import models

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def moment(nanoseconds: int) -> datetime:
    return EPOCH + timedelta(microseconds=nanoseconds // 1000)


@lru_cache(maxsize=4096)
def _price(price: int) -> str | None:
    return format_price(price) if price else None


def _pair(bid: int, ask: int) -> models.Nbbo:
    return models.Nbbo(bid=_price(bid), ask=_price(ask))


def _id(number: int) -> str | None:
    return str(number) if number else None


def security_view(security: Security) -> models.SecurityView:
    return models.SecurityView(
        symbol=security.symbol,
        group=security.policy.group.label,
        tier=security.tier,
        increment=format_price(security.policy.increment(security.nbb or DOLLAR)),
        tick=_price(security.tick),
        round_lot=security.round_lot,
        barred=security.policy.barred,
        halted=security.halted,
        short_sale_restricted=security.short_sale_restricted,
        lower_band=_price(security.lower_band),
        upper_band=_price(security.upper_band),
        last_sale=_price(security.last_sale),
        nbbo=_pair(security.nbb, security.nbo),
        away=_pair(security.away_bid, security.away_offer),
        quotes=[
            models.AwayQuote(
                venue=venue, bid=_price(bid), bid_size=bid_size, ask=_price(ask), ask_size=ask_size
            )
            for venue, bid, bid_size, ask, ask_size in security.away_quotes()
        ],
        open_orders=security.open_orders,
    )


def _type(terms: Terms) -> str:
    instructions = terms.instructions
    if instructions.retail is Retail.RPI:
        return "rpi"
    if instructions.peg is Peg.NONE:
        return terms.order_type.name.lower()
    return "mdo" if instructions.peg is Peg.MDO else f"{instructions.peg.name.lower()}_peg"


def _entry(order: Order) -> dict[str, Any]:
    return {
        "order_id": str(order.id),
        "cl_ord_id": order.terms.cl_ord_id,
        "session": order.member.name,
        "leaves": order.leaves,
        "ranked_price": _price(order.real_ranked_price),
        "display_price": _price(order.real_display_price),
        "displayed_shares": order.displayed_shares,
        "limit_price": _price(order.terms.limit),
        "type": _type(order.terms),
        "attribution": order.attribution() or None,
    }


def book_entry_json(order: Order) -> str:
    """A BookEntry. There may be a million, so no model is built for it."""
    return to_json(_entry(order)).decode()


def empty_book(security: Security) -> models.Book:
    nbbo, away = _pair(security.nbb, security.nbo), _pair(security.away_bid, security.away_offer)
    return models.Book(symbol=security.symbol, nbbo=nbbo, away=away, bids=[], asks=[], truncated=False)


def _average_price(order: Order) -> str | None:
    if not order.filled:
        return None
    dollars, _, decimals = f"{Decimal(int(order.notional)) / (order.filled * DOLLAR):.6f}".partition(".")
    return f"{dollars}.{decimals.rstrip('0'):0<2}"


def _order(order: Order) -> dict[str, Any]:
    return _entry(order) | {
        "symbol": order.terms.symbol,
        "side": order.terms.side.name.lower(),
        "quantity": order.quantity,
        "filled": order.filled,
        "average_price": _average_price(order),
        "time_in_force": order.terms.time_in_force.name.lower(),
        "status": order.status.name.lower(),
        "time": moment(history(order)[0].time),
    }


def order_view(order: Order) -> models.OrderView:
    return models.OrderView(**_order(order))


def order_story(order: Order) -> models.OrderStory:
    return models.OrderStory(**_order(order), history=[_step(event) for event in history(order)])


def _step(event: Event) -> models.HistoryStep:
    return models.HistoryStep(
        time=moment(event.time),
        event=event.kind.name.lower(),
        text=describe(event),
        rule=event.reason.rule or None,
        nbbo=_pair(event.nbb, event.nbo),
        trade_id=_id(event.trade_id),
    )


def trade_view(trade: Trade) -> models.TradeView:
    return models.TradeView(
        trade_id=str(trade.id),
        time=moment(trade.time),
        symbol=trade.symbol,
        price=format_price(trade.price),
        quantity=trade.shares,
        buyer=trade.buyer or None,
        seller=trade.seller or None,
        buy_order_id=_id(trade.buy_order_id),
        sell_order_id=_id(trade.sell_order_id),
        venue=trade.venue or None,
        broken=trade.broken,
    )


class SessionViews:
    """A reset replaces the venue's parts. This keeps the old ones, so that a long list can be finished."""

    def __init__(self, venue: Venue, audit: LiveAudit, *, audit_complete: bool) -> None:
        self._members = venue.exchange.members
        self._order_entry = venue.order_entry
        self._audit = audit
        self._audit_complete = audit_complete

    def of(self, session: Session) -> models.SessionView:
        protocol = session.link.protocol if session.link else None
        gross_notional = self._order_entry.gross_notional(session)
        return models.SessionView(
            session=session.name,
            state="disconnected"
            if protocol is None
            else "logging_out"
            if protocol.logout_deadline
            else "logged_on",
            fix_version=session.address.begin_string.decode() if session.version_is_fixed else None,
            peer=protocol.link.peer if protocol else None,
            since=moment(protocol.since) if protocol else None,
            heartbeat=protocol.heartbeat if protocol else None,
            next_in=session.next_in,
            next_out=session.next_out,
            open_orders=self._members[session.name].open_orders,
            strict=session.settings.strict,
            dialect=session.settings.dialect,
            locked_out=self._order_entry.is_locked_out(session),
            gross_notional=None if gross_notional is None else format_price(gross_notional),
            findings=[_finding_view(finding) for finding in self._audit.findings(session)],
            audit_complete=self._audit_complete,
        )


def _finding_view(finding: AuditFinding) -> models.FindingView:
    return models.FindingView(
        kind=finding.kind,
        severity="error" if finding.severity == ERROR else "note",
        text=finding.text,
        tag=finding.tag or None,
        field=finding.field or None,
        rule=finding.rule,
        count=finding.count,
        first_time=moment(finding.first_time),
        last_time=moment(finding.last_time),
    )


def refused_logon_view(refusal: RefusedLogon) -> models.RefusedLogonView:
    return models.RefusedLogonView(
        time=moment(refusal.time), peer=refusal.peer, sender=refusal.sender, why=refusal.why
    )


def _raw(data: bytes) -> str:
    return data.decode("latin-1").replace("\x01", "|")


def wire_message(entry: WireEntry) -> models.WireMessage:
    return models.WireMessage(
        id=entry.cursor,
        time=moment(entry.time),
        session=entry.session,
        direction="in" if entry.inbound else "out",
        raw=_raw(entry.data),
        note=entry.note,
    )


def message_view(message: StoredMessage, session: str, scratch: Message) -> models.MessageView:
    fields = decode(split(message.data, scratch))
    return models.MessageView(
        id=message.id,
        time=moment(message.time),
        session=session,
        direction="in" if message.inbound else "out",
        type=fields[2].value,
        name=fields[2].meaning,
        raw=_raw(message.data),
        fields=[models.FieldView(**field._asdict()) for field in fields],
    )
