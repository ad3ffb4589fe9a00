"""FIX's order state change matrices, by their numbers in FIX 4.4, Volume 4.

Each row is a report as ExecType, OrdStatus, ClOrdID, OrderQty, CumQty and LeavesQty, in the words of FIX 4.4.
An OrderCancelReject is a 9, its OrdStatus and its ClOrdID. A stock dictionary judges every one.
"""

import pytest

from tests.gateway.dialect import stock
from tests.support import SECURITIES

CONFIG = f"""{SECURITIES}
[[sessions]]
sender = "BROKER1"
[[sessions]]
sender = "COPY"
drop_copy_of = ["BROKER1"]
drop_copy = "all"
"""


class Play:
    def __init__(self, gateway, version):
        self.gateway, self.version = gateway, version
        self.peer = stock.logon(gateway, "BROKER1", version)
        self.reports = []

    def order(self, changes="", header=""):
        self.peer.order(f"11=X|38=1000|{changes}", header)

    def cancel(self, names="11=Y|41=X"):
        self.peer.send("F", names)

    def replace(self, quantity, names="11=Y|41=X"):
        self.peer.send("G", f"{names}|38={quantity}")

    def fill(self, shares):
        self.gateway.call("POST", "/orders/1/fill", {"quantity": shares})

    def script(self, on, *steps, name="held"):
        steps = [{"do": step} if isinstance(step, str) else step for step in steps]
        self.gateway.call("POST", "/scenarios", {"name": name, "on": on, "times": 1, "steps": steps})

    def release(self, name="held"):
        self.gateway.call("POST", f"/scenarios/{name}/release")

    def status(self):
        self.peer.send("H", "37=1|55=ZVZZT|54=1")

    def rows(self):
        self.reports = self.peer.drain()
        return [self._row(report) for report in self.reports]

    def _row(self, report):
        if report[35] == "9":
            return f"9 {report[39]} {report[11]}"
        exec_type, status = report[150], report[39]
        if self.version == "FIX.4.2":
            exec_type = {"1": "H", "2": "G", "3": "I"}.get(
                report[20], "F" if exec_type in "12" else exec_type
            )
            status = "0" if status == "5" else status
        return " ".join([exec_type, status, *(report[tag] for tag in (11, 38, 14, 151))])


@pytest.fixture(params=stock.VERSIONS)
def play(request, gateway):
    return Play(gateway, request.param)


@pytest.fixture
def live(play):
    """An order X for 1,000, with 200 filled."""
    play.order()
    play.fill(200)
    assert play.rows() == ["0 0 X 1000 0 1000", "F 1 X 1000 200 800"]
    return play


def test_a1a_filled_order(live):
    live.fill(800)
    assert live.rows() == ["F 2 X 1000 1000 0"]


def test_a1b_part_filled_day_order_done_for_day(play):
    play.script("order", {"do": "fill", "quantity": 200}, "done_for_day")
    play.order()
    play.status()
    play.cancel()
    assert play.rows()[2:] == ["3 3 X 1000 200 0", "I 3 X 1000 200 0", "9 3 Y"]


def test_b1a_cancel_of_an_unfilled_order(play):
    play.script("cancel", "pending", "accept")
    play.order()
    play.cancel()
    assert play.rows()[1:] == ["6 6 Y 1000 0 1000", "4 4 Y 1000 0 0"]


def test_b1b_fills_while_a_cancel_is_pending(live):
    live.script("cancel", "pending", "wait", "accept")
    live.cancel()
    live.fill(300)
    live.status()
    live.release()
    assert live.rows() == [
        "6 6 Y 1000 200 800",
        "F 6 X 1000 500 500",
        "I 6 X 1000 500 500",
        "4 4 Y 1000 500 0",
    ]


def test_b1c_order_fills_before_a_pending_cancel_is_answered(live):
    live.script("cancel", "pending", "fill", "accept")
    live.cancel()
    live.status()
    assert live.rows() == ["6 6 Y 1000 200 800", "F 6 X 1000 1000 0", "9 2 Y", "I 2 X 1000 1000 0"]
    assert live.reports[1][150] == ("2" if live.version == "FIX.4.2" else "F")


def test_b1d_cancel_of_an_order_that_is_not_acknowledged(play):
    play.script("order", "pending", "wait", "accept")
    play.order()
    play.cancel()
    play.release()
    assert play.rows() == ["A A X 1000 0 1000", "9 A Y", "0 0 X 1000 0 1000"]


def test_b1f_cancel_of_an_unknown_order(play):
    play.cancel()
    assert play.rows() == ["9 8 Y"]
    assert (play.reports[0][37], play.reports[0][102]) == ("NONE", "1")


def test_c1b_increase_with_a_fill_while_the_replace_is_pending(live):
    live.script("replace", "pending", {"do": "fill", "quantity": 100}, "accept")
    live.replace(1200)
    assert live.rows() == ["E E Y 1000 200 800", "F E X 1000 300 700", "5 1 Y 1200 300 900"]


def test_c1c_increase_of_a_filled_order_is_refused(live):
    live.fill(800)
    live.replace(1200)
    assert live.rows() == ["F 2 X 1000 1000 0", "9 2 Y"]


@pytest.mark.parametrize("quantity", [200, 100])
def test_c3b_c3c_decrease_to_cum_qty_or_below(live, quantity):
    live.replace(quantity)
    live.status()
    live.cancel("11=Z|41=Y")
    assert live.rows() == ["5 2 Y 200 200 0", "I 2 Y 200 200 0", "9 2 Z"]


def test_d1b_a_refused_replace_and_then_one_that_is_taken(live):
    live.script("replace", "pending", "reject")
    live.replace(800)
    live.replace(600, "11=Z|41=X")
    assert live.rows() == ["E E Y 1000 200 800", "9 1 Y", "5 1 Z 600 200 400"]


def test_d2c_a_replace_that_is_chained_to_a_refused_one_finds_the_order(live):
    live.script("replace", "reject")
    live.replace(800)
    live.replace(600, "11=Z|41=Y")
    assert live.rows() == ["9 1 Y", "9 1 Z"]
    assert live.reports[1][37] == "1"


def test_d2d_a_refusal_while_another_request_is_pending(live):
    live.script("replace", "pending", "wait", "accept")
    live.replace(800)
    live.replace(600, "11=Z|41=Y")
    live.release()
    assert live.rows() == ["E E Y 1000 200 800", "9 E Z", "5 1 Y 800 200 600"]


def test_a_pending_cancel_comes_before_a_pending_replace(live):
    live.script("replace", "pending", "wait", "accept")
    live.script("cancel", "pending", "wait", "reject", name="later")
    live.replace(800)
    live.cancel("11=Z|41=X")
    live.fill(100)
    live.release("later")
    live.release()
    assert live.rows()[1:] == ["6 6 Z 1000 200 800", "F 6 X 1000 300 700", "9 E Z", "5 1 Y 800 300 500"]


def test_e1b_e1c_unsolicited_reduction_and_cancel(play):
    play.script("order", "ack", {"do": "restate", "quantity": 600, "price": "9.99"}, "cancel")
    play.order()
    assert play.rows()[1:] == ["D 0 X 600 0 600", "4 4 X 600 0 0"]
    assert (play.reports[1][378], play.reports[2].get(41)) == ("5", None)
    assert [report[44] for report in play.reports] == ["10.00", "9.99", "9.99"]


def test_f1a_duplicate_cl_ord_id(live):
    live.order("38=50")
    assert live.rows() == ["8 1 X 1000 200 800"]
    assert live.reports[0][103] == "6"


def test_f1b_possible_resend(live):
    live.order(header="97=Y")
    live.order("11=W", "97=Y")
    assert live.rows() == ["I 1 X 1000 200 800", "0 0 W 1000 0 1000"]


def test_h1a_an_order_expires(play):
    play.gateway.call("PUT", "/clock", {"time": "2016-11-01T15:00:00-04:00"})
    play.order()
    play.gateway.call("PUT", "/clock", {"time": "2016-11-01T16:00:00-04:00"})
    play.status()
    play.cancel()
    assert play.rows()[1:] == ["C C X 1000 0 0", "I C X 1000 0 0", "9 C Y"]


@pytest.mark.parametrize(
    ("lasts", "rest"), [("4", ["4 4 X 1000 0 0"]), ("3", ["F 1 X 1000 100 900", "4 4 X 1000 100 0"])]
)
def test_i1a_i1b_fill_or_kill_and_immediate_or_cancel(play, lasts, rest):
    play.gateway.house("sell", 100, "10.00")
    play.order(f"59={lasts}")
    assert play.rows()[1:] == rest


def test_j1a_j1b_each_correction_or_break_names_the_report_before(play):
    play.order()
    play.fill(200)
    for price in ("9.99", "9.98"):
        play.gateway.call("POST", "/trades/1/correct", {"price": price})
    play.gateway.call("POST", "/trades/1/break")
    assert play.rows()[2:] == ["G 1 X 1000 200 800", "G 1 X 1000 200 800", "H 0 X 1000 0 800"]
    assert [report[19] for report in play.reports[2:]] == [report[17] for report in play.reports[1:4]]


@pytest.mark.parametrize("breaks_first", [True, False])
def test_j1c_an_order_has_one_status_after_a_break(live, breaks_first):
    steps = [lambda: live.gateway.call("POST", "/trades/1/break"), lambda: live.fill(800)]
    for step in steps if breaks_first else reversed(steps):
        step()
    live.status()
    live.cancel()
    assert [row.split()[1] for row in live.rows()[1:]] == ["4"] * 3
    assert live.gateway.get("/orders/1")["status"] == "cancelled"


def test_a_drop_copy_has_the_true_status_and_the_clients_exec_ids(play):
    copy = stock.logon(play.gateway, "COPY", play.version)
    play.script("order", {"do": "fill", "quantity": 200}, "ack")
    play.script("cancel", "pending", "fill", "reject", name="late")
    play.order()
    play.cancel()
    assert [row[:3] for row in play.rows()] == ["F 1", "0 1", "6 6", "F 6", "9 2"]
    own = [play.reports[at][17] for at in (0, 1, 3)]
    assert [(report[17], report[39]) for report in copy.drain()] == list(zip(own, "112", strict=True))
