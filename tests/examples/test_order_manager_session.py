"""The example order manager outside its five races: its own checks, and a venue that misbehaves."""

import runpy
from pathlib import Path

import pytest

example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "test_order_manager.py"))
pytestmark, desk = example["pytestmark"], example["desk"]


@pytest.fixture
def program():
    return Path(example["__file__"]).with_name("order_manager.py")


def test_it_refuses_what_fails_its_own_checks(tickgate, desk):
    for command, why in {
        "buy CRUX 100 12.01": "increments of 0.05",
        "buy ZVZZT 100 10.00": "not in our security master",
        "buy ACME 100 midpoint": "only limit and market orders",
        "buy ACME 100 NaN": "are numbers",
        "sell ACME 100 20.00 gtc": "only day and ioc",
        "sell ACME 100 2.00": "too far",
        "cancel 7": "no order 7",
    }.items():
        with pytest.raises(AssertionError, match=why):
            desk.type(command)
    assert desk.type("show") == {"orders": [], "positions": {}}
    assert tickgate.messages(type="D").messages == []


def test_its_books_survive_duplicates_corrections_lost_orders_and_a_reconnect(tickgate, desk):
    order = desk.type("buy ACME 100 20.00")["id"]
    tickgate.fill(tickgate.wait_for_message("OMS", MsgType="D"), 30)
    fill = tickgate.messages(direction="out", type="8").messages[0]
    tickgate.send("OMS", fill.raw, PossResend=True)
    tickgate.correct_trade(tickgate.trades()[0], "19.99")
    desk.expect(order, filled=30, open=70, average_price="19.990000")

    tickgate.add_fault("OMS", "drop", direction="in", match={"MsgType": "D"}, times=1)
    lost = desk.type("buy ACME 200 20.00")["id"]
    desk.type("buy ACME 300 19.00")  # It shows the venue the gap.
    tickgate.wait_for_message("OMS", MsgType="SequenceReset", timeout=60)
    desk.expect(lost, status="not sent", open=0)

    assert desk.type("logout") == {"logged_on": False}
    desk.type("logon")
    tickgate.wait_for_message("OMS", MsgType="ResendRequest", timeout=60)
    desk.expect(order, status="cancelled", filled=30, open=0)
    assert desk.type("show")["positions"] == {"ACME": 30}
