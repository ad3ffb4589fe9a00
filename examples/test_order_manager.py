"""The order manager, as a program of its own, through five races. Run `pytest examples`."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

# The venue lists the firm's own symbol, and sends only what QuickFIX's stock dictionary allows.
pytestmark = pytest.mark.tickgate(
    securities=[{"symbol": "ACME", "group": "C"}], session_defaults={"dialect": "standard", "strict": True}
)


class Desk:
    """Types at the order manager, as a trader would."""

    def __init__(self, process):
        self._process = process

    def type(self, command):
        print(command, file=self._process.stdin, flush=True)
        answer = json.loads(self._process.stdout.readline())
        assert "refused" not in answer, f"the order manager refused `{command}`: {answer['refused']}"
        return answer

    def expect(self, order, **expected):
        __tracebackhide__ = True
        self.type("ping")  # The venue answers it after every report that it owes, so no test need sleep.
        books = self.type(f"show {order}")
        wrong = [
            f"{key} is {books[key]!r}, not {right!r}"
            for key, right in expected.items()
            if books[key] != right
        ]
        assert not wrong, f"in the order manager's books, {' and '.join(wrong)}"


@pytest.fixture
def program():
    return Path(__file__).with_name("order_manager.py")


@pytest.fixture
def desk(tickgate, program):
    command = [sys.executable, program, "--port", str(tickgate.fix_port), "--target", tickgate.comp_id]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            tickgate.wait_for_logon("OMS", timeout=60)
            yield Desk(process)
            tickgate.assert_no_errors("OMS")
        finally:
            process.kill()


def test_a_fill_before_the_acknowledgement(tickgate, desk):
    tickgate.add_scenario(preset="fill-before-ack")
    order = desk.type("buy ACME 100 20.00")["id"]
    desk.expect(order, status="filled", filled=100, open=0)


def test_a_fill_during_a_pending_cancel(tickgate, desk):
    race = tickgate.add_scenario("pending", "wait", "accept", on="cancel")
    order = desk.type("buy ACME 100 20.00")["id"]
    desk.type(f"cancel {order}")
    tickgate.fill(tickgate.wait_for_message("OMS", MsgType="OrderCancelRequest"), 40)
    desk.expect(order, status="pending cancel", filled=40, open=60)
    tickgate.release(race)
    desk.expect(order, status="cancelled", filled=40, open=0)


def test_a_fill_during_a_pending_replace(tickgate, desk):
    tickgate.add_scenario(preset="fill-during-replace")
    order = desk.type("buy ACME 100 20.00")["id"]
    desk.type(f"replace {order} 300 20.05")
    desk.expect(order, quantity=300, price="20.05", filled=40, open=260)


def test_a_reject_after_a_pending_replace(tickgate, desk):
    tickgate.add_scenario(preset="reject-after-pending-replace")
    order = desk.type("sell ACME 100 20.00")["id"]
    desk.type(f"replace {order} 300 19.95")
    desk.expect(order, status="open", quantity=100, price="20.00")


def test_a_break_after_a_full_fill(tickgate, desk):
    tickgate.add_scenario(preset="break-after-fill")
    order = desk.type("buy ACME 100 20.00")["id"]
    desk.expect(order, filled=0, open=0)
