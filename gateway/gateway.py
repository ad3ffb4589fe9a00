"""The gateway without its sockets: its parts, how they are joined, and the reset of them all."""

from collections.abc import Callable
from typing import Final

import structlog

from ..config.settings import Settings
from ..config.venues import load_venues
from ..engine.market import Market
from ..engine.model.events import Event
from ..engine.model.reason import Cause, Reason
from ..fix.clock import Clock, Timer
from ..marketdata.feed import Feed
from ..marketdata.securities import listed_securities
from .audit.checks import DISTURBED
from .audit.live import LiveAudit
from .dialect.order_entry import OrderEntry
from .exchange_clock import ExchangeClock
from .receiver import Receiver
from .session.link import Link
from .session.registry import Sessions
from .session.session import ClientSession
from .session.wire_log import WireLog, WireTap
from .store.errors import StoreError
from .store.store import Store
from .triggers.triggers import Triggers
from .turn import Turn

TICK: Final = 0.05
BUSY_TICK: Final = 0.002  # While the store has a checkpoint under way.

_RESET: Final = Reason(Cause.RULE, "The exchange was reset")

log = structlog.get_logger()


def _forget_orders(old: Market, new: Market) -> None:
    """The sequence numbers go on, so an order with PossResend(97)=Y may repeat one that has now gone."""
    latest = {old.orders[order_id].member: order_id for order_id in sorted(old.orders)}
    for name, member in old.members.items():
        if name in new.members:
            new.members[name].last_forgotten_id = max(member.last_forgotten_id, latest.get(member, 0))


class Gateway:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        """Raises ConfigError, naming the cause. Nothing runs, and nothing is written, until `start`."""
        self.settings: Final = settings
        self.clock: Final = clock
        self.started: Final = clock.now()
        self.resets = 0
        self.wire_log: Final = WireLog(int(settings.limits.wire_log_mb * (1 << 20)), clock)
        self.receivers: Final[dict[Receiver, Callable[[], None]]] = {}  # Each with a way to drop its socket.
        self._rulebooks: Final = load_venues(settings)
        self._securities: Final = listed_securities(settings)
        self._timer: Timer | None = None
        market = self._empty_market()
        self.store: Final = Store(settings)
        try:
            self._restored: Final = self.store.restore(market, self._securities)
            self.turn: Final = Turn(clock, self.store, market, OrderEntry(market, self.store, clock))
            self.sessions: Final = Sessions(
                settings, list(market.venues), self.store, self._register, self._note
            )
            self.exchange_clock: Final = ExchangeClock(self.turn, self.sessions)
            self.audit: Final = LiveAudit(self.turn, self.sessions)
            self.triggers: Final = Triggers(self.turn, self.sessions)
            self._check_unlisted(self.sessions.restore())
            self.feed: Final = Feed(settings.feed, self, self._securities)
            self.exchange_clock.rows = self.feed if self.feed.follows_day else None
        except BaseException:
            self.store.close()
            raise

    @property
    def market(self) -> Market:
        """A reset replaces it."""
        return self.turn.market

    @property
    def order_entry(self) -> OrderEntry:
        """A reset replaces it."""
        return self.turn.order_entry

    def publish(self, events: list[Event]) -> None:
        self.turn.publish(events)

    def start(self) -> None:
        """Raises ConfigError for a fault or a scenario of the config that could never fire."""
        self._open(self._restored)
        if self.turn.stalled:
            raise StoreError(f"cannot write the journal in {self.settings.data}: is the disk full?")
        self.feed.restart()
        self.exchange_clock.set_going()
        self.audit.start()
        self._timer = self.clock.call_later(TICK, self._tick)

    def connect(
        self,
        peer: str,
        flush: Callable[[], None],
        has_unread_input: Callable[[], bool],
        drop: Callable[[], None],
    ) -> Receiver:
        """Take a new connection, in a turn. `drop` is to close its socket at once, with nothing more said."""
        turn = self.turn
        link = Link(peer, turn.now, WireTap(self.wire_log), turn.unflushed, flush, has_unread_input)
        receiver = Receiver(link, turn, self.sessions, self.triggers, self.audit.sweeps)
        self.receivers[receiver] = drop
        return receiver

    def forget(self, receiver: Receiver) -> None:
        """Its socket has gone."""
        self.receivers.pop(receiver, None)
        receiver.link.tap.close()

    def drop_connections(self, why: str) -> None:
        """In a turn: close every socket with no Logout, as a venue that fails does."""
        for receiver, drop in list(self.receivers.items()):
            if receiver.session is not None:
                receiver.session.note(DISTURBED, why)
            receiver.link.close(why)
            drop()
            self.forget(receiver)

    def reset(self, *, keep_sessions: bool = False) -> None:
        """Back to the state at first start. With `keep_sessions`, clients stay and hear of the cancels."""
        turn, old_market, old_order_entry = self.turn, self.market, self.order_entry
        if keep_sessions:
            with turn:
                self.triggers.stop(quietly=False)
                turn.publish(old_market.cancel_everything(_RESET))
                old_order_entry.clear_risk_state()
            self.sessions.refusals.clear()
        else:
            self.triggers.stop(quietly=True)
            self.drop_connections("the exchange was reset")
            turn.disconnected.clear()
            turn.unflushed.clear()
            turn.stalled = False
            self.store.clear()
            self.sessions.clear()
            self.wire_log.clear()
        turn.market = self._empty_market()
        turn.order_entry = OrderEntry(turn.market, self.store, self.clock)
        if keep_sessions:
            turn.market.continue_ids(old_market)  # Clients remember OrderIDs and ExecIDs, so none may recur.
            for session in self.sessions:
                self._register(session)
            _forget_orders(old_market, turn.market)
        self.store.follow(turn.market)
        self.exchange_clock.reset()
        self.audit.reset()
        self._open([])
        if keep_sessions:
            turn.order_entry.take_subscriptions(old_order_entry)
        self.feed.reset()
        self.exchange_clock.set_going()
        # A security and its books refer to each other. Left so, they would wait for a full collection.
        for security in old_market.securities.values():
            security.books.clear()
        self.resets += 1
        log.info("reset", keep_sessions=keep_sessions)

    def log_out_all(self) -> None:
        """Begin to stop. No order is cancelled for it."""
        self.exchange_clock.close()  # A day that ran on without its feed would pass over rows.
        self.feed.close()
        self.turn.stopping = True
        with self.turn:
            self.triggers.stop(quietly=True)
            for receiver in list(self.receivers):
                if receiver.session is None:
                    receiver.link.close("the gateway is stopping")
                elif not receiver.link.closed:
                    self.turn.log_out(receiver.session, "the gateway is stopping")

    def close(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self.exchange_clock.close()
        self.feed.close()
        self.turn.stopping = True
        self.triggers.stop(quietly=True)
        self.drop_connections("the gateway has stopped")
        self.audit.stop()
        self.store.close()

    def _empty_market(self) -> Market:
        settings = self.settings
        return Market(
            self._rulebooks,
            (settings.day and settings.day.start) or self.clock.now(),
            away_venues=settings.away_venues,
            default_group=settings.default_group,
            refill_quotes=settings.refill_quotes,
            max_open_orders=settings.limits.open_orders,
            runs_day=settings.day is not None,
            house_takes=settings.feed is not None and settings.feed.take,
        )

    def _open(self, restored: list[Event]) -> None:
        """Add what the config names and the market lacks, and set the exchange clock going."""
        turn, market = self.turn, self.market
        turn.on_begin = None
        with turn:
            turn.publish(restored)
            for each in self._securities:
                if each.symbol not in market.securities:
                    tick = each.tick or 0
                    turn.publish(
                        market.set_security(each.symbol, each.group, each.tier, tick, each.round_lot)
                    )
                if market.day is not None:
                    turn.publish(
                        market.day.list_security(each.symbol, each.previous_close or 0, each.auctions)
                    )
            self.sessions.add_listed()
            self.exchange_clock.start()
            self.exchange_clock.catch_up()
            self.triggers.start()
        turn.on_begin = self.exchange_clock.catch_up

    def _check_unlisted(self, names: list[str]) -> None:
        """A session may leave the config, unless that would strand its orders."""
        for name in names:
            if (member := self.market.members.get(name)) and (count := len(self.market.open_orders(member))):
                raise StoreError(
                    f"the config does not fit the data folder: it holds {count} open orders of {name}, "
                    "a session that the config does not list. Restore the config, or use another folder"
                )

    def _register(self, session: ClientSession) -> None:
        self.order_entry.register(session)

    def _note(self, session: ClientSession, kind: str, text: str) -> None:
        self.audit.note(session, kind, text)

    def _tick(self) -> None:
        """Run the sessions' timers. Like any turn, it also lets the store work, or try its write again."""
        self._timer = self.clock.call_later(BUSY_TICK if self.store.busy else TICK, self._tick)
        with self.turn:
            for receiver in list(self.receivers):
                if not receiver.link.closed and not self.turn.stalled:
                    receiver.tick()
