"""Books are compared exactly, and each difference has its reports."""

from decimal import Decimal

import pytest
from pydantic import ValidationError

from tests.fix.test_ledger import OPEN, REPLACE, REPLACED, play
from tickgate.gateway.audit.books import Books, reconcile

RIGHT = {"ref": "a", "working": 100, "filled": 400, "value": "4002.00"}


def differences(books, refs=None):
    ledger, _ = play([*OPEN, REPLACE, REPLACED])
    return reconcile(Books.model_validate(books), ledger, refs).differences


@pytest.mark.parametrize(
    ("books", "expected"),
    [
        ({}, []),
        ({"orders": [RIGHT], "positions": {"ACME": 400, "FLAT": 0}}, []),
        ({"orders": [{"ref": "a"}, {"ref": "never", "working": 0, "value": 0}]}, []),
        ({"orders": [RIGHT | {"value": 4002.0}]}, []),
        ({"orders": [RIGHT | {"value": "4002.0000000001"}]}, [("a", "value", "4002.0000000001", "4002.00")]),
        ({"orders": [RIGHT | {"working": 0}]}, [("a", "working", 0, 100)]),
        ({"orders": [RIGHT, {"ref": "never", "filled": 5}]}, [("never", "filled", 5, 0)]),
        ({"orders": []}, [("a", "working", None, 100), ("a", "filled", None, 400)]),
        ({"positions": {}}, [("ACME", "position", None, 400)]),
        ({"positions": {"ACME": -400}}, [("ACME", "position", -400, 400)]),
    ],
)
def test_only_what_is_given_is_compared(books, expected):
    assert [(d.ref or d.symbol, d.field, d.client, d.venue) for d in differences(books)] == expected


def test_an_order_has_all_its_reports_and_a_position_its_fills():
    order, position = differences({"orders": [RIGHT | {"filled": 0}], "positions": {"ACME": 0}})
    assert (len(order.reports), [line[:14] for line in position.reports]) == (3, ["35=8|37=X|17=1"])
    assert str(order) == "order a, filled: your books have 0, and the venue has 400"


def test_refs_may_stand_for_cl_ord_ids():
    assert differences({"orders": [RIGHT | {"ref": 1}]}, {"a": "1"}) == []


def test_whole_shares_may_be_written_with_a_point():
    order = RIGHT | {"working": 100.0, "filled": Decimal("400.00")}
    assert differences({"orders": [order], "positions": {"NONE": "0"}}) == differences(
        {"orders": [RIGHT], "positions": {}}
    )


@pytest.mark.parametrize(
    "change",
    [
        {"leaves": 1},
        {"filled": True},
        {"filled": 0.5},
        {"filled": Decimal("1e999999999")},
        {"value": "NaN"},
        {"value": "1e999999999"},
    ],
)
def test_a_figure_that_could_not_be_compared_is_refused(change):
    with pytest.raises(ValidationError):
        Books.model_validate({"orders": [RIGHT | change]})
