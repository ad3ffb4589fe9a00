"""Carry out a plan from Logon to verdict."""

import gc
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Final

from ...gateway.runtime import allow_many_sockets
from ..errors import LoadError
from . import flow, verdict
from .driver import Driver, Progress
from .plan import MAX_RATE, MIX_KEYS, Plan
from .result import SYMBOLS_NAMED, LoadResult, Setup, Stage
from .stream import Watch, follow
from .target import Target, controlling, find_target

COMPILED: Final = not str(flow.__file__).endswith(".py")
FIRST_RATE: Final = 1000
REFINEMENTS: Final = 4  # Each halves a ramp's doubt, which ends at a sixteenth of the rate.


def run(plan: Plan, progress: Progress = lambda *_: None) -> LoadResult:
    """Raises LoadError if it cannot log on. A later failure is part of the result."""
    target = find_target(plan)
    allow_many_sockets()
    result = new_result(plan, target)
    with closing(Driver(plan, target, progress)) as driver:
        driver.log_on()
        with _interruptible(driver), collector_paused():
            try:
                _trade(plan, driver)
                driver.log_out()
            except LoadError as error:
                result.error = str(error)
                with suppress(LoadError):  # The first failure is the one to report.
                    driver.log_out()
    _judge(plan, driver, result)
    return result


def run_at_client(plan: Plan) -> LoadResult:
    """Raises LoadError if the stream cannot start."""
    with controlling(plan) as gateway:
        health, watch = gateway.health(), Watch(plan)
        result = new_result(
            plan, Target(health.comp_id, [], health.rulebook, gateway.host, health.active_port)
        )
        result.setup = replace(
            result.setup,
            client=plan.at,
            stream="market data" if plan.market_data else "fills",
            pace="fixed rate" if plan.rate else "burst",
            fix=gateway.session(str(plan.at)).fix_version or "",
            sessions=1,
            compiled=health.compiled,
        )
        with _interruptible(watch):
            follow(gateway, watch, result)
    return result


def new_result(plan: Plan, target: Target) -> LoadResult:
    setup = Setup(
        acceptor=target.address,
        target=target.comp_id,
        rulebook=target.rulebook,
        tls=plan.encrypted,
        sessions=len(plan.senders),
        securities=len(target.securities),
        symbols=[security.symbol for security in target.securities[:SYMBOLS_NAMED]],
        pace="ramp" if plan.ramp else "fixed rate" if plan.rate else "flat out",
        compiled=COMPILED,
        **plan.model_dump(include={*MIX_KEYS, "fix", "heartbeat", "seed", "window"}),
    )
    return LoadResult(version("tickgate"), datetime.now(UTC).isoformat(timespec="seconds"), setup)


def _trade(plan: Plan, driver: Driver) -> None:
    def try_rate(rate: float) -> bool:
        if driver.interruptions > 0:
            return False
        stage = driver.measure(rate, plan.seconds)
        held = None if driver.interruptions else verdict.is_held(plan, stage)
        driver.stages[-1] = replace(stage, held=held)
        return bool(held)

    driver.build_book()
    if plan.ramp:
        climb(plan.rate or FIRST_RATE, try_rate)
    elif not driver.interruptions:
        driver.measure(plan.rate, plan.seconds, plan.requests)
    if plan.cancels and not plan.leave_orders:
        driver.clear_book()


def climb(rate: float, try_rate: Callable[[float], bool]) -> None:
    """Find the highest rate that is held: double it until a step fails, then close in."""
    held = 0.0
    while try_rate(rate):
        if rate >= MAX_RATE:
            return
        held, rate = rate, min(2 * rate, MAX_RATE)
    failed = rate
    for _ in range(REFINEMENTS):
        rate = (held + failed) / 2
        held, failed = (rate, failed) if try_rate(rate) else (held, rate)


def _judge(plan: Plan, driver: Driver, result: LoadResult) -> None:
    stages, tally = driver.stages, driver.tally
    summary = max((stage for stage in stages if stage.held or not plan.ramp), key=_asked_rate, default=None)
    # Where a ramp stopped says whether it found the acceptor's limit or the generator's.
    ceiling = min((stage for stage in stages if stage.held is False), key=_asked_rate, default=None)
    result.stages, result.summary, result.timeline = stages, summary, driver.timeline.samples
    result.totals, result.reject_reasons = tally.counts(), tally.reject_reasons
    result.warnings = [text for stage in (summary, ceiling) if stage for text in verdict.warnings(stage)]
    result.checks = [
        *verdict.consistency(tally),
        # A ramp goes past the limit on purpose, so only the step that it held must be free of rejects.
        verdict.rejects(plan, summary.counts if plan.ramp and summary else result.totals),
        *([verdict.rate_sent(summary)] if summary and plan.rate and not plan.ramp else []),
        *verdict.thresholds(plan, summary),
    ]
    result.interrupted = driver.interruptions > 0
    result.passed = not (result.error or result.interrupted) and all(check.passed for check in result.checks)


def _asked_rate(stage: Stage) -> float:
    return stage.asked_rate or 0


@contextmanager
def collector_paused() -> Iterator[None]:
    """A collection here would be timed as the acceptor's delay, and the hot loop makes no cycles."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _interruptible(counter: Driver | Watch) -> Iterator[None]:
    def interrupt(*_: object) -> None:
        counter.interruptions += 1

    in_main_thread = threading.current_thread() is threading.main_thread()
    signals = [signal.SIGINT, signal.SIGTERM] if in_main_thread else []
    usual = {number: signal.signal(number, interrupt) for number in signals}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
