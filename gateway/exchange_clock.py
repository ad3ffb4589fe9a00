"""The exchange's time, which TransactTime(60) and the trading hours follow.

It is the real time unless the operator or a replay has frozen it. SendingTime(52) and the session timers never
follow it.
"""

from typing import Final, final

import structlog

from ..engine.model.reason import Cause, Reason, Refusal
from .session.registry import Sessions
from .turn import Turn

CLOCK: Final = "clock"  # Its kind in the store.

log = structlog.get_logger()


@final
class ExchangeClock:
    """Call its methods in a turn."""

    def __init__(self, turn: Turn, sessions: Sessions) -> None:
        self.frozen_time = turn.store.kept(CLOCK, int).get("frozen", 0)  # 0 while it runs.
        self._turn: Final = turn
        self._sessions: Final = sessions

    def start(self, follows_hours: bool) -> None:
        turn = self._turn
        if self.frozen_time:
            turn.publish(turn.market.advance(self.frozen_time))
        elif follows_hours and not turn.market.follows_hours:
            turn.publish(turn.market.follow_hours(turn.now.utc))

    def reset(self) -> None:
        self._freeze(0)

    def catch_up(self) -> None:
        """Let the market do whatever has fallen due. The system's time may go back, and ours must not."""
        if not self.frozen_time:
            self._advance(max(self._turn.now.utc, self._turn.market.now))

    def set(self, moment: int) -> None:
        """Freeze the clock. The first time may be any, and after that it only moves forward."""
        if not self.frozen_time:
            self._turn.publish(self._turn.market.follow_hours(moment))
        elif moment < self.frozen_time:
            raise Refusal(Reason(Cause.RULE, "time is before the exchange clock, which only moves forward"))
        else:
            self._advance(moment)
        self._freeze(moment)

    def rewind(self, moment: int) -> None:
        """For a replay that starts again. Nothing else moves a frozen clock back."""
        if moment < self.frozen_time:
            self._turn.publish(self._turn.market.follow_hours(moment))
            self._freeze(moment)

    def _freeze(self, moment: int) -> None:
        self.frozen_time = moment
        self._turn.store.keep(CLOCK, "frozen", moment)

    def _advance(self, moment: int) -> None:
        """A new trading day begins at midnight in New York.

        The old day's last reports go out under its own sequence numbers, and then those start again at 1.
        """
        turn, market = self._turn, self._turn.market
        if moment < market.next_midnight:
            turn.publish(market.advance(moment))
            return
        turn.publish(market.advance(market.next_midnight - 1))
        for session in self._sessions:
            turn.log_out(session, "the trading day has ended", wait=False)
        turn.settle_disconnects()
        turn.publish(market.advance(moment))
        turn.order_entry.start_trading_day()
        for session in self._sessions:
            session.restart(market.next_order_id)
        log.info("new trading day")
