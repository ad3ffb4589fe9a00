"""The one list of triggers, which the API shows as faults and as scenarios, and its calls from the path.

The newest trigger that matches wins, and a client's message spends one firing of one trigger. Faults of
different types may meet on one of the gateway's messages: it can be late, and then come twice.
"""

from collections.abc import Callable, Sequence
from typing import Final, TypeVar

from ...config.config_error import ConfigError
from ...config.fault_spec import ANY_SESSION, FaultSpec, FaultType
from ...config.scenario_spec import ScenarioSpec
from ...fix.message import Message, parse
from ...fix.resend import possible_duplicate
from ..dialect.participant import Command
from ..session.registry import Sessions
from ..session.session import ClientSession
from ..turn import Turn
from .chaos import Chaos
from .checks import check_session, check_steps, read_match
from .fault import Fault, stage_of
from .scenario import MSG_TYPES, Scenario, pay_stored_debts
from .trigger import Armed, ConflictError, NeverFiresError, Stage, Trigger

MAX_TRIGGERS: Final = 1000  # Faults, and as many scenarios.

Kind = TypeVar("Kind", Fault, Scenario)


class Triggers:
    """Call the methods that change something in a turn."""

    def __init__(self, turn: Turn, sessions: Sessions) -> None:
        self.armed = Armed(self._on_change)  # Chaos and the explorer arm triggers that are not listed.
        self.chaos = Chaos(turn, self.armed, self._fail_over)
        self.on_failover: Callable[[float], None] | None = None  # Set by whoever owns the sockets.
        self._turn = turn
        self._sessions = sessions
        self._listed: dict[tuple[type[Trigger], str], Trigger] = {}  # By kind and name, oldest first.
        self._names_made: dict[type[Trigger], int] = {}

    def start(self) -> None:
        """Raises ConfigError for a fault or a scenario of the config that could never fire."""
        settings = self._sessions.settings
        pay_stored_debts(self._turn, self._sessions)
        if settings.chaos is not None:
            self.chaos.begin(settings.chaos, has_backup=settings.backup_port is not None)
        tables: dict[str, Sequence[FaultSpec | ScenarioSpec]] = {
            "faults": settings.faults,
            "scenarios": settings.scenarios,
        }
        for table, specs in tables.items():
            for number, spec in enumerate(specs, 1):
                try:
                    self.add(spec)
                except (NeverFiresError, ConflictError) as error:
                    raise ConfigError(f"the config's {table}[{number}]: {error}") from None

    def stop(self, *, quietly: bool) -> None:
        """Remove all. If `quietly`, a request that is held stays so in the store, for the next start."""
        self.chaos.withdraw(quietly=quietly)
        self.chaos.played.clear()
        for trigger in list(self._listed.values()):
            self.remove(trigger, quietly=quietly)
        self._names_made.clear()

    # The list.

    def faults(self) -> list[Fault]:
        return [each for each in self._listed.values() if isinstance(each, Fault)]

    def scenarios(self) -> list[Scenario]:
        return [each for each in self._listed.values() if isinstance(each, Scenario)]

    def find(self, kind: type[Kind], name: str) -> Kind | None:
        found = self._listed.get((kind, name))
        return found if isinstance(found, kind) else None

    def add(self, spec: FaultSpec | ScenarioSpec) -> Fault | Scenario:
        """Raises NeverFiresError or ConflictError."""
        return self.add_fault(spec) if isinstance(spec, FaultSpec) else self.add_scenario(spec)

    def add_scenario(self, spec: ScenarioSpec) -> Scenario:
        check_session(spec.session, self._sessions)
        check_steps(spec)
        pattern = read_match(spec.match, Stage.REQUEST, (MSG_TYPES[spec.on],), self._sessions)
        name = self._new_name(Scenario, spec.name, spec.preset or spec.on, bare=spec.preset is not None)
        scenario = self._listed[Scenario, name] = Scenario(self._turn, name, spec, pattern)
        self.armed.add(scenario)
        return scenario

    def add_fault(self, spec: FaultSpec) -> Fault:
        check_session(spec.session, self._sessions)
        pattern = read_match(spec.match, *stage_of(spec), self._sessions)
        fault = Fault(self._turn, self._new_name(Fault, spec.name, spec.type), spec, pattern, self._fail_over)
        if spec.acts_at_once:
            sessions = self._sessions_for(fault)
            fault.fire()
            for session in sessions:
                self._act(fault, session)
        self._listed[Fault, fault.name] = fault
        self.armed.add(fault)
        return fault

    def remove(self, trigger: Trigger, *, quietly: bool = False) -> None:
        """Held output is released, unplayed steps are dropped, and the exchange answers what they had not."""
        del self._listed[type(trigger), trigger.name]
        self.armed.discard(trigger)
        trigger.withdraw(quietly=quietly)

    def clear(self, kind: type[Fault] | type[Scenario], session: str | None = None) -> None:
        """With `session`, only those that were added with that very `session`."""
        for trigger in list(self._listed.values()):
            if isinstance(trigger, kind) and session in (None, trigger.session):
                self.remove(trigger)
        if session is None:
            self._names_made.pop(kind, None)

    def _on_change(self) -> None:
        self._turn.has_triggers = any(self.armed.by_stage.values())
        self._turn.wire_faults = self.outbound if self.armed.by_stage[Stage.OUTBOUND] else None

    def _fail_over(self, down_ms: float) -> None:
        if self.on_failover is not None:
            self.on_failover(down_ms)

    def _new_name(self, kind: type[Trigger], given: str | None, stem: str, *, bare: bool = False) -> str:
        noun = kind.__name__.lower()
        if sum(listed is kind for listed, _ in self._listed) >= MAX_TRIGGERS:
            raise ConflictError(f"there are already {MAX_TRIGGERS} {noun}s: remove some")
        if (kind, given) in self._listed:
            raise ConflictError(f"name: there is already a {noun} called {given}")
        name = given or (stem if bare else "")
        while not name or (kind, name) in self._listed:
            self._names_made[kind] = self._names_made.get(kind, 0) + 1
            name = f"{stem}-{self._names_made[kind]}"
        return name

    def _sessions_for(self, fault: Fault) -> list[ClientSession]:
        """Those on which it acts at once. The numbers can be set even of one that has never logged on."""
        if fault.type == "sequence" and fault.session != ANY_SESSION:
            self._sessions.get(fault.session)
        covered = [each for each in self._sessions if fault.covers(each)]
        if reached := [each for each in covered if each.link is not None or fault.type == "sequence"]:
            return reached
        absent = "no session is" if fault.session == ANY_SESSION else f"{fault.session} is not"
        raise ConflictError(f"session: {absent} logged on; give a match to wait for a message")

    # The path.

    def refuses_logon(self, session: ClientSession) -> str:
        """Why it may not log on now, or ""."""
        for trigger in self.armed.at(Stage.LOGON):
            if trigger.covers(session) and trigger.fire():
                return f"refused by the fault {trigger.name}"
        return ""

    def inbound(self, session: ClientSession, message: Message) -> bool:
        """Whether the message is lost."""
        for fault in self._faults_at(Stage.INBOUND):
            if fault.fires_on(session, message):
                self._act(fault, session)
                return fault.type == "drop"
        return False

    def take_over(self, command: Command) -> bool:
        """Whether a trigger has taken the request from the exchange."""
        self.chaos.make_way_for(command)
        triggers = self.armed.at(Stage.REQUEST)
        if not triggers or not command.is_order_request:
            return False
        order_entry = self._turn.order_entry
        order = None if command.msg_type == "D" else order_entry.find_order(command)
        fields = None if order is None else order_entry.fields_of(order)
        return any(
            command.msg_type in each.msg_types and each.take_over(command, fields) for each in triggers
        )

    def outbound(self, session: ClientSession, data: bytes) -> None:
        """Queue a new message for a connected client, as the faults leave it."""
        link, message, faults = session.link, parse(data), self._faults_at(Stage.OUTBOUND)
        assert link is not None

        def fired(*types: FaultType) -> Fault | None:
            return next(
                (each for each in faults if each.type in types and each.fires_on(session, message)), None
            )

        if silence := fired("silence"):
            self._act(silence, session)
        if latency := fired("latency"):
            latency.delay(link)
        if loss := fired("drop", "disconnect", "failover"):
            link.log_dropped(data)
            self._act(loss, session)
        else:
            if fired("bad_checksum"):
                data = data[:-4] + b"%03d\x01" % ((int(data[-4:-1]) + 1) % 256)
            if fired("duplicate"):
                data += possible_duplicate(message, self._turn.now.timestamp)
            if fragment := fired("fragment"):
                fragment.write_in_pieces(link, data)
            else:
                link.queue(data)
        if afterwards := fired("logout", "resend_request", "sequence"):
            self._act(afterwards, session)

    def _faults_at(self, stage: Stage) -> list[Fault]:
        return [each for each in self.armed.at(stage) if isinstance(each, Fault)]

    def _act(self, fault: Fault, session: ClientSession) -> None:
        """What a fault itself sends meets no fault, or one could feed on its own output."""
        self._turn.wire_faults = None
        try:
            fault.act_on(session)
        finally:
            self._on_change()
