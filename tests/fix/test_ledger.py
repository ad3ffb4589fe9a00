"""The ledger follows orders in each version and dialect, whatever repeats or comes late."""

import pytest

from tickgate.fix.ledger import LONGEST_HISTORY, Ledger
from tickgate.fix.message import Message
from tickgate.fix.order_state import PLACES
from tickgate.fix.text import split_fields
from tickgate.fix.values import write_decimal

ORDER = "> 35=D|34=2|11=a|55=ACME|54=1|38=1000|44=10"
ACK = "< 35=8|37=X|17=0a|11=a|150=0|39=0|14=0|151=1000"
FILL = "< 35=8|37=X|17=1|11=a|150=F|39=1|32=400|31=10.005|14=400|151=600"
REST = "< 35=8|37=X|17=2|11=a|150=F|39=2|32=600|31=10|14=1000|151=0"
REPLACE = "> 35=G|34=3|11=b|41=a|54=1|38=500|44=11"
REPLACED = "< 35=8|37=X|17=r|11=b|41=a|150=5|39=1|38=500|14=400|151=100"
OPEN = [ORDER, ACK, FILL]


def play(lines, ledger=None):
    ledger, results = ledger or Ledger(), []
    for line in lines:
        message = Message.of((int(tag), value) for tag, value in split_fields(line[2:]))
        results.append(ledger.sent(message) if line[0] == ">" else ledger.received(message))
    return ledger, results


def books(ledger):
    return [(o.cl_ord_id, o.working, o.filled, write_decimal(o.value, PLACES), o.fate) for o in ledger.orders]


PART = ("a", 600, 400, "4002.00", "")
LIVES = {
    "a fill": (OPEN, [PART]),
    "a fill in FIX 4.2": ([ORDER, ACK, FILL.replace("150=F", "20=0|150=1")], [PART]),
    "a fill before the acknowledgement": ([ORDER, FILL, ACK], [PART]),
    "a fill that comes again": ([*OPEN, FILL + "|97=Y", FILL + "|43=Y", FILL], [PART]),
    "an order that is resent": ([*OPEN, ORDER + "|97=Y", "< 35=8|37=NONE|11=a|150=8|39=8"], [PART]),
    "a status report": ([*OPEN, "< 35=8|37=X|17=0|11=a|20=3|150=2|39=2|32=5"], [PART]),
    "the last fill": ([*OPEN, REST], [("a", 0, 1000, "10002.00", "filled")]),
    "a replace": ([*OPEN, REPLACE, REPLACED], [("b", 100, 400, "4002.00", "")]),
    "a pending replace": ([*OPEN, REPLACE, "< 35=8|37=X|17=p|11=b|41=a|150=E|39=E|38=1000"], [PART]),
    "a rejected replace": ([*OPEN, REPLACE, "< 35=9|37=X|11=b|41=a|39=1"], [PART]),
    "a replace that the session refuses": ([*OPEN, REPLACE, "< 35=3|45=3"], [PART]),
    "a replace down to CumQty": (
        [*OPEN, "> 35=G|34=3|11=b|41=a|38=400", "< 35=8|37=X|17=r|11=b|150=5|39=2|38=400|14=400|151=0"],
        [("b", 0, 400, "4002.00", "filled")],
    ),
    "chained replaces, answered out of order": (
        [
            *(*OPEN, REPLACE, "> 35=G|34=4|11=c|41=b|38=700"),
            *("< 35=8|34=5|37=X|17=s|11=c|150=5|39=1|38=700|14=400|151=300", REPLACED + "|34=4|43=Y"),
        ],
        [("c", 300, 400, "4002.00", "")],
    ),
    "requests that overtake the lost ones that they name": (
        [
            *("> 35=F|34=4|11=c|41=b", REPLACE, ORDER + "|43=Y", ACK, FILL, REPLACED),
            "< 35=8|37=X|17=x|11=c|41=b|150=4|39=4|14=400",
        ],
        [("b", 0, 400, "4002.00", "cancelled")],
    ),
    "a restatement": (
        [*OPEN, "< 35=8|37=X|17=d|11=a|150=D|39=1|38=700|14=400|151=300"],
        [("a", 300, 400, "4002.00", "")],
    ),
    "a restatement of LeavesQty alone": (
        [*OPEN, "< 35=8|37=X|17=d|11=a|150=D|39=1|38=1000|14=400|151=50"],
        [("a", 50, 400, "4002.00", "")],
    ),
    "an expiry": ([*OPEN, "< 35=8|37=X|17=x|11=a|150=C|39=C|14=400"], [("a", 0, 400, "4002.00", "expired")]),
    "a mass cancel": (
        [*OPEN, "> 35=F|34=3|11=m|7700=1M", "< 35=8|37=X|17=x|11=m|150=4|39=4|14=400"],
        [("a", 0, 400, "4002.00", "cancelled")],
    ),
    "a break": ([*OPEN, "< 35=8|37=X|17=h|19=1|11=a|150=H|39=0|14=0|151=600"], [("a", 600, 0, "0.00", "")]),
    "a break by UCC, twice": (
        [*OPEN, *["< 35=UCC|37=X|17=h|19=1|11=a|20=1|32=400|31=10.005"] * 2],
        [("a", 600, 0, "0.00", "")],
    ),
    "a break that reopens its shares": (
        [*OPEN, REST, "< 35=8|37=X|17=h|19=2|11=a|20=1|150=1|39=1|14=400|151=600"],
        [PART],
    ),
    "a correction by UCC": (
        [*OPEN, "< 35=UCC|37=X|17=g|19=1|11=a|20=2|32=400|31=10.005|9620=9"],
        [("a", 600, 400, "3600.00", "")],
    ),
    "a second correction, which names the first": (
        [
            *OPEN,
            "< 35=8|37=X|17=g|19=1|11=a|150=G|32=400|31=9",
            "< 35=8|37=X|17=i|19=g|11=a|150=G|32=400|31=8",
        ],
        [("a", 600, 400, "3200.00", "")],
    ),
    "a rejected order": ([ORDER, "< 35=8|37=NONE|17=j|11=a|150=8|39=8"], [("a", 0, 0, "0.00", "rejected")]),
    "an order that the session refuses": ([ORDER, "< 35=j|379=a"], [("a", 0, 0, "0.00", "rejected")]),
    "and is then resent": ([ORDER, "< 35=3|45=2", ORDER + "|43=Y"], [("a", 0, 0, "0.00", "rejected")]),
    "a Reject of something else": ([ORDER, "< 35=3|45=2|372=V"], [("a", 1000, 0, "0.00", "")]),
    "a duplicate that is rejected": ([*OPEN, ORDER, "< 35=8|37=X|17=j|11=a|150=8|39=1|103=6"], [PART]),
    "a resent order that is taken twice": (
        [ORDER, ACK, ORDER + "|97=Y", "< 35=8|37=Y|17=y|11=a|150=0|39=0|38=1000|14=0|151=1000", FILL],
        [PART, ("a", 1000, 0, "0.00", "")],
    ),
    "a break of an order whose ClOrdID has come again": (
        [*OPEN, REST, ORDER, ACK.replace("37=X", "37=Y"), "< 35=UCC|37=X|17=h|19=2|11=a|20=1"],
        [("a", 0, 400, "4002.00", "filled"), ("a", 1000, 0, "0.00", "")],
    ),
    "an order met in its second fill": (
        ["< 35=8|37=X|17=2|11=a|55=ACME|54=1|38=1000|150=F|39=1|32=100|31=10|14=500|151=500"],
        [("a", 500, 100, "1000.00", "")],
    ),
    "a cancel of an order that never was": (["> 35=F|34=2|11=b|41=a", "< 35=9|37=NONE|11=b|41=a|39=8"], []),
}


@pytest.mark.parametrize("name", LIVES)
def test_the_books_after(name):
    lines, expected = LIVES[name]
    ledger, _ = play(lines)
    assert books(ledger) == expected
    assert ledger.positions.get("ACME", 0) == sum(filled for _, _, filled, _, _ in expected)


def test_sales_lower_the_position_of_their_share_class():
    ledger, _ = play([ORDER.replace("55=ACME|54=1", "55=GEF|65=B|54=5"), FILL])
    assert ledger.positions == {"GEF B": -400}


def test_an_update_names_the_request_that_it_answers():
    pending_fill = "< 35=8|37=X|17=9|11=b|150=F|39=E|32=1|31=10|14=401|151=599"
    ledger, (order, ack, fill, replace, racing, answer) = play([*OPEN, REPLACE, pending_fill, "< 35=3|45=3"])
    assert [each.request for each in (ack, fill, racing, answer)] == [order, None, None, replace]
    assert replace.is_rejected and ledger.find("b").standing is order


@pytest.mark.parametrize(
    ("last", "words"),
    [
        (REST, ""),
        (ACK, "acknowledged twice"),
        (REST.replace("32=600", "32=601"), "LastShares(32) is '601' with 600 shares open"),
        (REST.replace("14=1000", "14=900"), "CumQty(14) is '900'"),
        (REST.replace("151=0", "151=7"), "LeavesQty(151) is '7'"),
        ("< 35=9|11=a", "no cancel or replace in flight"),
        ("< 35=8|37=X|17=h|19=77|11=a|150=H", "no unbroken fill"),
    ],
)
def test_a_report_that_does_not_add_up_says_how(last, words):
    *sound, found = [update.discrepancy for update in play([*OPEN, last])[1][1:]]
    assert sound == ["", ""] and words in found and bool(found) == bool(words)


def test_a_bounded_ledger_keeps_open_orders_and_positions():
    ledger, _ = play(OPEN, Ledger(most_closed=2))
    for n in range(210):
        play([f"> 35=D|11=o{n}|55=ACME|54=2|38=1", f"< 35=8|37={n}|17=f{n}|11=o{n}|150=F|39=2|32=1"], ledger)
        play([f"> 35=G|11=g{n}|37=X|38=900", f"< 35=8|37=X|17=g{n}|11=g{n}|150=5|39=1"], ledger)
    play(["< 35=UCC|37=0|17=h|19=f0|11=o0|55=ACME|54=2|20=1|32=1"], ledger)
    assert [order.ref for order in ledger.orders][:3] == ["a", "o208", "o209"]
    assert (ledger.forgotten, ledger.positions) == (208, {"ACME": 191})
    assert len(ledger.find("a").requests) == len(ledger.find("g209").reports) == LONGEST_HISTORY
    assert ledger.find("g0") is None
