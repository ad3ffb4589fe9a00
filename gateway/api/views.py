"""The gateway's state, as the control API shows it."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import islice
from typing import Any

from ...engine.book.security import Book
from ...engine.market import Market
from ...engine.model.events import Event
from ...engine.model.order import Order
from ...engine.model.order_history import describe, history
from ...engine.model.prices import AVERAGE_DECIMALS, DOLLAR, average_price, format_price
from ...engine.model.terms import Peg, Retail, Terms
from ...engine.model.trades import Trade
from ...engine.security_day import SecurityDay
from ...fix.decoding import decode
from ...fix.message import parse
from ...fix.session import State
from ...fix.values import write_decimal
from ..audit.findings import Finding
from ..dialect.reasons import in_fix_words
from ..gateway import Gateway
from ..session.registry import RefusedLogon
from ..session.session import ClientSession
from ..session.wire_reader import WireEntry
from ..store.journal import StoredMessage
from . import models

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def moment(nanoseconds: int) -> datetime:
    return EPOCH + timedelta(microseconds=nanoseconds // 1000)


@lru_cache(maxsize=4096)
def price(units: int) -> str | None:
    return format_price(units) if units else None


def _pair(bid: int, ask: int) -> models.Nbbo:
    return models.Nbbo(bid=price(bid), ask=price(ask))


def _id(number: int) -> str | None:
    return str(number) if number else None


def security_view(gateway: Gateway, book: Book) -> models.SecurityView:
    security, day = book.security, book.security.day or SecurityDay()
    return models.SecurityView(
        symbol=security.symbol,
        group=security.group.label,
        tier=security.tier,
        increment=format_price(book.policy.increment(book.nbb or DOLLAR)),
        tick=price(security.tick),
        round_lot=security.round_lot,
        barred=book.policy.barred,
        halted=security.halted,
        state=security.state.name.lower(),
        short_sale_restricted=security.short_sale_restricted,
        lower_band=price(security.lower_band),
        upper_band=price(security.upper_band),
        last_sale=price(security.last_sale),
        previous_close=price(day.previous_close),
        auctions=day.auctions,
        resumes_at=moment(day.resumes_at) if day.resumes_at else None,
        nbbo=_pair(book.nbb, book.nbo),
        away=_pair(book.away_bid, book.away_offer),
        quotes=[
            models.AwayQuote(
                venue=q.venue, bid=price(q.bid), bid_size=q.bid_size, ask=price(q.ask), ask_size=q.ask_size
            )
            for q in book.away_quotes()
            if q.bid or q.ask
        ],
        fed=gateway.feed.quotes(security.symbol),
        open_orders=book.open_count,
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
        "ranked_price": price(order.real_ranked_price),
        "display_price": price(order.real_display_price),
        "displayed_shares": order.displayed_shares,
        "limit_price": price(order.terms.limit),
        "type": _type(order.terms),
        "attribution": order.attribution() or None,
    }


def book(book: Book, limit: int) -> dict[str, Any]:
    """A models.Book. It may have a million entries, so no model is built for them."""
    bids, asks = (list(islice(book.side(buy).orders(), limit + 1)) for buy in (True, False))
    return {
        "symbol": book.security.symbol,
        "venue": book.venue.name,
        "nbbo": _pair(book.nbb, book.nbo),
        "away": _pair(book.away_bid, book.away_offer),
        "bids": list(map(_entry, bids[:limit])),
        "asks": list(map(_entry, asks[:limit])),
        "truncated": max(len(bids), len(asks)) > limit,
    }


def _order(market: Market, order: Order) -> dict[str, Any]:
    trades = market.trades_of(order) if order.had_break else []
    return _entry(order) | {
        "symbol": order.terms.symbol,
        "venue": order.member.venue.name,
        "side": order.terms.side.name.lower(),
        "quantity": order.quantity,
        "filled": order.filled,
        "broken": sum(trade.shares for trade in trades if trade.broken),
        "average_price": _average_price(order) if order.filled else None,
        "time_in_force": order.terms.time_in_force.name.lower(),
        "status": order.status.name.lower(),
        "reason": in_fix_words(order.reason) if order.reason.text else None,
        "time": moment(order.time),
    }


def order_view(market: Market, order: Order) -> models.OrderView:
    return models.OrderView(**_order(market, order))


def order_story(market: Market, order: Order) -> models.OrderStory:
    return models.OrderStory(**_order(market, order), history=[_step(event) for event in history(order)])


def _step(event: Event) -> models.HistoryStep:
    return models.HistoryStep(
        time=moment(event.time),
        event=event.kind.name.lower(),
        text=describe(event),
        rule=event.reason.rule or None,
        nbbo=_pair(event.nbb, event.nbo),
        trade_id=str(event.trade.id) if event.trade else None,
    )


def trade_view(market: Market, trade: Trade) -> models.TradeView:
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
        venue=None if trade.venue == market.first_venue.name else trade.venue,
        former_price=None if trade.former_price == trade.price else format_price(trade.former_price),
        broken=trade.broken,
    )


def session_view(gateway: Gateway, session: ClientSession, audit_complete: bool) -> models.SessionView:
    protocol, link = session.protocol, session.link
    gross_notional = gateway.order_entry.gross_notional(session)
    return models.SessionView(
        session=session.name,
        venue=session.venue,
        state="disconnected"
        if link is None
        else "logged_on"
        if protocol.state is State.LOGGED_ON
        else "logging_out",
        fix_version=protocol.address.begin_string if session.version_is_fixed else None,
        peer=link.peer if link else None,
        since=moment(session.logged_on_at) if link else None,
        heartbeat=protocol.heartbeat if link else None,
        next_in=protocol.next_in,
        next_out=protocol.next_out,
        backlog=link.backlog if link else 0,
        open_orders=gateway.market.members[session.name].open_orders,
        strict=session.settings.strict,
        dialect=session.dialect.name if session.version_is_fixed else session.settings.dialect,
        locked_out=gateway.order_entry.is_locked_out(session),
        gross_notional=None if gross_notional is None else format_price(gross_notional),
        findings=[_finding_view(finding) for finding in gateway.audit.findings(session)],
        audit_complete=audit_complete,
    )


def _finding_view(finding: Finding) -> models.FindingView:
    return models.FindingView(
        kind=finding.kind,
        severity="error" if finding.severity == "error" else "note",
        text=finding.text,
        tag=finding.tag or None,
        field=finding.field or None,
        rule=finding.rule,
        count=finding.count,
        first_time=moment(finding.first_time),
        last_time=moment(finding.last_time),
        occurrences=[
            models.Occurrence(
                time=moment(each.time),
                text=each.text,
                seq_num=each.number or None,
                cl_ord_id=each.cl_ord_id or None,
                message_id=each.place or None,
            )
            for each in finding.occurrences
        ],
    )


def refused_logon_view(refusal: RefusedLogon) -> models.RefusedLogonView:
    return models.RefusedLogonView(
        time=moment(refusal.time), peer=refusal.peer, sender=refusal.sender, why=refusal.why
    )


def _raw(data: bytes) -> str:
    return data.decode("latin-1").replace("\x01", "|")


def _decoded(data: bytes) -> dict[str, Any]:
    fields = decode(parse(data).pairs())
    return {"type": fields[2].value, "name": fields[2].meaning, "fields": [each._asdict() for each in fields]}


def empty_wire_page(gateway: Gateway) -> models.WireMessages:
    records = gateway.wire_log.records
    since = records[0].time if records and records[0].position else gateway.started
    return models.WireMessages(
        messages=[],
        since=moment(since) if gateway.wire_log.capacity else None,
        end=records[-1].position + len(records[-1].data) if records else 0,
        cut_short=False,
    )


def wire_message(entry: WireEntry, with_fields: bool) -> models.WireMessage:
    return models.WireMessage(
        id=entry.cursor,
        time=moment(entry.time),
        session=entry.session,
        direction="in" if entry.inbound else "out",
        raw=_raw(entry.data),
        note=entry.note,
        **_decoded(entry.data) if with_fields and entry.note != "garbled" else {},
    )


def message_view(gateway: Gateway, message: StoredMessage) -> models.MessageView:
    session = gateway.sessions.by_number.get(message.session)
    return models.MessageView(
        id=message.id,
        time=moment(message.time),
        session=session.name if session else "",
        direction="in" if message.inbound else "out",
        raw=_raw(message.raw),
        **_decoded(message.raw),
    )


def _average_price(order: Order) -> str:
    return write_decimal(average_price(order.notional, order.filled), AVERAGE_DECIMALS)
