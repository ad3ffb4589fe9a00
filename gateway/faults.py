"""Faults on demand: named, set on one session or on all, and fired by matching messages."""

from typing import Final

import structlog

from ..config.fault_spec import ANY_SESSION, SESSION_FAULTS, FaultSpec, FaultType
from ..engine.model.order import Order
from .field_match import FieldMatch
from .fix import tags
from .fix.message import Message
from .fix.values import MILLISECOND
from .session.link import Link
from .session.resend import possible_duplicate
from .session.send_queue import OutputStep
from .session.session import Session
from .triggers import ConflictError, NeverFiresError, Traffic, Trigger, Triggers, read_match, sessions_named
from .venue import Venue

_ON_THE_WIRE: Final = frozenset(["latency", "drop", "duplicate", "bad_checksum", "fragment"])
_REQUESTS_MATCHED: Final = {"reject_order": "D", "fill_before_cancel": "FG"}

log = structlog.get_logger()


class Fault(Trigger):
    def __init__(self, name: str, spec: FaultSpec, match: FieldMatch) -> None:
        super().__init__(name, spec, match, spec.times or (1 if spec.type in SESSION_FAULTS else None))
        self.spec = spec
        self.removed = False

    def fire_at(self, session: Session) -> bool:
        if fired := self.fire():
            log.info("fault fired", name=self.name, type=self.spec.type, session=session.name)
        return fired


class Hold(OutputStep):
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

    def __init__(self, session: Session, venue: Venue, scratch: Message) -> None:
        self.session = session
        self._venue = venue
        self.faults: list[Fault] = []
        self._scratch = scratch
        self._acting = False  # What a fault itself sends is spared, or one could feed on its own output.

    def _fired(
        self, message: Message, types: frozenset[str], direction: str = "out", order: Order | None = None
    ) -> list[Fault]:
        aimed = [f for f in self.faults if f.spec.type in types and (f.spec.direction or "out") == direction]
        return [f for f in aimed if f.match.holds(message, order) and f.fire_at(self.session)]

    def outbound(self, link: Link, data: bytes) -> None:
        self._scratch.parse(data, 0, len(data))
        fired = [] if self._acting else self._fired(self._scratch, _ON_THE_WIRE | SESSION_FAULTS)
        by_type = {fault.spec.type: fault for fault in fired}
        for fault in fired:
            if fault.spec.type == "latency":
                jitter = fault.spec.jitter_ms or 0
                ms = (fault.spec.ms or 0) + fault.random.uniform(-jitter, jitter)
                link.send_queue.add_step(Hold(fault, ms, link.registry.elapsed))
            elif fault.spec.type in ("silence", "disconnect"):
                self.act(fault)
        if "drop" in by_type or "disconnect" in by_type:
            link.log_dropped(data)
        else:
            _write(link, data, by_type)
        for fault in fired:
            if fault.spec.type in ("logout", "resend_request", "sequence"):
                self.act(fault)

    def drops(self, link: Link, message: Message) -> bool:
        if message.flag(tags.POSS_DUP_FLAG):  # A resend must be able to fill the gap.
            return False
        fired = self._fired(message, SESSION_FAULTS | {"drop"}, "in")
        for fault in fired:
            self.act(fault)
        return any(fault.spec.type == "drop" for fault in fired)

    def rejection(self, message: Message) -> str | None:
        fired = self._fired(message, frozenset(["reject_order"]))
        return (fired[0].spec.text or f"Rejected by the fault {fired[0].name}") if fired else None

    def fill_first(self, message: Message) -> int | None:
        order = self._venue.order_entry.find_order(self.session, message)
        fired = self._fired(message, frozenset(["fill_before_cancel"]), order=order)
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


class Faults(Triggers[Fault]):
    def __init__(self, venue: Venue) -> None:
        super().__init__("fault")
        self._venue = venue
        self._by_session: dict[str, SessionFaults] = {}
        self._scratch = Message()

    def add(self, spec: FaultSpec) -> Fault:
        """Call it in a turn. Raises NeverFiresError or ConflictError."""
        match, sessions = self._read_match(spec), self._sessions(spec.session)
        acted_on = [s for s in sessions if s.link is not None or spec.type == "sequence"]
        if spec.acts_at_once and not acted_on:
            absent = "no session is" if spec.session == ANY_SESSION else f"{spec.session} is not"
            raise ConflictError(f"session: {absent} logged on; give a match to wait for a message")
        fault = Fault(self._new_name(spec.name, spec.type), spec, match)
        self.by_name[fault.name] = fault
        self._venue.registry.on_new_session = self._cover
        for session in sessions:
            self._set_on(session, fault)
        if spec.acts_at_once:
            fault.fire_at(acted_on[0])
            for session in acted_on:
                self._by_session[session.name].act(fault)
        return fault

    def _read_match(self, spec: FaultSpec) -> FieldMatch:
        requests = _REQUESTS_MATCHED.get(spec.type, "")
        traffic = Traffic(bool(requests) or spec.direction == "in", requests)
        match = read_match(spec.match, traffic, self._venue.comp_id)
        resent = match.condition_on(tags.POSS_DUP_FLAG)
        if not requests and resent is not None and resent.keys == {b"Y"}:
            raise NeverFiresError("match: faults spare resent messages, so PossDupFlag(43)=Y never matches")
        msg_type = match.condition_on(tags.MSG_TYPE)
        if spec.direction == "in" and msg_type is not None and msg_type.keys == {b"A"}:
            raise NeverFiresError("match: faults see a client's messages only after its Logon")
        return match

    def _sessions(self, name: str) -> list[Session]:
        registry = self._venue.registry
        if name == ANY_SESSION:
            return list(registry.sessions.values())
        found = [registry.session(each) for each in sessions_named(name, self._venue.settings)]
        if None in found:
            raise NeverFiresError(f"session: {name} may not log on to this gateway")
        return [session for session in found if session is not None]

    def _cover(self, session: Session) -> None:
        """A session that is new comes under the faults that are set on all."""
        for fault in self.by_name.values():
            if fault.spec.session == ANY_SESSION:
                self._set_on(session, fault)

    def _set_on(self, session: Session, fault: Fault) -> None:
        injector = SessionFaults(session, self._venue, self._scratch)
        session.fault_injector = injector = self._by_session.setdefault(session.name, injector)
        injector.faults.append(fault)

    def remove(self, name: str) -> None:
        self.by_name.pop(name).removed = True
        self._forget_removed()

    def clear(self) -> None:
        while self.by_name:
            self.by_name.popitem()[1].removed = True
        self._forget_removed()
        self._named = 0

    def _forget_removed(self) -> None:
        for name, injector in list(self._by_session.items()):
            injector.faults = [fault for fault in injector.faults if not fault.removed]
            if not injector.faults:
                injector.session.fault_injector = None
                del self._by_session[name]
