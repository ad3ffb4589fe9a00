"""The steps of a run: log on, build the book, measure, clear the book, log out."""

import math
from collections.abc import Callable
from time import perf_counter_ns
from typing import Final

from ...fix import tags
from ...fix.clock import Clock
from ...fix.header import Address
from ...fix.message import join_fields
from ...fix.text import on_the_wire
from ...fix.values import MILLISECOND, SECOND
from ..errors import LoadError
from . import flow
from .latencies import COARSE, Latencies
from .network import Network
from .pacer import NEVER, Pacer
from .plan import Plan
from .result import Stage, Timeline, latency_fields
from .session import LoadSession
from .tally import Tally
from .target import Target, dialler

TICK: Final = 50 * MILLISECOND
GRACE: Final = 250 * MILLISECOND  # After a fixed-rate stage's time is up, for requests that are running late.
LOGOUT_PATIENCE: Final = 2 * SECOND
FLAT_OUT_WINDOW: Final = 100
PACED_WINDOW: Final = 1000
SLOWEST_UNMEASURED_RATE: Final = 1000
MAX_UNFILLED: Final = 1_000_000  # Open orders beyond those that are meant to rest.

Progress = Callable[[str, Tally], None]  # Told what is being done, at every tick.


class Driver:
    def __init__(self, plan: Plan, target: Target, progress: Progress = lambda *_: None) -> None:
        self.tally = Tally(plan.secret)
        self.timeline = Timeline()
        self.stages: list[Stage] = []
        self.interruptions = 0  # One ends the stage. A second gives up on answers too.
        instruments = [
            flow.Instrument(each.symbol, each.group, each.price, each.tick, plan.begin_string, index % 2 == 1)
            for index, each in enumerate(target.securities)
        ]
        self.flow = flow.Flow(instruments, plan.seed, plan.resting, plan.cancels, plan.replaces, plan.pegs)
        self._plan, self._target, self._progress = plan, target, progress
        self._network = Network()
        self._patience = round(plan.timeout * SECOND)
        self._next_tick = 0
        self._doing = "Logging on"
        self._asked_rate: float | None = None
        self._sampled_at = NEVER  # While nothing is being measured.

    def log_on(self) -> None:
        plan, dial = self._plan, dialler(self._plan, self._target)
        names = (self._target.comp_id, plan.sender_sub or "", plan.target_sub or "")
        credentials = [(tags.USERNAME, plan.username), (tags.PASSWORD, on_the_wire(plan.secret))]
        for sender in plan.senders:
            session = LoadSession(Address(plan.begin_string, sender, *names), self.flow, self.tally, Clock())
            session.log_on(plan.heartbeat, join_fields((tag, text) for tag, text in credentials if text))
            self._network.add(session, dial()).flush()
            if not self._wait_for(session.is_trading, self._patience):
                address = self._target.address
                raise LoadError(f"{sender}: {address} did not answer the Logon within {plan.timeout:g} s")

    def build_book(self) -> None:
        """Send orders until as many rest as the plan asks. Those that fill are made up for by the mix."""
        self._run_unmeasured("Building the book", flow.BUILD, self._plan.resting - self.flow.resting)

    def clear_book(self) -> None:
        self._run_unmeasured("Cancelling open orders", flow.CLEAR, self.flow.resting)

    def _run_unmeasured(self, doing: str, phase: int, requests: int) -> None:
        # An acceptor that is asked for a modest rate may well have a rate limit.
        plan = self._plan
        rate = max(plan.rate, SLOWEST_UNMEASURED_RATE) if plan.rate and not plan.ramp else 0
        self._doing, self.flow.phase = doing, phase
        pacer = Pacer(self._network.connections, plan.window or FLAT_OUT_WINDOW, rate, requests)
        self._send(pacer, NEVER, tolerated=1 if phase == flow.CLEAR else 0)

    def measure(self, rate: float | None, seconds: float, requests: int | None = None) -> Stage:
        """Run the mix at a rate, or flat out. A stage that an error cuts short is kept in `stages` too."""
        self._doing, self.flow.phase = f"{rate:,.0f} a second" if rate else "Flat out", flow.TRADE
        limit = min(requests or NEVER, math.ceil(rate * seconds) if rate else NEVER)
        window = self._plan.window or (PACED_WINDOW if rate else FLAT_OUT_WINDOW)
        before, self._network.idle = self.tally.counts(), 0
        self.tally.stage, self.tally.recent = Latencies(), Latencies(COARSE)
        pacer = Pacer(self._network.connections, window, rate or 0, limit)
        self._asked_rate, self._sampled_at = rate, pacer.start
        try:
            self._send(pacer, pacer.start + round(seconds * SECOND) + (GRACE if rate else 0))
        finally:
            self.stages.append(self._sum_up(pacer, rate, before))
        return self.stages[-1]

    def _sum_up(self, pacer: Pacer, rate: float | None, before: dict[str, int]) -> Stage:
        now = perf_counter_ns()
        if self.tally.recent.count:
            self._sample(now)
        self._sampled_at = NEVER
        counts = {name: count - before[name] for name, count in self.tally.counts().items()}
        scheduled = counts["sent"] / rate if rate else 0
        seconds = max((now - pacer.start) / SECOND, scheduled)
        return Stage(
            asked_rate=rate,
            sent_rate=counts["sent"] / max((pacer.end - pacer.start + 1) / SECOND, scheduled),
            rate=counts["answered"] / seconds,
            seconds=seconds,
            counts=counts,
            unsent=pacer.charge_unsent(self.tally.stage, now),
            waited_for_window=pacer.held,
            generator_busy=1 - self._network.idle / (now - pacer.start),
            generator_lag_p99_ms=pacer.lag.percentiles_ms([99.0])[0],
            **latency_fields(self.tally.stage),
        )

    def log_out(self) -> None:
        """Reports that trail the last answer come before the acceptor's Logout, and are checked too."""
        self._doing = "Logging out"
        leaving = [each for each in self._network.connections if each.session.is_trading()]
        for connection in leaving:
            connection.session.log_out()
            connection.flush()
        patience = min(LOGOUT_PATIENCE, self._patience)
        self._wait_for(lambda: all(each.session.is_over() for each in leaving), patience)

    def close(self) -> None:
        self._network.close()

    def _send(self, pacer: Pacer, deadline: int, tolerated: int = 0) -> None:
        """Send until the pacer is done, the time is up or the user interrupts; then collect the answers."""
        now, tally = perf_counter_ns(), self.tally
        try:
            while now < deadline and self.interruptions <= tolerated:
                now = perf_counter_ns()
                pacer.release()
                due = pacer.next_due()
                if pacer.finished() or (due == NEVER and not tally.in_flight()):  # Or the flow has run dry.
                    break
                self._poll(min(due, deadline), pacer)
        finally:
            pacer.stop(perf_counter_ns() if pacer.finished() else now)
        if not self._wait_for(lambda: not tally.in_flight(), self._patience) and self.interruptions < 2:
            raise LoadError(self._silence(tally.in_flight()))

    def _wait_for(self, done: Callable[[], bool], patience: int) -> bool:
        deadline = perf_counter_ns() + patience
        while not done() and perf_counter_ns() < deadline and self.interruptions < 2:
            self._poll(deadline, None)
        return done()

    def _poll(self, until: int, pacer: Pacer | None) -> None:
        for connection in self._network.wait(min(until, self._next_tick)):
            connection.read()
            connection.flush()
            if pacer is not None:
                pacer.offer(connection)
                pacer.release()
        if (now := perf_counter_ns()) >= self._next_tick:
            self._next_tick = now + TICK
            self._tick(now)

    def _tick(self, now: int) -> None:
        for connection in self._network.connections:
            session = connection.session
            session.tick()
            connection.flush()
            if session.in_flight and now - session.waiting_since > self._patience:
                raise LoadError(f"{session.name}: {self._silence(session.in_flight)}")
        if self.flow.resting > self._plan.resting + MAX_UNFILLED:
            raise LoadError(f"over {MAX_UNFILLED:,} orders that were meant to trade are still open")
        self._progress(self._doing, self.tally)
        if now - self._sampled_at >= self.timeline.period:
            self._sample(now)

    def _sample(self, now: int) -> None:
        recent = self.tally.recent
        self.timeline.add(now - self._sampled_at, self._asked_rate, recent.count, recent)
        self._sampled_at, self.tally.recent = now, Latencies(COARSE)

    def _silence(self, unanswered: int) -> str:
        return f"the acceptor left {unanswered:,} of our requests unanswered for {self._plan.timeout:g} s"
