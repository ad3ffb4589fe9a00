"""What faults and scenarios share: a name, what sets one off, and a count of the times that it has fired."""

import random
from collections.abc import Callable
from enum import Enum

from ...config.fault_spec import ANY_SESSION, FaultSpec
from ...config.scenario_spec import ScenarioSpec
from ...fix.message import Message
from ...fix.pattern import Pattern
from ..dialect.participant import Command
from ..session.session import ClientSession


class NeverFiresError(Exception):
    """A fault or a scenario could never fire. The text starts with the key that is wrong."""


class ConflictError(Exception):
    """A fault or a scenario cannot be added as things stand."""


class Stage(Enum):
    """Where on the path of a message a trigger waits."""

    LOGON = "a Logon"
    INBOUND = "the client's messages"
    REQUEST = "a client's requests"
    OUTBOUND = "the gateway's messages"


class Trigger:
    """With no `spec`, it waits for every message of every session."""

    stage: Stage
    msg_types: tuple[str, ...] = ()  # The requests that it may take over.

    def __init__(
        self, name: str, spec: FaultSpec | ScenarioSpec | None = None, pattern: Pattern | None = None
    ) -> None:
        self.name = name
        self.session = ANY_SESSION if spec is None else spec.session
        self.times = None if spec is None else spec.times
        self.fired = 0
        self.random = random.Random(0 if spec is None else spec.seed)
        self._pattern = pattern or Pattern({})
        self._probability = 1 if spec is None else spec.probability

    @property
    def spent(self) -> bool:
        return self.fired == self.times

    def covers(self, session: ClientSession) -> bool:
        """A SenderCompID covers each of its SubIDs, on every venue, unless it goes on to name one."""
        names = (session.settings.sender, session.settings.name)
        return (
            self.session in (ANY_SESSION, *names) or self.session.removesuffix(f"@{session.venue}") in names
        )

    def fires_on(self, session: ClientSession, message: Message, order: Message | None = None) -> bool:
        """Whether to act on this message. If so, that counts as a firing."""
        if not self.covers(session):
            return False
        fields = order and _with_meanings(order, session)
        return self._pattern.matches(_with_meanings(message, session), fields) and self.fire()

    def fire(self) -> bool:
        if self.spent or (self._probability < 1 and self.random.random() >= self._probability):
            return False
        self.fired += 1
        return True

    def take_over(self, command: Command, order: Message | None) -> bool:
        """Whether it answers in the exchange's place. `order` has the fields of the one that is named."""
        return False

    def withdraw(self, *, quietly: bool) -> None:
        """Let go of all that it holds. If `quietly`, its clients are being dropped, so nothing is sent."""


def _with_meanings(message: Message, session: ClientSession) -> Message:
    """Its fields, and those that its dialect reads them as."""
    read = session.dialect.translated(message)
    return message if read is message else Message.of([*message.pairs(), *read.pairs()])


class Armed:
    """The triggers that may still fire, newest first. A change makes a new list, so a loop is safe."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.by_stage: dict[Stage, list[Trigger]] = {stage: [] for stage in Stage}
        self._on_change = on_change

    def at(self, stage: Stage) -> list[Trigger]:
        for trigger in self.by_stage[stage]:
            if trigger.spent:
                self.discard(trigger)
        return self.by_stage[stage]

    def add(self, trigger: Trigger) -> None:
        self.by_stage[trigger.stage] = [trigger, *self.by_stage[trigger.stage]]
        self._on_change()

    def discard(self, trigger: Trigger) -> None:
        self.by_stage[trigger.stage] = [each for each in self.by_stage[trigger.stage] if each is not trigger]
        self._on_change()
