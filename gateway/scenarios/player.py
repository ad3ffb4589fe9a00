"""The scenarios of a gateway, and the scripts that they have under way."""

import asyncio
import itertools
import time
from typing import Final

import structlog

from ...config.scenario_spec import ScenarioSpec, ScenarioStep
from ..fix import tags
from ..fix.dictionary import FIX44, dictionary_for
from ..fix.message import Message
from ..fix.names import all_dictionaries
from ..scheduler import STALL_RETRY
from ..session.session import Session
from ..triggers import NeverFiresError, Traffic, Trigger, Triggers, read_match, sessions_named
from ..venue import Venue
from .index import Listing, ScenarioIndex
from .playback import Script

MAX_PLAYING: Final = 100_000

_MSG_TYPES: Final = {"order": "D", "cancel": "F", "replace": "G"}
_DUPLICATE_ORDER: Final = 6  # OrdRejReason(103).

OrderName = tuple[str, bytes]  # A session, and a ClOrdID.

log = structlog.get_logger()


class Scenario(Trigger):
    def __init__(self, spec: ScenarioSpec, listing: Listing) -> None:
        super().__init__(listing.name, spec, listing.match, spec.times)
        self.spec = spec.model_copy(update={"name": listing.name})
        self.listing = listing
        self.skipped = 0
        self.last_skipped: str | None = None
        # The scripts under way, oldest pause first, each with its timer or with None at a `wait`.
        self.playing: dict[Script, asyncio.TimerHandle | None] = {}

    @property
    def waiting(self) -> list[Script]:
        return [script for script, timer in self.playing.items() if timer is None]

    def skip(self, why: str) -> None:
        self.skipped += 1
        self.last_skipped = why
        log.info("scenario step skipped", name=self.name, why=why)


class Scenarios(Triggers[Scenario]):
    """But for `stop`, call each method in a turn."""

    def __init__(self, venue: Venue) -> None:
        super().__init__("scenario")
        self._venue = venue
        self._serials = itertools.count()
        self._index: ScenarioIndex | None = None
        self._playing = 0
        # New orders that a script has yet to answer, so that the exchange does not know of them.
        self._held_names: set[OrderName] = set()
        self._held: dict[Script, OrderName] = {}

    def add(self, spec: ScenarioSpec) -> Scenario:
        """Raises NeverFiresError or ConflictError."""
        venue, msg_type = self._venue, _MSG_TYPES[spec.on]
        sessions = sessions_named(spec.session, venue.settings)
        match = read_match(spec.match, Traffic(inbound=True, msg_types=msg_type), venue.comp_id)
        _check_reasons(spec)
        listing = Listing(self._new_name(spec.name, spec.on), next(self._serials), msg_type, sessions, match)
        scenario = self.by_name[listing.name] = Scenario(spec, listing)
        self._index = self._index or ScenarioIndex(venue.order_entry, self._answer)
        self._index.add(listing)
        self._update_interceptor()
        return scenario

    def release(self, name: str) -> None:
        scenario = self.by_name[name]
        for script in scenario.waiting:
            self._play(scenario, script)

    def remove(self, name: str) -> None:
        """Its steps that are not yet played are dropped, and the exchange answers what it had not."""
        scenario = self.by_name.pop(name)
        if not scenario.spent:
            self._unlist(scenario)
        for script in list(scenario.playing):
            self._end(scenario, script)
            script.abandon()

    def clear(self) -> None:
        for name in list(self.by_name):
            self.remove(name)
        self._named = 0

    def stop(self) -> None:
        """Forget everything, and send nothing."""
        for scenario in self.by_name.values():
            for script in list(scenario.playing):
                self._end(scenario, script)
        self.by_name.clear()
        self._named = 0
        self._index = self._venue.order_entry.interceptor = None

    def _answer(self, session: Session, message: Message, matching: list[str]) -> bool:
        if self._held and self._refuses_for_held_order(session, message):
            return True
        scenario = next((self.by_name[name] for name in matching if self.by_name[name].fire()), None)
        if scenario is None:
            return False
        if scenario.spent:
            self._unlist(scenario)
        request = self._venue.order_entry.hold(session, message)
        if self._playing >= MAX_PLAYING:
            request.reject(f"Scenarios are already playing for {MAX_PLAYING:,} requests")
            return True
        script = Script(scenario.spec, self._venue, session, request, scenario.skip)
        scenario.playing[script] = None
        self._playing += 1
        if scenario.spec.on == "order":
            self._held[script] = (session.name, message.value(tags.CL_ORD_ID))
            self._held_names.add(self._held[script])
        self._play(scenario, script)
        return True

    def _refuses_for_held_order(self, session: Session, message: Message) -> bool:
        """The exchange would call the order unknown, or its ClOrdID free, and the script then belie that."""
        is_order = message.char(tags.MSG_TYPE) == ord("D")
        name = message.value(tags.CL_ORD_ID if is_order else tags.ORIG_CL_ORD_ID)
        order_entry = self._venue.order_entry
        if (session.name, name) not in self._held_names:
            return False
        if is_order:
            text = "D: ClOrdID(11) is already that of a pending order"
            return order_entry.hold(session, message).reject(text, _DUPLICATE_ORDER)
        if order_entry.find_order(session, message) is not None:
            return False  # An earlier order has the same ClOrdID.
        return order_entry.hold(session, message).reject(
            "The order is not yet acknowledged", pending_new=True
        )

    def _play(self, scenario: Scenario, script: Script) -> None:
        pause = None
        try:
            pause = script.play()
        finally:
            if pause is None:
                self._end(scenario, script)
        if script.request.answered:
            self._let_go(script)
        if isinstance(pause, ScenarioStep):
            scenario.playing[script] = None
        elif pause is not None:
            self._resume_at(time.monotonic() + pause / 1000, scenario, script)
        self._update_interceptor()

    def _resume_at(self, moment: float, scenario: Scenario, script: Script) -> None:
        delay = STALL_RETRY if self._venue.stalled else max(moment - time.monotonic(), 0.001)
        timer = asyncio.get_running_loop().call_later(delay, self._resume, moment, scenario, script)
        scenario.playing[script] = timer

    def _resume(self, moment: float, scenario: Scenario, script: Script) -> None:
        # A step must not reach a security part-way through sliced work. And uvloop's timers can be early.
        if self._venue.stalled or self._venue.has_sliced_work or time.monotonic() < moment:
            self._resume_at(moment, scenario, script)
            return
        try:
            with self._venue.turn():
                self._play(scenario, script)
        except Exception:
            log.exception("a scenario's step failed", name=scenario.name)

    def _end(self, scenario: Scenario, script: Script) -> None:
        if (timer := scenario.playing.pop(script)) is not None:
            timer.cancel()
        self._playing -= 1
        self._let_go(script)
        self._update_interceptor()

    def _let_go(self, script: Script) -> None:
        if script in self._held:
            self._held_names.remove(self._held.pop(script))

    def _unlist(self, scenario: Scenario) -> None:
        assert self._index is not None
        self._index.remove(scenario.listing)
        self._update_interceptor()

    def _update_interceptor(self) -> None:
        assert self._index is not None
        self._index.passes_everything = bool(self._held)
        self._venue.order_entry.interceptor = None if self._index.is_idle else self._index


def _check_reasons(spec: ScenarioSpec) -> None:
    tag = tags.ORD_REJ_REASON if spec.on == "order" else tags.CXL_REJ_REASON
    for number, step in enumerate(spec.steps, 1):
        if step.reason is None:
            continue
        fields = [dictionary.fields[tag] for dictionary in all_dictionaries()]
        if not any(not field.is_listed or b"%d" % step.reason in field.values for field in fields):
            label = dictionary_for(FIX44).label(tag)
            raise NeverFiresError(f"steps: step {number} (reject) has a reason that is no value of {label}")
