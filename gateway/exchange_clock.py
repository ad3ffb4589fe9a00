"""The exchange's time, which TransactTime(60), the trading hours and the sessions' nightly resets follow.

It is the real time, unless the operator or a replay has frozen it, or [day] runs it at a speed of its own.
SendingTime(52) and the session timers never follow it.

However it moves, it stops at each moment when something is due. So a jump and a run give the same reports,
and a day that is too fast for the machine falls behind rather than skipping anything.
"""

import asyncio
from typing import Final, Protocol, final

import structlog

from ..config.day import ResetTime
from ..engine.model.reason import Cause, Reason, Refusal
from ..engine.model.trading_hours import DAY, LATEST, NEVER, SECOND
from ..fix.clock import Timer
from .session.registry import Sessions
from .turn import Turn

CLOCK: Final = "clock"  # Its kind in the store.
STEPS_A_TURN: Final = 32  # Orders wait while the clock has the loop.
SHORTEST_WAIT: Final = 0.002  # Seconds. Steps that are closer together than this share a turn.
LONGEST_WAIT: Final = 0.05  # The gateway's own tick comes by then.
WEEK: Final = 8 * DAY  # A little over, so that every reset time comes within it.

log = structlog.get_logger()


class Rows(Protocol):
    """A feed, as a day that runs itself plays it."""

    @property
    def loading(self) -> bool: ...  # The clock waits meanwhile.
    @property
    def next_due(self) -> int: ...  # The exchange's time of its next row.
    def play_due(self) -> None: ...  # All the rows up to the exchange's time.


@final
class ExchangeClock:
    """Call its methods in a turn, but for `move_to` and `set_going`."""

    def __init__(self, turn: Turn, sessions: Sessions) -> None:
        settings = sessions.settings
        self.frozen_time = 0  # 0 while it runs.
        self.speed = 1.0
        self.rows: Rows | None = None  # Only with [day]: any other feed's times are not ours.
        self._turn: Final = turn
        self._sessions: Final = sessions
        self._day: Final = settings.day
        # With [day], it read `_position` when the elapsed time was `_since`. It stands while that is None.
        self._position = 0
        self._since: int | None = None
        self._kept_at = 0
        self._timer: Timer | None = None
        listed = [*settings.sessions, settings.session_defaults]
        self._resets: Final[dict[ResetTime, int]] = {each.reset_at: NEVER for each in listed if each.reset_at}
        self._next_reset = NEVER

    @property
    def mode(self) -> str:
        return "day" if self._day else "frozen" if self.frozen_time else self._sessions.settings.clock

    def start(self) -> None:
        """On a new market, or a restored one. With [day], the time stands until `set_going`."""
        turn, market, kept = self._turn, self._turn.market, self._turn.store.kept(CLOCK, int)
        self.frozen_time, self._since = 0, None
        if self._day is not None:
            self.speed = turn.store.kept(f"{CLOCK} speed", float).get("", self._day.speed)
            if "day" in kept:
                turn.publish(market.advance(kept["day"]))
            else:
                self._follow_hours(self._day.start or turn.now.utc)
            self._position = market.now
            self._keep_time()
        elif kept.get("frozen"):
            self.frozen_time = kept["frozen"]
            turn.publish(market.advance(self.frozen_time))
        elif self._sessions.settings.clock == "real" and not market.follows_hours:
            self._follow_hours(turn.now.utc)
        self._plan_resets(max(market.now, turn.store.kept(CLOCK, int).get("reset", 0)))

    def set_going(self) -> None:
        self._since = self._turn.clock.elapsed()

    def reset(self) -> None:
        """`start` comes next."""
        self._turn.store.forget(CLOCK)
        self._turn.store.forget(f"{CLOCK} speed")

    def close(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._since = None

    def catch_up(self) -> None:
        """Let the market do whatever has fallen due. The system's time may go back, and ours must not."""
        if self._day is not None:
            self._run()
        elif not self.frozen_time:
            self._advance(max(self._turn.now.utc, self._turn.market.now))

    def set(self, moment: int) -> None:
        """Without [day] this freezes the clock, at first at any time. Otherwise it only goes forward."""
        self._check(moment)
        if self._day is not None:
            self._advance(moment)
            self._go_from(moment)
            self._keep_time()
            return
        if self.frozen_time:
            self._advance(moment)
        else:
            self._follow_hours(moment)
        self._freeze(moment)

    async def move_to(self, moment: int) -> None:
        """As `set`, but in turns of its own: many short ones, if there is a day to play on the way."""
        turn, market = self._turn, self._turn.market
        with turn:
            if self._day is None:
                self.set(moment)
                return
            self._check(moment)
            self._go_from(max(moment, self._position))  # An earlier call may be on its way further.
        while market is turn.market and market.now < moment and not turn.stopping:
            if turn.stalled or (self.rows is not None and self.rows.loading):
                await turn.clock.sleep(LONGEST_WAIT)
                continue
            with turn:
                self._run()
                self._keep_time()
            await asyncio.sleep(0)

    def set_speed(self, speed: float) -> None:
        """0 stands still. A clock that had fallen behind goes on from where it is."""
        if self._day is None:
            raise Refusal(Reason(Cause.RULE, "speed needs [day] in the config, or --day"))
        self.speed = speed
        self._go_from(max(self._position, self._turn.market.now))
        self._turn.store.keep(f"{CLOCK} speed", "", speed)
        self._keep_time()

    def rewind(self, moment: int) -> None:
        """For a replay that starts again. Nothing else moves a frozen clock back."""
        if moment < self.frozen_time:
            self._follow_hours(moment)
            self._freeze(moment)

    def _check(self, moment: int) -> None:
        if not 0 <= moment < LATEST:
            raise Refusal(Reason(Cause.RULE, "time must be in the years 1970 to 2099"))
        if (self.frozen_time or self._day is not None) and moment < self._turn.market.now:
            raise Refusal(Reason(Cause.RULE, "time is before the exchange clock, which only moves forward"))

    def _follow_hours(self, moment: int) -> None:
        self._turn.publish(self._turn.market.follow_hours(moment))
        self._turn.store.forget(CLOCK, "reset")
        self._plan_resets(moment)

    def _freeze(self, moment: int) -> None:
        self.frozen_time = moment
        self._turn.store.keep(CLOCK, "frozen", moment)

    def _go_from(self, position: int) -> None:
        self._position, self._since = position, self._turn.now.elapsed

    def _keep_time(self) -> None:
        self._kept_at = self._turn.now.elapsed
        self._turn.store.keep(CLOCK, "day", self._turn.market.now)

    def _run(self) -> None:
        """Take a day that runs itself a few steps toward the time that it should show."""
        turn = self._turn
        if self._since is None:
            return
        if self.rows is not None and self.rows.loading:
            self._go_from(self._position)
            return
        goal = min(self._position + int((turn.now.elapsed - self._since) * self.speed), LATEST - 1)
        for _ in range(STEPS_A_TURN):
            if self._step(goal):
                break
        if turn.now.elapsed - self._kept_at >= SECOND:
            self._keep_time()
        ahead = self._next_due() - goal
        wait = 0.0 if turn.market.now < goal else max(ahead / SECOND / (self.speed or 1e-9), SHORTEST_WAIT)
        if wait < LONGEST_WAIT and self._timer is None:
            self._timer = turn.clock.call_later(wait, self._wake)

    def _wake(self) -> None:
        self._timer = None
        with self._turn:  # Every turn begins by catching up.
            pass

    def _advance(self, goal: int) -> None:
        while not self._step(goal):
            pass

    def _next_due(self) -> int:
        market = self._turn.market
        due = min(self._next_reset, market.next_midnight)
        if self._day is None:
            return due  # The market's own moments need nothing of the gateway.
        return min(due, market.next_due, NEVER if self.rows is None else self.rows.next_due)

    def _step(self, goal: int) -> bool:
        """Go to the next moment that has something due, or to the goal. Returns whether it is there."""
        turn, market = self._turn, self._turn.market
        midnight, moment = market.next_midnight, max(market.now, min(goal, self._next_due()))
        turn.publish(market.advance(moment))
        if self._day is not None:
            if self.rows is not None and self.rows.next_due <= moment:
                self.rows.play_due()
            turn.send(turn.order_entry.updates())  # Subscribers hear of a pause that a jump passes through.
        if moment >= midnight or moment >= self._next_reset:
            self._restart_sessions(moment, moment >= midnight)
            if goal - moment > 2 * WEEK and (self.rows is None or self.rows.next_due > goal):
                # One week of resets leaves each session as any number of them would.
                turn.publish(market.advance(goal - WEEK))
                self._plan_resets(goal - WEEK)
        return moment >= goal

    def _restart_sessions(self, moment: int, is_midnight: bool) -> None:
        """The last reports go out under the old sequence numbers, and then those start again at 1."""
        turn = self._turn
        due: set[ResetTime | None] = {when for when, time in self._resets.items() if time <= moment}
        if is_midnight:
            due.add(None)
        sessions = [session for session in self._sessions if session.settings.reset_at in due]
        connected = [session for session in sessions if session.link is not None]
        for session in connected:  # After the Logout, these cancels could never be resent.
            turn.order_entry.spare_overnight_orders(session)
            turn.publish(turn.order_entry.disconnected(session, turn.stopping))
        for session in connected:
            turn.log_out(session, "the trading day has ended", wait=False)
        turn.settle_disconnects()
        for session in sessions:
            session.restart(turn.market.next_order_id)
        if is_midnight:
            turn.order_entry.start_trading_day()
            log.info("new trading day")
        turn.store.keep(CLOCK, "reset", moment)
        self._plan_resets(moment)

    def _plan_resets(self, after: int) -> None:
        for when in self._resets:
            self._resets[when] = when.next_after(after)
        self._next_reset = min(self._resets.values(), default=NEVER)
