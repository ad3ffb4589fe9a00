"""`tickgate load --at`: aim fills or market data at the user's client, and judge how it copes."""

import math
import time
from dataclasses import dataclass, field
from statistics import linear_regression
from typing import Final

from ...fix.values import MILLISECOND, SECOND
from ...gateway.api.models import StreamView, TimedAnswer
from ..control import Control
from . import verdict
from .latencies import COARSE, Latencies
from .plan import Plan
from .result import Backlog, Check, LoadResult, Stage, Timeline, latency_fields

POLL: Final = 0.05
GRACE: Final = 0.25  # Seconds after its time is up, for messages that are running late.
MOST_LAG: Final = 0.1  # Seconds by which a client that keeps up may drift behind over a whole run.
MOST_POINTS: Final = 20_000


@dataclass
class Watch:
    """What the answers to the stream's TestRequests have shown."""

    plan: Plan
    interruptions: int = 0  # One ends the sending. A second gives up on answers too.
    latest: TimedAnswer = field(default_factory=lambda: TimedAnswer(time=0, waited_ms=0, read=0, sent=0))
    latencies: Latencies = field(default_factory=Latencies)
    timeline: Timeline = field(default_factory=Timeline)
    most_behind: int = 0
    while_sending: list[TimedAnswer] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._sampled, self._recent = self.latest, Latencies(COARSE)

    def take(self, stream: StreamView) -> None:
        for answer in stream.answers:
            self.latest, self.most_behind = answer, max(self.most_behind, answer.sent - answer.read)
            for latencies in (self.latencies, self._recent):
                latencies.add(round(answer.waited_ms * MILLISECOND))
            if answer.time <= stream.sending_seconds:
                self.while_sending.append(answer)
            if (answer.time - self._sampled.time) * SECOND >= self.timeline.period:
                self.sample()
        self.most_behind = max(self.most_behind, 0 if stream.sending else stream.sent - self.latest.read)
        if len(self.while_sending) > MOST_POINTS:
            del self.while_sending[1::2]

    def sample(self) -> None:
        answer, before = self.latest, self._sampled
        if nanoseconds := round((answer.time - before.time) * SECOND):
            read, behind = answer.read - before.read, answer.sent - answer.read
            self.timeline.add(nanoseconds, self.plan.rate, read, self._recent, behind)
            self._sampled, self._recent = answer, Latencies(COARSE)

    def reading_rate(self) -> float:
        """While it was being sent to. A line through all the answers, which one pause hardly tilts."""
        times, reads = [each.time for each in self.while_sending], [each.read for each in self.while_sending]
        if len(set(times)) > 2:
            return linear_regression(times, reads).slope
        return self.latest.read / self.latest.time if self.latest.time else 0


def follow(control: Control, watch: Watch, result: LoadResult) -> None:
    """Run the stream, and fill in the result."""
    plan, name = watch.plan, str(watch.plan.at)
    count = plan.burst or math.ceil((plan.rate or 0) * plan.seconds)
    kind = "market_data" if plan.market_data else "fills"
    stream = control.start_stream(name, count, kind=kind, rate=plan.rate)
    try:
        while (stream.sending or stream.unanswered_ms) and stream.connected and watch.interruptions < 2:
            is_mute = stream.unanswered_ms and stream.seconds - watch.latest.time > plan.timeout
            is_mute = is_mute and stream.unanswered_ms[0] > 1000 * plan.timeout
            if stream.sending:
                if is_mute or watch.interruptions or (plan.rate and stream.seconds > plan.seconds + GRACE):
                    control.stop_stream(name)
            elif is_mute or stream.seconds - stream.sending_seconds > plan.timeout:
                break
            time.sleep(POLL)
            stream = control.stream(name, after=stream.answer_count)
            watch.take(stream)
    finally:
        if stream.sending:
            control.stop_stream(name)
    _judge(watch, stream, count, result)


def _judge(watch: Watch, stream: StreamView, count: int, result: LoadResult) -> None:
    plan, read = watch.plan, watch.latest.read
    watch.sample()
    for waited_ms in stream.unanswered_ms:  # Leaving these out would flatter the client.
        watch.latencies.add(round(waited_ms * MILLISECOND))
    scheduled = stream.sent / plan.rate if plan.rate else 0
    sent_rate = stream.sent / max(stream.sending_seconds, scheduled, 1e-9)
    seconds = max(stream.seconds if read < stream.sent else watch.latest.time, scheduled, 1e-9)
    # When the gateway had to wait for the client, it is behind by what it was not sent too.
    offered = plan.rate if plan.rate and stream.held else sent_rate
    growth = max(offered - watch.reading_rate(), 0) if plan.rate else 0
    has_kept_up = growth * stream.sending_seconds <= MOST_LAG * offered
    stage = Stage(
        asked_rate=plan.rate,
        sent_rate=sent_rate,
        rate=read / seconds,
        seconds=seconds,
        counts={"sent": stream.sent, "answered": read, "test_requests": watch.latencies.count},
        unsent=0 if watch.interruptions else count - stream.sent,
        backlog=Backlog(watch.most_behind, stream.sent - read, 0 if has_kept_up else growth),
        **latency_fields(watch.latencies),
    )
    result.summary, result.stages, result.totals = stage, [stage], stage.counts
    result.timeline, result.interrupted = watch.timeline.samples, watch.interruptions > 0
    result.error = stream.error or (None if stream.connected else f"{plan.at} was disconnected")
    unread = (
        f", {plan.timeout:g} s after the last was sent" if read < stream.sent and stream.connected else ""
    )
    result.checks = [Check("Every message read", read == stream.sent, f"{read:,} of {stream.sent:,}{unread}")]
    if plan.rate:
        pace = f"it read {watch.reading_rate():,.0f} a second, and fell behind by {growth:,.0f} a second"
        result.checks += [
            Check("Kept up", has_kept_up, "its backlog did not grow" if has_kept_up else pace),
            verdict.rate_sent(stage),
        ]
    else:
        result.checks.append(Check("Sent the burst", not stage.unsent, f"{stream.sent:,} of {count:,}"))
    result.checks += verdict.thresholds(plan, stage)
    result.warnings = _warnings(stage, stream, result.setup.compiled)
    result.passed = not (result.error or result.interrupted) and all(check.passed for check in result.checks)


def _warnings(stage: Stage, stream: StreamView, compiled: bool) -> list[str]:
    if stream.held:
        return ["The client was so far behind that the gateway waited for it, so as not to have to drop it."]
    if not stream.error and (
        stage.unsent or (not stage.asked_rate and stage.rate > 0.9 * (stage.sent_rate or 0))
    ):
        hint = "" if compiled else " It is not compiled, and so is several times slower than it could be."
        return [f"The gateway set the pace, at {stage.sent_rate:,.0f} a second, and not the client.{hint}"]
    return []
