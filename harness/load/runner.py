"""Carry out a plan from Logon to verdict."""

import gc
import signal
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, Final

from . import latencies, ramp, verdict
from .driver import Driver, Progress
from .load_error import LoadError
from .measurements import SYMBOLS_NAMED, LoadResult, Stage
from .parameters import MIX_KEYS, Plan
from .target import Target, find_target

COMPILED: Final = not str(latencies.__file__).endswith(".py")


def run(plan: Plan, progress: Progress = lambda *_: None) -> LoadResult:
    """Raises LoadError if it cannot log on. A later failure is part of the result."""
    target = find_target(plan)
    result = LoadResult(
        version("tickgate"), datetime.now(UTC).isoformat(timespec="seconds"), describe_setup(plan, target)
    )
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


def _trade(plan: Plan, driver: Driver) -> None:
    def interrupted() -> bool:
        return driver.interruptions > 0

    def try_rate(rate: float) -> bool:
        if interrupted():
            return False
        stage = driver.measure(rate, plan.seconds)
        held = None if interrupted() else ramp.holds(plan, stage)
        driver.stages[-1] = replace(stage, held=held)
        return bool(held)

    driver.build_book()
    if plan.ramp:
        ramp.climb(plan.rate or ramp.FIRST_RATE, try_rate)
    elif not driver.interruptions:
        driver.measure(plan.rate, plan.seconds, plan.requests)
    if plan.cancels and not plan.leave_orders:
        driver.clear_book()


def _judge(plan: Plan, driver: Driver, result: LoadResult) -> None:
    stages = result.stages = driver.stages
    eligible = [stage for stage in stages if stage.held or not plan.ramp]
    result.summary = max(eligible, key=_asked_rate, default=None)
    # Where a ramp stopped says whether it found the acceptor's limit or the generator's.
    ceiling = min((stage for stage in stages if stage.held is False), key=_asked_rate, default=None)
    result.warnings = [
        text for stage in (result.summary, ceiling) if stage for text in verdict.warnings(stage)
    ]
    result.totals = driver.counters.counts()
    # A ramp goes past the limit on purpose, so only the step that it held must be free of rejects.
    judged = result.summary.counts if plan.ramp and result.summary else result.totals
    result.checks = [
        *verdict.consistency(driver.counters),
        verdict.rejects(plan, judged),
        *verdict.thresholds(plan, result.summary),
    ]
    result.reject_reasons = driver.counters.reject_reasons
    result.timeline = driver.timeline.samples
    result.interrupted = driver.interruptions > 0
    result.passed = not (result.error or result.interrupted) and all(check.passed for check in result.checks)


def _asked_rate(stage: Stage) -> float:
    return stage.asked_rate or 0


def describe_setup(plan: Plan, target: Target) -> dict[str, Any]:
    """Named one by one, so that neither the password nor a URL that holds one can slip in."""
    return {
        "acceptor": target.address,
        "target": target.comp_id,
        "rulebook": target.rulebook,
        "fix": plan.fix,
        "tls": plan.encrypted,
        "sessions": len(plan.senders),
        "heartbeat": plan.heartbeat,
        "securities": len(target.securities),
        "symbols": [security.symbol for security in target.securities[:SYMBOLS_NAMED]],
        "pace": "ramp" if plan.ramp else "fixed rate" if plan.rate else "flat out",
        **plan.model_dump(include={*MIX_KEYS, "seed", "window"}),
        "compiled": COMPILED,
    }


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
def _interruptible(driver: Driver) -> Iterator[None]:
    def interrupt(*_: object) -> None:
        driver.interruptions += 1

    in_main_thread = threading.current_thread() is threading.main_thread()
    signals = [signal.SIGINT, signal.SIGTERM] if in_main_thread else []
    usual = {number: signal.signal(number, interrupt) for number in signals}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
