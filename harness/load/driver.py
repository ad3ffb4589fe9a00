"""The steps of a run: log on, build the book, measure, clear the book, log out."""

import math
from collections.abc import Callable
from time import monotonic_ns
from typing import Final

from ...gateway.fix import tags
from ...gateway.fix.dictionary import FIXT11
from ...gateway.fix.values import MILLISECOND, SECOND
from . import flow
from .connector import Connector, allow_open_files
from .counters import Counters
from .initiator import LOGGED_OUT, LOGGING_ON, TRADING, Initiator, Shared, wire_form
from .latencies import FINE, Latencies
from .load_error import LoadError
from .measurements import Stage, summarise
from .network import Network
from .pacer import NEVER, Pacer
from .parameters import Plan
from .sent_orders import Instrument
from .target import Target
from .timeline import Timeline

TICK: Final = 50 * MILLISECOND
GRACE: Final = 250 * MILLISECOND  # After a fixed-rate stage's time is up, for requests that are running late.
LOGOUT_PATIENCE: Final = 2 * SECOND
FLAT_OUT_WINDOW: Final = 100
PACED_WINDOW: Final = 1000
SLOWEST_UNMEASURED_RATE: Final = 1000
MAX_UNFILLED: Final = 1_000_000  # Open orders beyond those that are meant to rest.

Progress = Callable[[str, Counters], None]  # Told what is being done, at every tick.


class Driver:
    def __init__(self, plan: Plan, target: Target, progress: Progress = lambda *_: None) -> None:
        self._password = plan.password.get_secret_value() if plan.password else ""
        self.counters = Counters(self._password)
        self.timeline = Timeline(self.counters)
        self.stages: list[Stage] = []
        self.interruptions = 0  # One ends the stage. A second gives up on answers too.
        instruments = [
            Instrument(
                _symbol_fields(security.symbol, plan.begin_string),
                security.group,
                security.price,
                security.tick,
                midpoint_sells=index % 2 == 1,
            )
            for index, security in enumerate(target.securities)
        ]
        self._flow = flow.Flow(instruments, plan.seed, plan.resting, plan.cancels, plan.replaces, plan.pegs)
        self.book_size = self._flow.book_size
        self._plan, self._target, self._progress = plan, target, progress
        self._network = Network()
        self._patience = round(plan.timeout * SECOND)
        self._next_tick = 0
        self._doing = "Logging on"
        self._measuring = False

    def log_on(self) -> None:
        plan, connector = self._plan, Connector(self._plan, self._target)
        shared = Shared(self._flow, self.counters, plan.begin_string)
        senders = plan.senders
        allow_open_files(len(senders))
        for sender in senders:
            address = _fields(
                {
                    tags.SENDER_COMP_ID: sender,
                    tags.TARGET_COMP_ID: self._target.comp_id,
                    tags.SENDER_SUB_ID: plan.sender_sub,
                    tags.TARGET_SUB_ID: plan.target_sub,
                }
            )
            self._log_on(Initiator(shared, sender, address), connector)

    def _log_on(self, initiator: Initiator, connector: Connector) -> None:
        plan, transport = self._plan, self._network.add(initiator, connector.connect())
        initiator.log_on(
            plan.heartbeat,
            _fields({tags.USERNAME: plan.username, tags.PASSWORD: self._password}),
            monotonic_ns(),
        )
        transport.flush()
        if not self._wait_for(lambda: initiator.state != LOGGING_ON, self._patience):
            raise LoadError(
                f"{initiator.name}: {self._target.address} did not answer the Logon within {plan.timeout:g} s"
            )

    def build_book(self) -> None:
        """Send orders until as many rest as the plan asks. Those that fill are made up for by the mix."""
        self._run_unmeasured("Building the book", flow.BUILD, self._plan.resting - self.book_size.resting)

    def clear_book(self) -> None:
        self._run_unmeasured("Cancelling open orders", flow.CLEAR, self.book_size.resting)

    def _run_unmeasured(self, doing: str, phase: int, requests: int) -> None:
        # An acceptor that is asked for a modest rate may well have a rate limit.
        rate = max(self._plan.rate, SLOWEST_UNMEASURED_RATE) if self._plan.rate and not self._plan.ramp else 0
        self._doing, self._flow.phase = doing, phase
        pacer = Pacer(self._network.transports, self._plan.window or FLAT_OUT_WINDOW, rate, requests)
        self._send(pacer, NEVER, tolerated=1 if phase == flow.CLEAR else 0)
        self._collect_answers()

    def measure(self, rate: float | None, seconds: float, requests: int | None = None) -> Stage:
        """Run the mix at a rate, or flat out. A stage that an error cuts short is kept in `stages` too."""
        self._doing, self._flow.phase = f"{rate:,.0f} a second" if rate else "Flat out", flow.TRADE
        limit = min(requests or NEVER, math.ceil(rate * seconds) if rate else NEVER)
        window = self._plan.window or (PACED_WINDOW if rate else FLAT_OUT_WINDOW)
        before, self._network.idle, self.counters.stage = self.counters.counts(), 0, Latencies(FINE)
        pacer = Pacer(self._network.transports, window, rate or 0, limit)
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
        counts = {name: count - before[name] for name, count in self.counters.counts().items()}
        seconds = max((now - pacer.start) / SECOND, counts["sent"] / rate if rate else 0)
        unsent = pacer.charge_unsent(self.counters.stage, now)
        percentiles, curve, encoded = summarise(self.counters.stage)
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
        transports = [
            transport for transport in self._network.transports if transport.initiator.state == TRADING
        ]
        for transport in transports:
            transport.initiator.log_out(monotonic_ns())
            transport.flush()
        patience = min(LOGOUT_PATIENCE, self._patience)
        self._wait_for(
            lambda: all(transport.initiator.state == LOGGED_OUT for transport in transports), patience
        )

    def close(self) -> None:
        self._network.close()

    def _send(self, pacer: Pacer, deadline: int, tolerated: int = 0) -> None:
        now = monotonic_ns()
        try:
            while now < deadline and self.interruptions <= tolerated and not pacer.finished():
                now = monotonic_ns()
                pacer.release()
                due = pacer.next_due()
                if due == NEVER and not self.counters.in_flight():
                    break  # The flow has run dry.
                self._poll(min(due, deadline), pacer)
        finally:
            pacer.stop(now)

    def _collect_answers(self) -> None:
        if (
            not self._wait_for(lambda: not self.counters.in_flight(), self._patience)
            and self.interruptions < 2
        ):
            raise LoadError(self._silence(self.counters.in_flight()))

    def _wait_for(self, done: Callable[[], bool], patience: int) -> bool:
        deadline = monotonic_ns() + patience
        while not done() and monotonic_ns() < deadline and self.interruptions < 2:
            self._poll(deadline, None)
        return done()

    def _poll(self, until: int, pacer: Pacer | None) -> None:
        for transport in self._network.wait(min(until, self._next_tick)):
            transport.read()
            transport.flush()
            if pacer is not None:
                pacer.offer(transport)
                pacer.release()
        if (now := monotonic_ns()) >= self._next_tick:
            self._next_tick = now + TICK
            self._tick(now)

    def _tick(self, now: int) -> None:
        if (stuck := self._network.tick(now, self._patience)) is not None:
            raise LoadError(f"{stuck.name}: {self._silence(stuck.tracker.in_flight)}")
        if self.book_size.resting > self._plan.resting + MAX_UNFILLED:
            raise LoadError(f"over {MAX_UNFILLED:,} orders that were meant to trade are still open")
        if self._measuring:
            self.timeline.tick(now)
        self._progress(self._doing, self.counters)

    def _silence(self, unanswered: int) -> str:
        return f"the acceptor left {unanswered:,} of our requests unanswered for {self._plan.timeout:g} s"


def _symbol_fields(symbol: str, begin_string: bytes) -> bytes:
    """FIX 5.0's SymbolSfx(65) has no value for a share class."""
    root, _, suffix = (symbol, "", "") if begin_string == FIXT11 else symbol.partition(" ")
    return _fields({tags.SYMBOL: root, tags.SYMBOL_SFX: suffix})


def _fields(values: dict[int, str | None]) -> bytes:
    return wire_form([(tag, value.encode()) for tag, value in values.items() if value])
