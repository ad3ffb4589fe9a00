"""Random scenarios against random requests. TICKGATE_SCENARIO_SEEDS=2000 is the long mode."""

import os
import random
from collections import Counter

import pytest
from pydantic import ValidationError

from tests.gateway.in_process import LocalGateway
from tests.gateway.triggers.accounts import Accounts
from tests.support import SECURITIES, stamp
from tickgate.config.scenario_spec import ScenarioSpec
from tickgate.engine.model.prices import parse_price
from tickgate.gateway.triggers.scenario import Scenario
from tickgate.gateway.triggers.script import Script

SEEDS = int(os.environ.get("TICKGATE_SCENARIO_SEEDS", "15"))
SYMBOLS = ["ZVZZT", "ZBZZT", "ZCZZT"]
PRICES = ["9.90", "10.00", "10.00", "10.05", "10.15", "10.01"]
VERBS = [
    "pending",
    "ack",
    "accept",
    "reject",
    "cancel",
    "expire",
    "break",
    "correct",
    "restate",
    *["fill", "wait"] * 3,
]


def random_step(luck):
    step = {"do": luck.choice(VERBS)}
    if step["do"] == "fill":
        step |= {"quantity": luck.choice([None, 1, 30, 250, "10%", "40%"])}
    if step["do"] == "restate":
        step |= {"quantity": luck.choice([40, "80%"])}
    if step["do"] in ("break", "correct"):
        step |= {"fill": luck.choice([None, 1])}
    if step["do"] == "correct" or (step["do"] == "fill" and luck.random() < 0.5):
        step |= {"price": luck.choice([*PRICES, "10.025"])}
    return step


def random_scenario(luck):
    """A step that the model refuses is left out."""
    spec = ScenarioSpec(
        on=luck.choice(["order", "cancel", "replace"]),
        match=luck.choice([{}, {"Side": "1"}, {"Symbol": luck.choice(SYMBOLS)}]),
        times=luck.choice([None, 2]),
        probability=luck.choice([1, 0.5]),
    )
    for _ in range(luck.randrange(9)):
        try:
            spec = ScenarioSpec(**dict(spec) | {"steps": [*spec.steps, random_step(luck)]})
        except ValidationError:
            continue
    return spec


def random_request(luck, name, earlier):
    terms = f"38={luck.choice([50, 100, 300])}|44={luck.choice(PRICES)}"
    if not earlier or luck.random() < 0.4:
        order = f"55={luck.choice(SYMBOLS)}|54={luck.choice('12')}|40={luck.choice('2221')}"
        # Non-displayed, so that the midpoint stays where the away quote has it.
        return "D", f"11={name}|{order}|{terms}|59={luck.choice('0003')}|9479=I|60={stamp()}"
    named = f"11={name}|41={luck.choice(earlier[-5:])}"
    return ("F", named) if luck.random() < 0.4 else ("G", f"{named}|{terms}")


def play(seed):
    """Returns all that the client was sent, and the exchange's own totals for each order."""
    luck = random.Random(seed)
    defaults = {"pending_states": seed % 3 == 0, "dialect": "bats"}
    gateway = LocalGateway(SECURITIES, refill_quotes=True, session_defaults=defaults)
    core, peer, names = gateway.core, gateway.logon(version="FIX.4.4"), []
    with core.turn:
        for symbol in SYMBOLS:
            bid, ask = parse_price("9.95"), parse_price("10.10")
            core.publish(core.market.set_quote(symbol, "ARCA", bid, 100, ask, 100))
    for number in range(200):
        if luck.random() < 0.7:
            msg_type, body = random_request(luck, f"c{number}", names)
            names += [f"c{number}"] if msg_type != "F" else []
            peer.send(msg_type, body)
            continue
        with core.turn:
            if not core.triggers.scenarios() or luck.random() < 0.35:
                core.triggers.add(random_scenario(luck))
            else:
                act = Scenario.release if luck.random() < 0.75 else core.triggers.remove
                act(luck.choice(core.triggers.scenarios()[-4:]))
    with core.turn:
        core.triggers.clear(Scenario)
    assert not core.turn.has_triggers
    totals = {str(order.id): (order.filled, order.leaves) for order in core.market.orders.values()}
    received = peer.drain()
    gateway.stop()
    return received, totals


def check(received, totals):
    accounts = Accounts()
    for message in received:
        assert message[35] not in ("3", "j"), message
        try:
            accounts.take(message)
        except AssertionError as error:
            story = [each for each in received if each.get(37) == message.get(37)]
            raise AssertionError("\n".join(map(str, [error, message, "of the order with", *story]))) from None
    assert {name: (order.filled, order.open) for name, order in accounts.orders.items()} == totals


def test_every_orders_reports_stay_consistent():
    kinds = Counter()
    for seed in range(SEEDS):
        received, totals = play(seed)
        check(received, totals)
        kinds.update(message.get(150, message[35]) for message in received)
    assert all(kinds[kind] for kind in "A6E0F458HG9D"), kinds


@pytest.mark.parametrize(
    ("exec_type", "tag", "value", "complaint"),
    [
        ("F", 14, "7", "CumQty"),
        ("6", 151, "7", "LeavesQty"),
        ("F", 6, "7", "AvgPx"),
        ("F", 17, "1", "ExecID came twice"),
        ("E", 38, "7", "terms are wrong"),
        ("F", 11, "new", "not the order's"),
    ],
)
def test_a_planted_inconsistency_is_caught(exec_type, tag, value, complaint):
    plays = map(play, range(20))
    received, totals = next(each for each in plays if any(m.get(150) == exec_type for m in each[0]))
    [*_, report] = (message for message in received if message.get(150) == exec_type)
    report[tag] = value
    with pytest.raises(AssertionError, match=complaint):
        check(received, totals)


def test_a_script_that_checked_no_price_would_be_caught(monkeypatch):
    monkeypatch.setattr(Script, "_check_price", lambda *_: None)
    with pytest.raises(AssertionError, match=r"through the order's limit|off the Pilot's increment"):
        for seed in range(20):
            check(*play(seed))
