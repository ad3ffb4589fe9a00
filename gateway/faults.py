"""Faults on demand: named, set on one session, and fired by matching messages."""

import random
from typing import Annotated, Final, Literal, Self

import structlog
from pydantic import BaseModel, ConfigDict, Field, model_validator

from ..config.settings import CompId
from ..engine.model.terms import MAX_QUANTITY
from .fix import tags
from .fix.message import TAG_CEILING, Message
from .fix.values import MILLISECOND
from .session.link import Link
from .session.resend import possible_duplicate
from .session.send_queue import Step
from .session.session import MAX_SEQUENCE, Session

FaultType = Literal[
    "latency",
    "drop",
    "duplicate",
    "bad_checksum",
    "fragment",
    "silence",
    "disconnect",
    "logout",
    "resend_request",
    "sequence",
    "reject_order",
    "fill_before_cancel",
]

MAX_FAULTS: Final = 1000
# The settings that each type takes, beyond those that say when it fires.
SETTINGS: Final[dict[str, set[str]]] = {
    "latency": {"ms", "jitter_ms"},
    "drop": {"direction"},
    "fragment": {"size", "ms"},
    "silence": {"direction", "ms"},
    "disconnect": {"direction"},
    "logout": {"direction", "text"},
    "resend_request": {"direction", "begin"},
    "sequence": {"direction", "next_in", "next_out"},
    "reject_order": {"text"},
    "fill_before_cancel": {"quantity"},
}
# These act on the session, not on a message. With nothing to wait for, they fire as they are added.
ACTIONS: Final = frozenset(["silence", "disconnect", "logout", "resend_request", "sequence"])
_ON_THE_WIRE: Final = frozenset(["latency", "drop", "duplicate", "bad_checksum", "fragment"])

Milliseconds = Annotated[float, Field(ge=0, le=3_600_000)]
SequenceNumber = Annotated[int, Field(ge=1, le=MAX_SEQUENCE)]
Tag = Annotated[int, Field(ge=1, lt=TAG_CEILING)]

log = structlog.get_logger()


class FaultSpec(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    session: CompId
    type: FaultType
    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}$")] | None = None
    match: Annotated[dict[Tag, Annotated[str, Field(max_length=256)]], Field(max_length=32)] = {}
    times: Annotated[int, Field(ge=1)] | None = None
    probability: Annotated[float, Field(gt=0, le=1)] = 1.0
    seed: int = 1

    direction: Literal["in", "out"] | None = None
    ms: Milliseconds | None = None
    jitter_ms: Milliseconds | None = None
    size: Annotated[int, Field(ge=1, le=65_536)] | None = None
    text: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    begin: SequenceNumber | None = None
    next_in: SequenceNumber | None = None
    next_out: SequenceNumber | None = None
    quantity: Annotated[int, Field(ge=1, le=MAX_QUANTITY)] | None = None

    @model_validator(mode="after")
    def _settings_fit_the_type(self) -> Self:
        given = {key for keys in SETTINGS.values() for key in keys if getattr(self, key) is not None}
        if foreign := sorted(given - SETTINGS.get(self.type, set())):
            raise ValueError(f"{foreign[0]} does not apply to a {self.type} fault")
        if self.type in ("latency", "sequence") and not given - {"direction"}:
            needed = " or ".join(sorted(SETTINGS[self.type] - {"direction"}))
            raise ValueError(f"a {self.type} fault needs {needed}")
        return self


class FaultError(Exception):
    """A fault cannot be added as things stand."""


class Fault:
    def __init__(self, name: str, spec: FaultSpec) -> None:
        self.name = name
        self.spec = spec
        self.fired = 0
        self.removed = False
        self.random = random.Random(spec.seed)
        self._times = spec.times or (1 if spec.type in ACTIONS else None)

    @property
    def spent(self) -> bool:
        return self.fired == self._times

    def fires_on(self, message: Message) -> bool:
        if self.spent or any(message.text(tag) != value for tag, value in self.spec.match.items()):
            return False
        if self.spec.probability < 1 and self.random.random() >= self.spec.probability:
            return False
        self.count()
        return True

    def count(self) -> None:
        self.fired += 1
        log.info("fault fired", name=self.name, type=self.spec.type, session=self.spec.session)


class Hold(Step):
    """Output waits here for a time, or until the fault is removed. With no start, it counts from its turn."""

    _LONGEST_NAP: Final = 50 * MILLISECOND

    def __init__(self, fault: Fault, ms: float | None, start: int | None) -> None:
        super().__init__()
        self._fault, self._ms, self._start = fault, ms, start

    def wait(self, elapsed: int) -> int:
        if self._start is None:
            self._start = elapsed
        if self._fault.removed:
            return 0
        if self._ms is None:
            return self._LONGEST_NAP
        return min(max(self._start + int(self._ms * MILLISECOND) - elapsed, 0), self._LONGEST_NAP)


class SessionFaults:
    """The `FaultInjector` of one session."""

    def __init__(self, session: Session, scratch: Message) -> None:
        self.session = session
        self.faults: list[Fault] = []
        self._scratch = scratch
        self._acting = False  # What a fault itself sends is spared, or one could feed on its own output.

    def _fired(self, message: Message, types: frozenset[str], direction: str = "out") -> list[Fault]:
        aimed = [f for f in self.faults if f.spec.type in types and (f.spec.direction or "out") == direction]
        return [fault for fault in aimed if fault.fires_on(message)]

    def outbound(self, link: Link, data: bytes) -> None:
        self._scratch.parse(data, 0, len(data))
        fired = [] if self._acting else self._fired(self._scratch, _ON_THE_WIRE | ACTIONS)
        by_type = {fault.spec.type: fault for fault in fired}
        for fault in fired:
            if fault.spec.type == "latency":
                jitter = fault.spec.jitter_ms or 0
                ms = (fault.spec.ms or 0) + fault.random.uniform(-jitter, jitter)
                link.send_queue.add_step(Hold(fault, ms, link.registry.elapsed))
            elif fault.spec.type in ("silence", "disconnect"):
                self.act(fault)
        if "drop" not in by_type and "disconnect" not in by_type:
            _write(link, data, by_type)
        for fault in fired:
            if fault.spec.type in ("logout", "resend_request", "sequence"):
                self.act(fault)

    def drops(self, link: Link, message: Message) -> bool:
        if message.flag(tags.POSS_DUP_FLAG):  # A resend must be able to fill the gap.
            return False
        fired = self._fired(message, ACTIONS | {"drop"}, "in")
        for fault in fired:
            self.act(fault)
        return any(fault.spec.type == "drop" for fault in fired)

    def rejection(self, message: Message) -> str | None:
        fired = self._fired(message, frozenset(["reject_order"]))
        return (fired[0].spec.text or f"Rejected by the fault {fired[0].name}") if fired else None

    def fill_first(self, message: Message) -> int | None:
        fired = self._fired(message, frozenset(["fill_before_cancel"]))
        return (fired[0].spec.quantity or 0) if fired else None

    def act(self, fault: Fault) -> None:
        spec, session, link = fault.spec, self.session, self.session.link
        if spec.type == "sequence":
            session.renumber(spec.next_in or session.next_in, spec.next_out or session.next_out)
        if link is None or link.protocol is None:
            return
        self._acting = True
        try:
            if spec.type == "sequence":
                link.protocol.forget_gap()
            elif spec.type == "silence":
                link.send_queue.add_step(Hold(fault, spec.ms, link.registry.elapsed))
                link.wake()
            elif spec.type == "disconnect":
                link.close(f"the fault {fault.name}")
            elif spec.type == "logout":
                link.protocol.log_out(spec.text or f"logged out by the fault {fault.name}")
            elif spec.type == "resend_request":
                link.protocol.request_resend(spec.begin or 1)
        finally:
            self._acting = False


def _write(link: Link, data: bytes, fired: dict[FaultType, Fault]) -> None:
    again = possible_duplicate(data, link.registry.sending_time) if "duplicate" in fired else b""
    if "bad_checksum" in fired:
        data = data[:-4] + b"%03d\x01" % ((int(data[-4:-1]) + 1) % 256)
    data += again
    if (fault := fired.get("fragment")) is None:
        link.send_queue.add(data)
        return
    size, gap = fault.spec.size or 16, 1 if fault.spec.ms is None else fault.spec.ms
    for start in range(0, len(data), size):
        if start:
            link.send_queue.add_step(Hold(fault, max(gap, 0.001), None))
        link.send_queue.add(data[start : start + size])


class Faults:
    def __init__(self) -> None:
        self.by_name: dict[str, Fault] = {}
        self._by_session: dict[str, SessionFaults] = {}
        self._scratch = Message()
        self._named = 0

    def add(self, spec: FaultSpec, session: Session) -> Fault:
        """Call it in a turn. Raises FaultError."""
        at_once = spec.type in ACTIONS and not spec.match and spec.direction is None and spec.probability == 1
        if len(self.by_name) >= MAX_FAULTS:
            raise FaultError(f"there are already {MAX_FAULTS} faults: remove some")
        if spec.name in self.by_name:
            raise FaultError(f"name: there is already a fault called {spec.name}")
        if at_once and spec.type != "sequence" and session.link is None:
            raise FaultError(f"session: {session.name} is not logged on; give a match to wait for a message")
        fault = Fault(spec.name or self._free_name(spec), spec)
        self.by_name[fault.name] = fault
        held = self._by_session.setdefault(session.name, SessionFaults(session, self._scratch))
        held.faults.append(fault)
        session.fault_injector = held
        if at_once:
            fault.count()
            held.act(fault)
        return fault

    def remove(self, name: str) -> None:
        fault = self.by_name.pop(name)
        fault.removed = True
        held = self._by_session[fault.spec.session]
        held.faults.remove(fault)
        if not held.faults:
            held.session.fault_injector = None
            del self._by_session[fault.spec.session]

    def clear(self) -> None:
        for name in list(self.by_name):
            self.remove(name)
        self._named = 0

    def _free_name(self, spec: FaultSpec) -> str:
        self._named += 1
        name = f"{spec.type}-{self._named}"
        return self._free_name(spec) if name in self.by_name else name
