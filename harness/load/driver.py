"""The steps of a run: log on, build the book, measure, clear the book, log out."""

import math
from collections.abc import Callable
from time import monotonic_ns
from typing import Final

from ...gateway.fix.values import MILLISECOND, SECOND
from . import flow
from .connector import Dialer, allow_open_files
from .counters import Tally
from .errors import LoadError
from .initiator import LOGGED_OUT, LOGGING_ON, TRADING, Desk, Trader
from .latencies import FINE, Latencies
from .measurements import Stage, summarise
from .network import Network
from .pacer import NEVER, Pacer
from .parameters import Plan
from .sent_orders import Stock
from .target import Venue
from .timeline import Timeline

TICK: Final = 50 * MILLISECOND
GRACE: Final = 250 * MILLISECOND  # After a fixed-rate stage's time is up, for requests that are running late.
LOGOUT_PATIENCE: Final = 2 * SECOND
FLAT_OUT_WINDOW: Final = 100
PACED_WINDOW: Final = 1000
SLOWEST_CHORE_RATE: Final = 1000
MAX_UNFILLED: Final = 1_000_000  # Open orders beyond those that are meant to rest.

Progress = Callable[[str, Tally], None]  # Told what is being done, at every tick.


class Driver:
    def __init__(self, plan: Plan, venue: Venue, progress: Progress = lambda *_: None) -> None:
        self._password = plan.password.get_secret_value() if plan.password else ""
        self.tally = Tally(self._password)
        self.timeline = Timeline(self.tally)
        self.stages: list[Stage] = []
        self.interruptions = 0  # One ends the stage. A second gives up on answers too.
        stocks = [
            Stock(security.symbol, security.group, security.price, midpoint_sells=index % 2 == 1)
            for index, security in enumerate(venue.securities)
        ]
        self._flow = flow.Flow(stocks, plan.seed, plan.resting, plan.cancels, plan.replaces, plan.pegs)
        self.census = self._flow.census
        self._plan, self._venue, self._progress = plan, venue, progress
        self._network = Network()
        self._patience = round(plan.timeout * SECOND)
        self._next_tick = 0
        self._doing = "Logging on"
        self._measuring = False

    def log_on(self) -> None:
        plan, dialer = self._plan, Dialer(self._plan)
        desk = Desk(self._flow, self.tally, plan.fix)
        senders = plan.senders
        allow_open_files(len(senders))
        for sender in senders:
            address = _fields({49: sender, 56: self._venue.comp_id, 50: plan.sender_sub, 57: plan.target_sub})
            self._log_on(Trader(desk, sender, address), dialer)

    def _log_on(self, trader: Trader, dialer: Dialer) -> None:
        plan, line = self._plan, self._network.add(trader, dialer.connect())
        trader.log_on(plan.heartbeat, _fields({553: plan.username, 554: self._password}), monotonic_ns())
        line.flush()
        if not self._wait_for(lambda: trader.state != LOGGING_ON, self._patience):
            raise LoadError(
                f"{trader.name}: {plan.address} did not answer the Logon within {plan.timeout:g} s"
            )

    def build_book(self) -> None:
        """Send orders until as many rest as the plan asks. Those that fill are made up for by the mix."""
        self._chore("Building the book", flow.BUILD, self._plan.resting - self.census.resting)

    def clear_book(self) -> None:
        self._chore("Cancelling open orders", flow.CLEAR, self.census.resting)

    def _chore(self, doing: str, phase: int, requests: int) -> None:
        # An acceptor that is asked for a modest rate may well have a rate limit.
        rate = max(self._plan.rate, SLOWEST_CHORE_RATE) if self._plan.rate and not self._plan.ramp else 0
        self._doing, self._flow.phase = doing, phase
        pacer = Pacer(self._network.lines, self._plan.window or FLAT_OUT_WINDOW, rate, requests)
        self._send(pacer, NEVER, tolerated=1 if phase == flow.CLEAR else 0)
        self._collect_answers()

    def measure(self, rate: float | None, seconds: float, requests: int | None = None) -> Stage:
        """Run the mix at a rate, or flat out. A stage that an error cuts short is kept in `stages` too."""
        self._doing, self._flow.phase = f"{rate:,.0f} a second" if rate else "Flat out", flow.TRADE
        limit = min(requests or NEVER, math.ceil(rate * seconds) if rate else NEVER)
        window = self._plan.window or (PACED_WINDOW if rate else FLAT_OUT_WINDOW)
        before, self._network.idle, self.tally.stage = self.tally.counts(), 0, Latencies(FINE)
        pacer = Pacer(self._network.lines, window, rate or 0, limit)
        self.timeline.resume(rate, pacer.start)
        self._measuring = True
        try:
            self._send(pacer, pacer.start + round(seconds * SECOND) + (GRACE if rate else 0))
            self._collect_answers()
        finally:
            self._measuring = False
            self.stages.append(self._sum_up(pacer, rate, before))
        return self.stages[-1]

    def _sum_up(self, pacer: Pacer, rate: float | None, before: dict[str, int]) -> Stage:
        now = monotonic_ns()
        self.timeline.pause(now)
        counts = {name: count - before[name] for name, count in self.tally.counts().items()}
        seconds = max((now - pacer.start) / SECOND, counts["sent"] / rate if rate else 0)
        unsent = pacer.charge_unsent(self.tally.stage, now)
        percentiles, curve, encoded = summarise(self.tally.stage)
        return Stage(
            asked_rate=rate,
            rate=counts["answered"] / seconds,
            seconds=seconds,
            counts=counts,
            unsent=unsent,
            waited_for_window=pacer.held,
            generator_busy=1 - int(self._network.idle) / int(now - pacer.start),
            generator_lag_p99_ms=pacer.lag.percentile(99) / MILLISECOND,
            latency_ms=percentiles,
            latency_curve=curve,
            hdr_histogram_ns=encoded,
        )

    def log_out(self) -> None:
        """Reports that trail the last answer come before the acceptor's Logout, and are checked too."""
        self._doing = "Logging out"
        lines = [line for line in self._network.lines if line.trader.state == TRADING]
        for line in lines:
            line.trader.log_out(monotonic_ns())
            line.flush()
        patience = min(LOGOUT_PATIENCE, self._patience)
        self._wait_for(lambda: all(line.trader.state == LOGGED_OUT for line in lines), patience)

    def close(self) -> None:
        self._network.close()

    def _send(self, pacer: Pacer, deadline: int, tolerated: int = 0) -> None:
        now = monotonic_ns()
        try:
            while now < deadline and self.interruptions <= tolerated and not pacer.finished():
                now = monotonic_ns()
                pacer.release()
                due = pacer.next_due()
                if due == NEVER and not self.tally.in_flight():
                    break  # The flow has run dry.
                self._turn(min(due, deadline), pacer)
        finally:
            pacer.stop(now)

    def _collect_answers(self) -> None:
        if not self._wait_for(lambda: not self.tally.in_flight(), self._patience) and self.interruptions < 2:
            raise LoadError(self._silence(self.tally.in_flight()))

    def _wait_for(self, done: Callable[[], bool], patience: int) -> bool:
        deadline = monotonic_ns() + patience
        while not done() and monotonic_ns() < deadline and self.interruptions < 2:
            self._turn(deadline, None)
        return done()

    def _turn(self, until: int, pacer: Pacer | None) -> None:
        for line in self._network.wait(min(until, self._next_tick)):
            line.read()
            line.flush()
            if pacer is not None:
                pacer.offer(line)
                pacer.release()
        if (now := monotonic_ns()) >= self._next_tick:
            self._next_tick = now + TICK
            self._tick(now)

    def _tick(self, now: int) -> None:
        if (stuck := self._network.tick(now, self._patience)) is not None:
            raise LoadError(f"{stuck.name}: {self._silence(stuck.ledger.in_flight)}")
        if self.census.resting > self._plan.resting + MAX_UNFILLED:
            raise LoadError(f"over {MAX_UNFILLED:,} orders that were meant to trade are still open")
        if self._measuring:
            self.timeline.tick(now)
        self._progress(self._doing, self.tally)

    def _silence(self, unanswered: int) -> str:
        return f"the acceptor left {unanswered:,} of our requests unanswered for {self._plan.timeout:g} s"


def _fields(values: dict[int, str | None]) -> bytes:
    return b"".join(b"%d=%b\x01" % (tag, value.encode()) for tag, value in values.items() if value)
