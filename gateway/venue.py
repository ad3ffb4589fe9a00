"""The venue: the exchange, its sessions and its journal, worked in turns.

A turn is the unit of all work, whether it comes from a client, the feed, the control API or a timer. It
reads the clock, runs commands, writes one journal batch, and only then lets each socket have its bytes.

So a client is never told of something that was not stored, and with a data folder a crash cannot undo a fill
that it has heard of. If the journal cannot be written the venue is `stalled`: the batch and its output are
kept, no input is taken, and each `tick` tries the write again.

There are two clocks. The registry's is always real, for SendingTime(52) and the session timers. The
exchange's follows it too, unless it is frozen at a time that the operator or a replay has set.
"""

import json
import time
from typing import Any, Final, final

import structlog

from ..config.rulebook import load_rulebook
from ..config.settings import Settings
from ..engine.exchange import Exchange
from ..engine.model.events import Cause, Event, Reason, Refusal
from ..marketdata.securities import listed_securities
from .dialect.order_entry import OrderEntry
from .session.registry import SessionRegistry
from .store.checkpoints import Checkpointer
from .store.config_check import check_stored_config, check_unlisted, stored_config
from .store.folder import DataFolder
from .store.journal import Journal
from .store.journal_errors import JournalError
from .store.records import CLOCK, VENUE
from .store.recovery import Recovery
from .turn_times import TurnTimes

_RESET: Final = Reason(Cause.RULE, "The exchange was reset")

log = structlog.get_logger()


@final
class Venue:
    def __init__(self, settings: Settings) -> None:
        """Raises ConfigError or JournalError, naming the cause."""
        self.settings: Final = settings
        self.rulebook: Final = load_rulebook(
            settings.rulebook,
            add_fee=settings.fees.add,
            remove_fee=settings.fees.remove,
            mdo_in_pilot=settings.mdo_in_pilot,
        )
        self.comp_id: Final = settings.comp_id or self.rulebook.comp_id
        self.turn_times: Final = TurnTimes()
        self.stalled = False  # The journal cannot be written, so nothing is taken in or let out.
        self.opened_at = 0  # The journal's end at the latest start or reset.
        self.frozen_time = 0  # The exchange's time while it is frozen, and 0 while it runs.
        self.manual_symbols: list[str] = []  # Quoted by hand, so the feed leaves them alone.
        self._securities: Final = listed_securities(settings)
        self._stored_config: Final = stored_config(self.rulebook.name, self.comp_id, self._securities)
        self._checkpointer: Checkpointer | None = None  # None without a data folder: no state is stored then.
        self._venue_changed = False
        self._stored_time = 0  # The `frozen_time` that the journal has.

        self._folder: Final = DataFolder(settings.data, settings) if settings.data else None
        cap = settings.limits.temporary_journal_mb << 20
        self.journal: Final = self._folder.journal if self._folder else Journal.temporary(cap)
        self.registry = SessionRegistry(settings, self.comp_id, self.journal)
        self.exchange = self._empty_exchange()
        self.order_entry = self._new_order_entry()
        try:
            self._open(self._recover(self._folder) if self._folder else 0)
            if self.stalled:
                raise JournalError(f"cannot write the journal in {settings.data}: is the disk full?")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.registry.wire_log.clear()
        (self._folder or self.journal).close()

    def _empty_exchange(self) -> Exchange:
        return Exchange(
            self.rulebook,
            time.time_ns(),
            default_group=self.settings.default_group,
            refill_quotes=self.settings.refill_quotes,
            max_open_orders=self.settings.limits.open_orders,
        )

    def _new_order_entry(self) -> OrderEntry:
        """Attach the sessions to the present exchange, which makes each of them a member of it."""
        order_entry = self.registry.application = OrderEntry(self.registry, self.exchange)
        for session in self.registry.sessions.values():
            order_entry.register(session)
        return order_entry

    def _recover(self, folder: DataFolder) -> int:
        """Returns the size of the state that was replayed, or 0 if the state log needs a first checkpoint."""
        recovery = Recovery(self.registry)
        recovery.read(folder)
        if recovery.venue:
            check_stored_config(recovery.venue, self._stored_config)
            recovery.restore(self.exchange)
            check_unlisted(recovery.unlisted, self.exchange)
            self.frozen_time = self._stored_time = recovery.frozen_time
            self.manual_symbols = recovery.venue["manual_symbols"]
            # The config, not the data, says who each member is now.
            self.order_entry = self._new_order_entry()
            log.info("recovered", journal=str(folder.path), sessions=len(self.registry.sessions))
        for name in recovery.unlisted:
            del self.registry.sessions[name]
        folder.prepare_to_write()
        # Format 1 has its state in the journal, where a limit on messages would drop it.
        return recovery.state_size if recovery.has_checkpoint else 0

    def _open(self, replayed: int) -> None:
        """List what the config names and the exchange lacks, and start recording."""
        registry, exchange = self.registry, self.exchange
        self.opened_at = self.journal.end
        if self._folder is not None:
            interval = int(self.settings.limits.checkpoint_mb * (1 << 20))
            state_log = self._folder.state_log
            self._checkpointer = Checkpointer(exchange, self.journal, state_log, interval, replayed)
            self._record_venue_again()  # A kill may have left a new segment empty.
        self._finish_interrupted_orders()
        with self.turn():
            for security in self._securities:
                if security.symbol not in exchange.securities:
                    symbol, group, tick = security.symbol, security.group, security.tick or 0
                    self.publish(
                        exchange.set_security(symbol, group, security.tier, tick, security.round_lot)
                    )
            for listed in self.settings.sessions:
                registry.session(listed.name)
            if self.frozen_time:
                self.publish(exchange.advance(self.frozen_time))
            elif self.settings.clock == "real" and not exchange.follows_hours:
                self.publish(exchange.follow_hours(registry.now))
            if self._checkpointer is not None and not replayed:
                self._checkpointer.record_all()

    def _finish_interrupted_orders(self) -> None:
        """Orders that a kill caught between slices. The clock waits, so they end in their own hours."""
        for paused in self.exchange.interrupted_orders():
            self.order_entry.sliced_work.add_paused_order(paused)
        if self.has_sliced_work:
            with self.turn():
                self.order_entry.sliced_work.finish()

    def reset(self, *, keep_sessions: bool) -> None:
        """Back to the state at first start. Unless sessions are kept, their connections must be gone."""
        old, old_order_entry = self.exchange, self.order_entry
        if keep_sessions:
            with self.turn():
                old_order_entry.sliced_work.finish()
                self.publish(old.cancel_everything(_RESET))
                old_order_entry.clear_risk_state()
            for session in self.registry.sessions.values():
                session.findings.by_kind.clear()
            self.registry.refusals.clear()
        else:
            (self._folder or self.journal).clear()
            self.registry.wire_log.clear()
            self.registry = SessionRegistry(self.settings, self.comp_id, self.journal)
            self.stalled = False
        self.frozen_time, self.manual_symbols = 0, []
        self.exchange = self._empty_exchange()
        if keep_sessions:
            # The clients remember their OrderIDs and ExecIDs, so none may be used again.
            self.exchange.continue_ids(old)
        self.order_entry = self._new_order_entry()
        self._open(0)
        if keep_sessions:
            self.order_entry.market_data.take_over(old_order_entry.market_data)
            self.order_entry.reference_data.take_over(old_order_entry.reference_data)
        old.discard()

    def turn(self) -> "Turn":
        """Use it in a `with` statement, around anything that changes the exchange or sends a message."""
        return Turn(self)

    def tick(self) -> None:
        """Run the timers and any checkpoint, or try the journal again."""
        with self.turn():
            if self.stalled:
                self._record_state()  # A disconnect may have cancelled orders meanwhile.
                self._store()
                return
            for link in list(self.registry.links):
                link.tick()
            if self._checkpointer is not None and self._checkpointer.in_checkpoint:
                self._checkpointer.record_slice()

    @property
    def has_sliced_work(self) -> bool:
        """A mass request or a long order is part done, so the feed, the clock and the control API wait."""
        return self.registry.has_sliced_work

    @property
    def busy(self) -> bool:
        """Whether there is work that should not wait for the next regular tick."""
        in_checkpoint = self._checkpointer is not None and self._checkpointer.in_checkpoint
        return (in_checkpoint or self.has_sliced_work) and not self.stalled

    def publish(self, events: list[Event]) -> None:
        self.order_entry.router.publish(events)

    def quote_manually(self, symbol: str) -> None:
        if symbol not in self.manual_symbols:
            self.manual_symbols.append(symbol)
            self._venue_changed = True

    def set_clock(self, moment: int) -> None:
        """Freeze the exchange clock. The first time may be any, and after that it only moves forward."""
        if not self.frozen_time:
            self.publish(self.exchange.follow_hours(moment))
        elif moment < self.frozen_time:
            raise Refusal(Reason(Cause.RULE, "time is before the exchange clock, which only moves forward"))
        else:
            self._advance(moment)
        self.frozen_time = moment

    def rewind_clock(self, moment: int) -> None:
        """For a replay that starts again. Nothing else moves a frozen clock back."""
        if moment < self.frozen_time:
            self.publish(self.exchange.follow_hours(moment))
            self.frozen_time = moment

    def _advance(self, moment: int) -> None:
        """Move the exchange clock, and begin a new trading day if it passes midnight in New York.

        The old day's last reports go out under its own sequence numbers, and then those start again at 1.
        """
        exchange = self.exchange
        if moment >= exchange.next_midnight:
            self.publish(exchange.advance(exchange.next_midnight - 1))
            self.log_out_all("the trading day has ended", wait=False)
            self.registry.report_disconnects()
            self.order_entry.sliced_work.finish()
            self.publish(exchange.advance(moment))
            self.order_entry.start_trading_day()
            for session in self.registry.sessions.values():
                session.restart()
            self.registry.record_sessions_again()  # Even with no message, the new state must wait for them.
            log.info("new trading day")
        else:
            self.publish(exchange.advance(moment))

    def log_out_all(self, why: str, *, wait: bool) -> None:
        """With `wait`, a client that is logged on stays connected for its chance to answer the Logout."""
        for link in list(self.registry.links):
            if link.protocol is not None:
                link.protocol.log_out(why)
            if link.protocol is None or not wait:
                link.close(why)

    def begin_turn(self) -> None:
        """Read the clocks once for the whole turn, and let the exchange do whatever has fallen due."""
        now = time.time_ns()
        self.registry.set_time(now, time.monotonic_ns())
        if not self.frozen_time and not self.stalled and not self.has_sliced_work:
            try:
                # The system's time may be set back, and the exchange's must not follow it.
                self._advance(max(now, self.exchange.now))
            except Exception:
                log.exception("the exchange clock could not advance")
                self.exchange.rollback()

    def end_turn(self) -> None:
        """Finish what was put off, store the turn, and then, only if that worked, write to the sockets."""
        try:
            self.registry.report_disconnects()
            if self.has_sliced_work and not self.stalled:
                self.order_entry.sliced_work.work()
            self.order_entry.catch_up()
        except Exception:
            log.exception("the end of a turn failed")
            self.exchange.rollback()
        if not self.stalled:
            self._record_state()
            self._store()
        if not self.stalled:
            self.registry.flush()
        self.turn_times.note_any_turn(time.monotonic_ns() - self.registry.elapsed)

    def _record_state(self) -> None:
        if self._checkpointer is None:
            return
        self._checkpointer.record()
        self._record_venue()

    def _record_venue_again(self) -> None:
        """Record sessions, config and clock again, so that recovery needs no earlier segment."""
        self.registry.record_sessions_again()
        # No clock reads -1, so the time is recorded again whatever it is.
        self._venue_changed, self._stored_time = True, -1

    def _record_venue(self) -> None:
        if self._stored_time != self.frozen_time:
            self._stored_time = self.frozen_time
            self.registry.pending.note(CLOCK, b"%d" % self.frozen_time)
        if self._venue_changed:
            self._venue_changed = False
            state: dict[str, Any] = {"manual_symbols": self.manual_symbols}
            self.registry.pending.note(VENUE, json.dumps(self._stored_config | state).encode())

    def _write(self) -> None:
        """The exchange's state goes first, and then the messages that report it: see store/checkpoints.py."""
        checkpointer, journal = self._checkpointer, self.journal
        if checkpointer is not None:
            checkpointer.write(self.registry.pending)
        self.registry.store()
        if checkpointer is not None:
            checkpointer.compact()
        if journal.segment_is_full():
            journal.begin_segment()
            if checkpointer is not None:
                self._record_venue_again()
                self._record_venue()
                self.registry.store()
            journal.trim()

    def _store(self) -> None:
        try:
            self._write()
        except OSError as error:
            if not self.stalled:
                log.error("cannot write the journal: taking no orders until it can", why=error.strerror)
            self.stalled = True
            return
        if self.stalled:
            log.info("the journal can be written again")
            self.stalled = False


@final
class Turn:
    """If the block raises, the command that it had not yet published is undone."""

    def __init__(self, venue: Venue) -> None:
        self._venue: Final = venue

    def __enter__(self) -> None:
        self._venue.begin_turn()

    def __exit__(self, raised: object, error: object, traceback: object) -> None:
        try:
            if raised is not None:
                self._venue.exchange.rollback()
        finally:
            self._venue.end_turn()
