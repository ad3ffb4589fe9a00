"""A scenario, and the scripts that it has under way: their timing, and what a restart still owes."""

import itertools
from collections.abc import Iterator
from typing import Final

import structlog

from ...config.scenario_spec import ScenarioSpec, ScenarioStep
from ...fix.clock import Timer
from ...fix.message import Message
from ...fix.pattern import Pattern
from ..dialect.order_entry import DEPARTURES
from ..dialect.participant import Command
from ..session.registry import Sessions
from ..turn import Turn
from .script import Debts, Script, SkippedError
from .trigger import Stage, Trigger

MAX_PLAYING: Final = 100_000  # For each scenario.
MSG_TYPES: Final = {"order": "D", "cancel": "F", "replace": "G"}

_DEBTS: Final = "script"  # Their kind in the store.
_STALL_RETRY: Final = 0.1
_WAIT: Final = 0.0  # A pause with no timer.
_TOO_MANY: Final = ScenarioStep(
    do="reject", text=f"The scenario is already playing for {MAX_PLAYING:,} requests"
)
_keys: Final = itertools.count(1)

log = structlog.get_logger()


class _Playback:
    def __init__(self, script: Script, pauses: Iterator[float]) -> None:
        self.script = script
        self.pauses = pauses  # Each `next` plays up to a pause, and gives its milliseconds.
        self.key = str(next(_keys))
        self.timer: Timer | None = None


class Scenario(Trigger):
    stage = Stage.REQUEST

    def __init__(self, turn: Turn, name: str, spec: ScenarioSpec, pattern: Pattern) -> None:
        super().__init__(name, spec, pattern)
        self.spec = spec.model_copy(update={"name": name})
        self.msg_types = (MSG_TYPES[spec.on],)
        self.skipped = 0
        self.last_skipped: str | None = None
        self._turn = turn
        self._playing: dict[_Playback, None] = {}
        self._left_pending: list[_Playback] = []  # Their steps have run out, after a pending report.
        self._fills_first = any(step.do == "ack" for step in spec.steps)

    @property
    def playing(self) -> int:
        return len(self._playing)

    @property
    def waiting(self) -> int:
        return sum(playback.timer is None for playback in self._playing)

    def take_over(self, command: Command, order: Message | None) -> bool:
        if has_fired := self.fires_on(command.session, command.message, order):
            self.play(command)
        return has_fired

    def play(self, command: Command) -> None:
        script = Script(self._turn, command, f"the scenario {self.name}", fills_first=self._fills_first)
        if len(self._playing) + len(self._left_pending) >= MAX_PLAYING:
            script.play(_TOO_MANY)
            return
        playback = _Playback(script, self._run(script))
        self._playing[playback] = None
        self._go_on(playback)

    def release(self) -> None:
        """Let the scripts that stand at a `wait` go on."""
        for playback in [each for each in self._playing if each.timer is None]:
            self._go_on(playback)

    def hurry(self) -> None:
        """Play all that is left, without its pauses."""
        while self._playing:
            self._go_on(next(iter(self._playing)))

    def withdraw(self, *, quietly: bool) -> None:
        playbacks, self._left_pending = [*self._left_pending, *self._playing], []
        for playback in sorted(playbacks, key=lambda each: int(each.key)):
            self._stop(playback)
            if not quietly:
                self._turn.store.forget(_DEBTS, playback.key)
                playback.script.pay_debts()

    def _run(self, script: Script) -> Iterator[float]:
        for number, step in enumerate(self.spec.steps, 1):
            if step.after_ms:
                yield step.after_ms
            if step.do == "wait":
                yield _WAIT
                continue
            try:
                script.play(step)
            except SkippedError as error:
                self.skipped += 1
                self.last_skipped = f"step {number} ({step.do}): {error}"
                log.info("scenario step skipped", name=self.name, why=self.last_skipped)

    def _go_on(self, playback: _Playback) -> None:
        script, store = playback.script, self._turn.store
        self._stop(playback)
        store.forget(_DEBTS, playback.key)
        pause = next(playback.pauses, None)
        if pause is not None:
            self._playing[playback] = None
            if pause != _WAIT:
                playback.timer = self._turn.clock.call_later(pause / 1000, lambda: self._on_timer(playback))
        elif script.is_pending and not script.is_answered:
            self._left_pending.append(playback)
        else:
            script.finish()
            return
        script.pause()
        if (debts := script.debts) is not None:
            store.keep(_DEBTS, playback.key, debts)

    def _on_timer(self, playback: _Playback) -> None:
        if self._turn.stalled:
            playback.timer = self._turn.clock.call_later(_STALL_RETRY, lambda: self._on_timer(playback))
            return
        with self._turn:
            try:
                self._go_on(playback)
            except Exception:
                self._turn.undo(f"a step of the scenario {self.name} failed")

    def _stop(self, playback: _Playback) -> None:
        self._playing.pop(playback, None)
        if playback.timer is not None:
            playback.timer.cancel()
            playback.timer = None


def pay_stored_debts(turn: Turn, sessions: Sessions) -> None:
    """After a restart. Steps do not survive one, so the requests that they held go to the exchange."""
    stored, departures = turn.store.kept(_DEBTS, Debts), turn.store.kept(DEPARTURES, int)
    turn.store.forget(_DEBTS)
    turn.store.forget(DEPARTURES)
    for key in sorted(stored, key=int):
        if (session := sessions.by_number.get(stored[key].session)) is not None:
            Script.from_debts(turn, session, stored[key], departures.get(str(session.number), -1)).pay_debts()
