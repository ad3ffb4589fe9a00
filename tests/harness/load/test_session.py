"""The generator's session and its audit, fed by hand."""

import pytest

from tests.support import fields, frame
from tickgate.engine.model.policy import Group
from tickgate.engine.model.prices import DOLLAR
from tickgate.fix.clock import VirtualClock
from tickgate.fix.header import Address
from tickgate.harness.errors import LoadError
from tickgate.harness.load import flow
from tickgate.harness.load.session import LoadSession
from tickgate.harness.load.tally import MAX_REASONS, Tally


class Bench:
    def __init__(self, resting=1, cancels=0, replaces=0, pegs=0, seed=1, group=Group.G3, price=10 * DOLLAR):
        instrument = flow.Instrument("ZCZZT", group, price, 0, "FIX.4.2", False)
        self.flow = flow.Flow([instrument], seed, resting, cancels, replaces, pegs)
        self.counters, self.clock = Tally(), VirtualClock()
        self.session = LoadSession(Address("FIX.4.2", "ME", "X"), self.flow, self.counters, self.clock)
        self.next_in = 1
        self.session.log_on(10, "")
        self.hear("A", "108=10")
        self.said()

    def hear(self, kind, body):
        self.next_in += 1
        self.session.receive(frame(f"35={kind}|34={self.next_in - 1}|{body}|"), 0)

    def said(self):
        return fields(self.session.take_output().decode().replace("\x01", "|"))

    def ask(self, phase=flow.TRADE):
        self.flow.phase = phase
        assert self.session.request(0, 0)
        return self.said()

    def report(self, request, body):
        self.hear("8", f"11={request[11]}|" + body.format(all=request[38]))

    def rest(self):
        order = self.ask(flow.BUILD)
        self.report(order, ACK)
        return order

    def answer(self):
        """Send the mix's next request, and grant it."""
        request = self.ask()
        self.report(request, {"D": ACK, "F": "150=4|14=0|151=0", "G": "150=5|14=0|151={all}"}[request[35]])
        if request.get(44) == "10.00" and request[35] == "D":
            self.report(request, FILL)
        return request


ACK = "150=0|14=0|151={all}"
FILL = "150=2|32={all}|31=10.00|14={all}|151=0"


@pytest.mark.parametrize(
    ("reports", "complaint"),
    [
        ([ACK, "150=1|32=40|14=50|151=60"], "CumQty(14) is '50', but its fills add up to 40"),
        ([ACK, "150=1|32=40|14=40|151=1"], "LeavesQty(151) is '1', expected"),
        ([ACK, "150=2|32=900|14=900|151=0"], "LastShares(32) is '900'"),
        ([ACK, "150=4|14=10|151=0"], "CumQty(14) is '10', but its fills add up to 0"),
        ([ACK, ACK], "acknowledged twice"),
        ([ACK, FILL, FILL], "after it was filled or cancelled"),
    ],
)
def test_quantities_that_do_not_add_up_are_named(reports, complaint):
    bench = Bench()
    order = bench.ask()
    for report in reports:
        assert not bench.counters.discrepancies
        bench.report(order, report)
    assert complaint in bench.counters.first_discrepancies["Quantities"]


@pytest.mark.parametrize(
    "reports", [[FILL], ["150=A", ACK, "150=D|14=0|151={all}", FILL], [ACK, FILL, FILL + "|20=1|19=x"]]
)
def test_other_acceptors_habits_are_no_discrepancies(reports):
    bench = Bench()
    order = bench.ask()
    for report in reports:
        bench.report(order, report)
    bench.hear("8", "11=from-an-earlier-run|150=4")
    assert (bench.counters.answered, bench.counters.fills, bench.counters.discrepancies) == (1, 1, {})


@pytest.mark.parametrize(("phase", "kind"), [(flow.CLEAR, "F"), (flow.TRADE, "G")])
def test_losing_a_race_with_a_fill_is_an_answer(phase, kind):
    bench = Bench(replaces=100)
    order = bench.rest()
    request = bench.ask(phase)
    assert (request[35], request[41]) == (kind, order[11])
    bench.report(order, FILL)
    assert bench.counters.in_flight() == 1
    bench.hear("9", f"11={request[11]}|102=1")
    counters = bench.counters
    assert (counters.in_flight(), counters.too_late, counters.rejected, counters.discrepancies) == (
        0,
        1,
        0,
        {},
    )
    assert bench.flow.resting == 0


def test_a_refused_cancel_is_a_reject_and_leaves_the_order_resting():
    bench = Bench()
    order = bench.rest()
    bench.hear("9", f"11={bench.ask(flow.CLEAR)[11]}|102=2|58=No")
    assert (bench.counters.reject_reasons, bench.flow.resting) == ({"No": 1}, 1)
    assert bench.ask(flow.CLEAR)[41] == order[11]


def test_a_replace_that_a_fill_overtakes_counts_from_the_new_quantity():
    bench = Bench(replaces=100)
    order = bench.rest()
    replace = bench.ask()
    bench.report(order, f"150=1|32=30|14=30|151={int(order[38]) - 30}")
    bench.report(replace, f"150=5|14=30|151={int(replace[38]) - 30}")
    assert not bench.counters.discrepancies
    assert bench.ask(flow.CLEAR).items() >= {41: replace[11], 38: replace[38]}.items()


def test_gaps_and_repeats_are_discrepancies_but_a_possible_duplicate_is_not():
    bench = Bench()
    order = bench.rest()
    bench.next_in = 2
    bench.report(order, "43=Y|" + ACK)
    assert not bench.counters.discrepancies
    bench.next_in = 5
    bench.hear("0", "58=after a gap")
    assert bench.counters.first_discrepancies == {"Sequence numbers": "ME: a gap began at MsgSeqNum(34) 3"}
    assert bench.said()[7] == "3"
    bench.next_in = 2
    with pytest.raises(LoadError, match="too low, expecting 3 but received 2"):
        bench.hear("0", "58=a repeat")
    assert bench.counters.discrepancies == {"Sequence numbers": 2}


def test_heartbeats_are_sent_answered_and_missed():
    bench = Bench()
    for seconds, sent in [(9, None), (1, "0")]:
        bench.clock.advance(seconds)
        bench.session.tick()
        assert bench.said().get(35) == sent
    bench.hear("1", "112=there?")
    assert bench.said()[112] == "there?" and not bench.counters.discrepancies
    bench.clock.advance(13)
    bench.hear("0", "58=late")
    assert bench.counters.first_discrepancies == {"Heartbeats": "ME: nothing came for 13.0 s"}


def test_reject_reasons_are_bounded():
    bench = Bench()
    for number in range(100):
        bench.report(bench.ask(), f"150=8|58=reason {number}")
    assert len(bench.counters.reject_reasons) == MAX_REASONS + 1
    assert sum(bench.counters.reject_reasons.values()) == 100


def test_prices_follow_a_fill_that_was_better_than_the_limit():
    bench = Bench()
    bench.report(bench.ask(), "150=2|32={all}|31=9.725|14={all}|151=0")
    assert bench.ask()[44] == "9.75"


@pytest.mark.parametrize(
    ("pegs", "filled_at", "next_price"), [(0, "9.95", 9.95), (50, "9.95", 10), (50, "9.90", 9.9)]
)
def test_but_not_one_that_its_own_midpoint_peg_may_have_given(pegs, filled_at, next_price):
    bench = Bench(resting=40, pegs=pegs)
    assert any(order.get(18) == "M" for order in [bench.rest() for _ in range(40)]) == (pegs != 0)
    bench.report(bench.ask(), f"150=2|32={{all}}|31={filled_at}|14={{all}}|151=0")
    assert float(bench.ask()[44]) == next_price


def test_the_mix_keeps_its_shares_and_the_size_of_the_book():
    bench = Bench(resting=200, cancels=30, replaces=20, pegs=10)
    for _ in range(200):
        bench.rest()
    kinds = []
    for _ in range(2000):
        kinds.append(bench.answer()[35])
        assert 199 <= bench.flow.resting <= 200 and 15 <= bench.flow.resting_pegs <= 21
    assert (kinds.count("F"), kinds.count("G")) == pytest.approx((600, 400), rel=0.12)
    assert not bench.counters.discrepancies


def test_a_seed_fixes_the_mix():
    def requests(seed):
        bench = Bench(resting=20, cancels=30, replaces=20, pegs=20, seed=seed)
        return [
            [request.get(tag) for tag in (35, 54, 38, 44, 18)] for request in map(Bench.answer, [bench] * 99)
        ]

    assert requests(5) == requests(5) != requests(6)


def test_a_very_cheap_security_gets_no_price_of_zero():
    bench = Bench(price=DOLLAR // 100)
    assert min(float(bench.rest()[44]) for _ in range(50)) == 0.05
