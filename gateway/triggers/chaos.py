"""Chaos: a trigger that answers a share of all requests with a scenario or a fault that it makes up.

The answers depend on the seed and the requests, and not on timing. Each session has its own luck, and steps
that are still to come are played before their session's next request is.
"""

import random
from collections import deque
from collections.abc import Callable
from typing import Final

from ...config.chaos_spec import ChaosKind, ChaosSpec
from ...config.fault_spec import FaultSpec
from ...config.scenario_spec import ScenarioSpec, ScenarioStep
from ...engine.model.prices import DECIMALS, DOLLAR, NICKEL, PRICE_CEILING
from ...fix import tags
from ...fix.drafts import HEARTBEAT, Draft
from ...fix.message import Message
from ...fix.pattern import Choice, Pattern
from ..dialect.participant import Command
from ..turn import Turn
from . import races
from .fault import Fault
from .scenario import MSG_TYPES, Scenario
from .script import Script
from .trigger import Armed, Stage, Trigger

MOST_PLAYED: Final = 10_000  # The latest that are listed.

_WEIGHTS: Final[dict[ChaosKind, float]] = {
    "fills": 30,
    "rejects": 15,
    "cancels": 15,
    "trades": 20,
    "wire": 16,
    "disconnects": 1.5,
    "halts": 2,
    "failovers": 0.5,
}
_ON: Final = {msg_type: on for on, msg_type in MSG_TYPES.items()}
_ACCEPT: Final = ScenarioStep(do="accept")


class Chaos(Trigger):
    stage = Stage.REQUEST
    msg_types = tuple(MSG_TYPES.values())

    def __init__(self, turn: Turn, armed: Armed, fail_over: Callable[[float], None]) -> None:
        super().__init__("chaos")
        self.played: deque[races.Keys] = deque(maxlen=MOST_PLAYED)
        self._turn = turn
        self._armed = armed
        self._fail_over = fail_over
        self._spec = ChaosSpec()
        self._kinds: list[ChaosKind] = []
        self._luck: dict[str, random.Random] = {}  # By session, as are these two.
        self._under_way: dict[str, dict[Scenario, int]] = {}  # Each with the requests that it may outlast.
        self._faults: list[Fault] = []  # Those that may still hold output.
        self._plain_order = Pattern({})

    def begin(self, spec: ChaosSpec, *, has_backup: bool = False) -> None:
        """With no backup address there is no failover."""
        self.end()
        self._spec, self._luck, self.fired = spec, {}, 0
        self._kinds = [
            kind for kind in _WEIGHTS if kind in spec.kinds and (has_backup or kind != "failovers")
        ]
        # An order of which any part may fill at its limit, at any time.
        self._plain_order = Pattern(
            {"OrdType": "2", "TimeInForce": ["0", "1", "5", "6"], "MinQty": None, "ExecInst": None}
        )
        self.played.clear()
        if self._kinds:
            self._armed.add(self)

    def end(self) -> None:
        """Play out what is pending, and lift its halts, so that books can be reconciled."""
        for scenarios in self._under_way.values():
            for scenario in scenarios:
                scenario.hurry()
        self.withdraw(quietly=False)

    def withdraw(self, *, quietly: bool) -> None:
        self._armed.discard(self)
        for trigger in [*self._faults, *(each for some in self._under_way.values() for each in some)]:
            trigger.withdraw(quietly=quietly)
        self._under_way, self._faults = {}, []

    def make_way_for(self, command: Command) -> None:
        scenarios = self._under_way.get(command.session.name, {})
        for scenario, requests in list(scenarios.items()):
            scenarios[scenario] = requests - 1
            if not requests:
                scenario.hurry()
            if not scenario.playing:
                del scenarios[scenario]

    def take_over(self, command: Command, order: Message | None) -> bool:
        session, message = command.session, command.message
        if session.name not in self._luck:
            self._luck[session.name] = random.Random(f"{self._spec.seed} {session.name}")
        luck, cl_ord_id = self._luck[session.name], message.get(tags.CL_ORD_ID)
        if luck.random() >= self._spec.rate or not 0 < len(cl_ord_id) <= 64:
            return False
        self.fired += 1
        [kind] = luck.choices(self._kinds, [_WEIGHTS[each] for each in self._kinds])
        keys = {
            "name": f"chaos-{self.fired}",
            "session": session.name,
            "match": {"ClOrdID": cl_ord_id},
            "times": 1,
        }
        if kind in ("wire", "disconnects", "failovers"):
            self._play_fault(command, keys | luck.choice(races.faults(kind, luck)))
            return True
        terms = order or message
        price = terms.decimal(tags.PRICE, DECIMALS) if self._plain_order.matches(message, order) else 0
        price = price if DOLLAR <= price < PRICE_CEILING - DOLLAR else 0  # There must be room to correct it.
        if command.terms is not None:
            book = self._turn.market.book(command.terms.symbol)
            # A new security may be admitted into a circuit breaker.
            if book is None or book.security.halted or (book.policy.nickel_trades and price % NICKEL):
                price = 0  # A fill would be skipped, and leave the order open outside the book.
        scripts = races.scripts(kind, command.msg_type == "D", price, terms.get(tags.SIDE) == "1", luck)
        keys |= {"on": _ON[command.msg_type], "steps": luck.choice(scripts)}
        self._play_scenario(command, keys, luck.randint(1, 8) if kind == "halts" else 0)
        return True

    def _play_scenario(self, command: Command, keys: races.Keys, outlasts: int) -> None:
        self.played.append(keys)
        scenario = Scenario(self._turn, keys["name"], ScenarioSpec.model_validate(keys), Pattern({}))
        self._under_way.setdefault(command.session.name, {})[scenario] = outlasts
        scenario.play(command)

    def _play_fault(self, command: Command, keys: races.Keys) -> None:
        self.played.append(keys)
        pattern = Pattern({tags.CL_ORD_ID: Choice(keys["match"]["ClOrdID"])})
        fault = Fault(self._turn, keys["name"], FaultSpec.model_validate(keys), pattern, self._fail_over)
        self._faults = [*(each for each in self._faults if each.is_holding_output), fault]
        self._armed.add(fault)
        try:
            Script(self._turn, command, "chaos").play(_ACCEPT)
        finally:
            self._armed.discard(fault)
        if fault.type == "drop" and command.session.link is not None:
            self._turn.take(command.session, Draft(HEARTBEAT))  # So that the gap shows at once.
