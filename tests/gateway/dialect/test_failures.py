"""An exception in the middle of a message leaves no half of a trade."""

import pytest

from tests.support import SECURITIES


@pytest.mark.breaks_the_gateway
def test_a_report_that_fails_undoes_the_whole_trade(local, tmp_path, monkeypatch):
    config = f"{SECURITIES}[session_defaults]\nmax_gross_notional = 1000\n"
    gateway = local(config, data=tmp_path)
    buyer, seller = gateway.logon("BUYER", "FIXT.1.1"), gateway.logon("SELLER")
    buyer.order("11=b")
    buyer.expect("150=0")
    # A fill cannot be written for an order whose memo is damaged.
    terms = gateway.core.market.order(1).terms
    with monkeypatch.context() as patch:
        patch.setattr(terms, "memo", (terms.memo[0], "65=a suffix with no symbol\x01"))
        seller.order("11=s|54=2")
    seller.expect("35=j|34=2|45=2|379=s")
    assert buyer.drain() == []

    seller.order("11=s|54=2")
    assert [report[150] for report in seller.drain()] == ["0", "2"]
    assert [report[14] for report in buyer.drain()] == ["100"]
    gateway.stop()
    orders = local(config, data=tmp_path).core.market.orders.values()
    assert sorted((order.terms.cl_ord_id, order.filled) for order in orders) == [("b", 100), ("s", 100)]
