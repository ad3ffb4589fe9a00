"""What each type of fault does. triggers.py decides when."""

from collections.abc import Callable
from contextlib import suppress
from typing import Final

import structlog

from ...config.fault_spec import SESSION_FAULTS, FaultSpec
from ...config.scenario_spec import ScenarioStep
from ...engine.model.order import Phase
from ...fix import tags
from ...fix.clock import Timer
from ...fix.drafts import resend_request
from ...fix.message import Message
from ...fix.pattern import Pattern
from ...fix.values import MILLISECOND
from ..audit.checks import DISTURBED
from ..dialect.participant import Command
from ..session.link import Link
from ..session.outbox import Gate
from ..session.session import ClientSession
from ..turn import Turn
from .script import Script, SkippedError
from .trigger import Stage, Trigger

_REQUESTS: Final = {"reject_order": ("D",), "fill_before_cancel": ("F", "G")}
_PENDING: Final = ScenarioStep(do="pending")
_FRAGMENT_SIZE: Final = 16
_FRAGMENT_MS: Final = 1.0

log = structlog.get_logger()


def stage_of(spec: FaultSpec) -> tuple[Stage, tuple[str, ...]]:
    """Where it waits, and for which types of request."""
    if spec.type in _REQUESTS:
        return Stage.REQUEST, _REQUESTS[spec.type]
    if spec.type == "refuse_logon":
        return Stage.LOGON, ()
    return Stage.INBOUND if spec.direction == "in" else Stage.OUTBOUND, ()


class Fault(Trigger):
    def __init__(
        self, turn: Turn, name: str, spec: FaultSpec, pattern: Pattern, fail_over: Callable[[float], None]
    ) -> None:
        super().__init__(name, spec, pattern)
        self.times = spec.times or (1 if spec.type in SESSION_FAULTS else None)
        self.spec = spec.model_copy(update={"name": name})
        self.type = spec.type
        self.stage, self.msg_types = stage_of(spec)
        self._turn = turn
        self._fail_over = fail_over
        self._gates: dict[Gate, Timer | None] = {}
        is_timed = spec.type == "refuse_logon" and spec.ms is not None
        self._ends = turn.now.elapsed + round((spec.ms or 0) * MILLISECOND) if is_timed else None

    @property
    def spent(self) -> bool:
        return super().spent or (self._ends is not None and self._turn.clock.elapsed() >= self._ends)

    @property
    def is_holding_output(self) -> bool:
        return bool(self._gates)

    def fires_on(self, session: ClientSession, message: Message, order: Message | None = None) -> bool:
        """The wire spares a message that is resent, so that a resend always fills a gap."""
        is_spared = self.stage is Stage.INBOUND and message.flag(tags.POSS_DUP_FLAG)
        has_fired = not is_spared and super().fires_on(session, message, order)
        if has_fired and self.stage is not Stage.REQUEST:
            session.note(DISTURBED, self.name)  # So that the audit blames the client for no gap or delay.
        return has_fired

    def fire(self) -> bool:
        if has_fired := super().fire():
            log.info("fault fired", name=self.name, type=self.type)
        return has_fired

    def withdraw(self, *, quietly: bool) -> None:
        for gate in list(self._gates):
            self._open(gate)

    def take_over(self, command: Command, order: Message | None) -> bool:
        """An order fault is a short script."""
        script = Script(self._turn, command, f"the fault {self.name}")
        steps = self._steps_for(script)
        if not (steps and self.fires_on(command.session, command.message, order)):
            return False
        for step in steps:
            with suppress(SkippedError):
                script.play(step)
        return True

    def _steps_for(self, script: Script) -> list[ScenarioStep]:
        """None if there is nothing to fill, so that no firing is spent."""
        first = [_PENDING] if script.command.session.settings.pending_states else []
        if self.type == "reject_order":
            return [*first, ScenarioStep(do="reject", text=self.spec.text)]
        order = script.order
        if order is None or order.phase not in (Phase.RESTING, Phase.ACKNOWLEDGED):
            return []  # It is closed, or waits for its hours, its stop price or an auction.
        if self._turn.market.securities[order.terms.symbol].halted:
            return []
        fill = ScenarioStep.model_construct(
            do="fill", quantity=self.spec.quantity, price=order.real_ranked_price
        )
        return [*first, fill, ScenarioStep(do="accept")]

    def act_on(self, session: ClientSession) -> None:
        """A session fault's effect. All but `sequence` need a connection."""
        spec, protocol, link = self.spec, session.protocol, session.link
        session.note(DISTURBED, self.name)
        if self.type == "sequence":
            session.renumber(spec.next_in or protocol.next_in, spec.next_out or protocol.next_out)
        elif link is None:
            return
        elif self.type == "silence":
            self._open_after(self._shut(link), spec.ms)
        elif self.type == "disconnect":
            link.close(f"the fault {self.name}")
        elif self.type == "failover":
            self._fail_over(spec.ms or 0)
        elif self.type == "logout":
            self._turn.log_out(session, spec.text or f"logged out by the fault {self.name}")
        elif self.type == "resend_request":
            self._turn.take(session, resend_request(spec.begin or 1))

    def delay(self, link: Link) -> None:
        jitter = self.spec.jitter_ms or 0
        self._open_after(self._shut(link), max((self.spec.ms or 0) + self.random.uniform(-jitter, jitter), 0))

    def write_in_pieces(self, link: Link, data: bytes) -> None:
        size, ms = self.spec.size or _FRAGMENT_SIZE, _FRAGMENT_MS if self.spec.ms is None else self.spec.ms
        link.queue(data[:size])
        for start in range(size, len(data), size):
            self._pause_when_reached(link, ms)
            link.queue(data[start : start + size])

    def _pause_when_reached(self, link: Link, ms: float) -> None:
        gate = self._shut(link)
        gate.on_reached = lambda: self._open_after(gate, ms)

    def _shut(self, link: Link) -> Gate:
        self._gates[gate := link.hold()] = None
        return gate

    def _open_after(self, gate: Gate, ms: float | None) -> None:
        def on_time() -> None:
            with self._turn:
                self._open(gate)

        if ms is not None and gate in self._gates:
            self._gates[gate] = self._turn.clock.call_later(ms / 1000, on_time)

    def _open(self, gate: Gate) -> None:
        if (timer := self._gates.pop(gate)) is not None:
            timer.cancel()
        gate.open()
