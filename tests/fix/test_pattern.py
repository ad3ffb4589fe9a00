"""Fields match by their meaning, and a miss says where and how."""

import re
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from tickgate.fix.message import Message
from tickgate.fix.pattern import Choice, Pattern
from tickgate.fix.text import split_fields


def message(text):
    return Message.of((int(tag), value) for tag, value in split_fields(text))


@pytest.mark.parametrize(
    ("fields", "fits", "misses"),
    [
        ({44: "10.00", "OrderQty": 100}, "44=010.0|38=100.", "44=1e1|38=100"),
        ({"LastPx": 10.025}, "31=10.0250", "31=10.03"),
        ({"Price": Decimal("1E+1")}, "44=10", "44=1"),
        ({11: "7"}, "11=7", "11=07"),
        ({"Side": ["Sell", 5]}, "54=5", "54=1"),
        ({"MsgType": "NewOrderSingle"}, "35=D", "35=8"),
        ({"Symbol": "GEF B"}, "55=GEF|65=B", "55=GEF"),
        ({"Symbol": "GEF"}, "55=GEF", "55=GEF|65=B"),
        ({55: "GEF", 65: "B"}, "55=GEF B", "55=GEF A"),
        ({55: "GEF", 65: "B"}, "55=GEF|65=B", "55=GEF"),
        ({"ExecInst": "MidPoint Peg"}, "18=M 1", "18=m"),
        ({18: "1 M"}, "18=M G 1", "18=M"),
        ({"TimeInForce": "Day"}, "35=D", "35=D|59=3"),
        ({"TimeInForce": "Day"}, "35=8", "35=0"),
        ({"ExecType": "Fill"}, "150=F|151=0", "150=F|151=60"),
        ({"ExecType": "Partial fill"}, "150=F|151=60", "150=2|151=0"),
        ({"ExecType": "Trade"}, "20=0|150=1", "20=1|150=1"),
        ({"ExecType": "Trade broken"}, "20=1|150=2", "20=2|150=2"),
        ({"OrderCapacity": "Agency"}, "47=A", "47=P"),
        ({"Rule80A": None}, "35=D", "528=A"),
        ({9622: 0.05}, "388=0|389=-0.05", "389=0.10"),
        ({141: ["absent", False]}, "35=A", "141=Y"),
        ({1: Choice("absent")}, "1=absent", "35=D"),
        ({7: Choice("5", "<="), 16: [0, Choice("5", ">=")]}, "7=5|16=0", "7=5|16=4"),
        ({58: re.compile("^a:", re.I)}, "58=A: no", "58=B: a: no"),
        ({58: "rule"}, "58=rule", "58=by rule 1"),
        ({1: "Søn"}, "1=S\xc3\xb8n", "1=Son"),
        ({1: "Søn"}, "1=Søn", "1=S"),
        ({269: "Offer"}, "269=0|269=1", "269=0|269=2"),
        ({20001: b"x"}, "20001=x", "20002=x"),
        ({60: datetime(2016, 10, 31, 14, 30, 0, 5000, UTC)}, "60=20161031-14:30:00.005", "60=20161031"),
    ],
)
def test_fields_match_by_their_meaning(fields, fits, misses):
    pattern = Pattern(fields)
    assert (pattern.matches(message(fits)), pattern.differences(message(fits))) == (True, [])
    assert not pattern.matches(message(misses))
    assert pattern.differences(message(misses))


def test_a_cancel_matches_on_its_orders_fields_too():
    cancel, order = message("35=F|11=b|41=a"), message("35=D|11=a|1=SLOW|55=GEF|65=B")
    assert Pattern({1: "SLOW", 11: "b", 55: "GEF B", 59: "Day"}).matches(cancel, order)
    assert not Pattern({1: "absent"}).matches(cancel, order)
    assert not Pattern({59: "Day"}).matches(message("35=G"), message("35=D|59=1"))


def test_a_miss_is_told_in_words_and_keeps_a_password_secret():
    pattern = Pattern({"OrdStatus": "Filled", 58: "rule", 41: None, 554: "a"}, text_in_part=True)
    assert str(pattern).startswith("OrdStatus(39)=2 (Filled) Text(58)=text with rule OrigClOrdID(41)=absent")
    assert [str(each) for each in pattern.differences(message("39=0|58=by rule 1|41=x|554=b"))] == [
        "OrdStatus(39): expected 2 (Filled), got 0 (New)",
        "OrigClOrdID(41): expected absent, got x",
        "Password(554): expected ***, got ***",
    ]


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"Prise": 1}, "did you mean Price?"),
        ({"Side": "Z"}, "Side(54) is never 'Z'"),
        ({"Price": "abc"}, "Price(44) is a number, which 'abc' is not"),
        ({"Side": 1, 54: 2}, "Side(54) is given twice"),
        ({0: 1}, "tag 0 is no tag"),
    ],
)
def test_a_pattern_that_nothing_could_match_is_refused(fields, error):
    with pytest.raises(ValueError, match=re.escape(error)):
        Pattern(fields).check()


def test_unvalidated_traffic_may_have_any_value():
    pattern = Pattern({"Side": "Z"})
    pattern.check(is_validated=False)
    assert pattern.matches(message("54=Z"))
