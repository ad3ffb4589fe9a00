"""Risk controls, the venue's mass cancel, and the lockout."""

import random

import pytest
from pydantic import ValidationError

from tests.support import SECURITIES, stamp
from tickgate.config.sessions import SessionOptions
from tickgate.engine.model.events import Status

CONFIG = f"""{SECURITIES}
[session_defaults]
dialect = "bats"
[[sessions]]
sender = "BROKER1"
[[sessions]]
sender = "STOCK"
vendor_tags = false
[[sessions]]
sender = "COPY"
drop_copy_of = ["BROKER1"]
drop_copy = "all"
[[sessions]]
sender = "EACH"
max_order_shares = 1000
max_order_notional = 5000
fat_finger_percent = 2.5
[[sessions]]
sender = "GROSS"
max_gross_notional = 3000
"""


def answer(peer, changes="", **more):
    """Send an order: "0" if it is acknowledged, or else its letter and OrdRejReason."""
    peer.order(changes, **more)
    report = peer.drain()[0]
    return report[58][0] + report[103] if report[150] == "8" else report[150]


def test_limits_on_each_order(gateway):
    peer = gateway.logon("EACH")
    assert answer(peer, "44=20.00") == "0"  # With no NBO, there is nothing to be through.
    peer.send("F", "11=c|41=o1")
    peer.drain()
    gateway.quote("ZVZZT", "8.00", "10.00", bid_size=10_000, ask_size=10_000)
    for changes, wanted in [
        ("38=1000|44=1.00", "0"),
        ("38=1001|44=1.00", "M3"),
        ("38=1000|44=5.00", "0"),
        ("38=1000|44=5.01", "m3"),
        ("38=500|40=1", "0"),
        ("38=501|40=1", "m3"),
        ("38=625|40=1|54=2", "0"),
        ("38=626|40=1|54=2", "m3"),
        ("38=625|44=7.90|54=2", "0"),
        ("38=626|44=7.90|54=2", "m3"),  # It would sell at the NBB.
        ("44=10.25", "0"),
        ("44=10.26", "m0"),
        ("44=7.80|54=5", "0"),
        ("44=7.79|54=5", "m0"),
        ("44=40.00|54=2", "0"),
        ("55=NOPE|44=900", "Y1"),
    ]:
        assert answer(peer, changes) == wanted, changes


@pytest.mark.parametrize(("change", "text"), [("38=1001", "M: "), ("38=600", "m: "), ("44=10.30", "m: ")])
def test_a_replace_is_held_to_the_same_limits(gateway, change, text):
    peer = gateway.logon("EACH")
    gateway.quote("ZVZZT", "8.00", "10.00")
    assert answer(peer, "11=a|44=9.00") == "0"
    peer.send("G", f"11=b|41=a|{change}")
    peer.expect("35=9|39=0|102=2", text)


def test_a_value_beyond_64_bits_is_still_over_the_limit(gateway):
    peer = gateway.logon("GROSS")
    peer.order("38=18446745|44=9999999.99")  # In a machine word, the product would wrap.
    peer.expect("150=8", "The day's gross would be $184467449815532.55")


def test_a_low_limit_does_not_take_a_sell_past_the_gross(gateway):
    peer = gateway.logon("GROSS")
    gateway.quote("ZVZZT", "100.00", "100.02", bid_size=5000)
    assert answer(peer, "54=2|38=5000|44=0.01") == "m3"
    assert answer(peer, "11=a|54=2|38=20|44=101.00") == "0"
    peer.send("G", "11=b|41=a|38=5000|44=0.01")
    peer.expect("35=9|39=0", "max_gross_notional")


def test_the_gross_adds_both_sides_fills_and_open_orders(gateway):
    peer = gateway.logon("GROSS")
    assert [answer(peer, changes) for changes in ("11=a", "11=b|54=2|44=20.00", "38=1")] == ["0", "0", "m3"]
    gateway.call("POST", "/orders/1/fill")
    peer.drain()
    assert answer(peer, "38=1") == "m3"
    gateway.call("POST", "/trades/1/correct", {"price": "25.00"})
    peer.send("G", "11=c|41=b|38=101")
    peer.send("G", "11=c|41=b|38=50")  # Still over the limit, but less so.
    assert [reply[35] for reply in peer.drain()] == ["UCC", "9", "8"]
    gateway.call("POST", "/trades/1/break")
    peer.drain()
    assert [answer(peer, "38=201"), answer(peer, "38=200")] == ["m3", "0"]


def test_the_running_gross_is_that_of_a_full_count(local):
    chance = random.Random(1)
    gateway = local(session_defaults={"max_gross_notional": 5_000_000_000})
    line, venue, exchange = gateway.logon(), gateway.core, gateway.core.market
    for step in range(600):
        terms = f"38={chance.randrange(1, 500)}|44=10.0{chance.randrange(5)}"
        earlier = f"41=o{max(step - chance.randrange(10), 0)}"
        kind, body = chance.choice(
            [("D", f"55=ZVZZT|54={side}|40=2|{terms}|60={stamp()}") for side in "12"]
            + [("D", f"55=ZVZZT|54={chance.choice('12')}|40=2|{terms}|7928=DF|60={stamp()}")]
            + [("G", f"{earlier}|{terms}"), ("F", earlier)]
        )
        line.send(kind, f"11=o{step}|{body}")
        trade = exchange.trades.get(chance.randrange(10 * exchange.next_trade_id))
        if trade is not None and not trade.broken:
            with venue.turn:
                breaks = chance.random() < 0.5
                venue.turn.publish(
                    exchange.break_trade(trade) if breaks else exchange.correct_trade(trade, 999_000)
                )
        orders = list(exchange.orders.values())
        open_value = sum(order.leaves * order.terms.limit for order in orders if order.status is Status.OPEN)
        gross = venue.order_entry.gross_notional(venue.sessions.get("BROKER1"))
        assert gross == open_value + sum(order.notional for order in orders)
    assert exchange.next_trade_id > 50


def test_a_new_trading_day_restarts_the_gross(gateway):
    gateway.call("PUT", "/clock", {"time": "2016-11-01T10:00:00-04:00"})
    peer = gateway.logon("GROSS")
    assert answer(peer, "38=300") == "0"
    gateway.call("POST", "/orders/1/fill")
    gateway.call("PUT", "/clock", {"time": "2016-11-02T10:00:00-04:00"})
    gateway.call("POST", "/trades/1/break")  # Yesterday's trade makes no room today.
    peer = gateway.logon("GROSS", extra="141=Y")
    assert [answer(peer, "38=301"), answer(peer, "38=300")] == ["m3", "0"]


def test_the_gross_and_the_lockout_survive_a_kill(local, tmp_path):
    gateway = local(CONFIG, data=tmp_path)
    peer = gateway.logon("GROSS")
    assert answer(peer, "38=200") == "0"
    gateway.call("POST", "/orders/1/fill", {"quantity": 100})
    gateway.call("POST", "/sessions/GROSS/kill")
    peer.drain()
    assert answer(peer, "7692=F") == "0"
    locked = gateway.logon()
    locked.send("F", "11=k|7700=AML")
    locked.drain()
    gateway.stop()

    gateway = local(CONFIG, data=tmp_path)
    peer = gateway.logon("GROSS", extra="141=Y")
    assert [answer(peer, "11=a|38=101"), answer(peer, "11=b|38=100")] == ["m3", "0"]
    assert answer(gateway.logon(extra="141=Y")) == "f0"


def test_a_reset_that_keeps_sessions_clears_both(gateway):
    peer = gateway.logon("GROSS")
    assert answer(peer, "38=300") == "0"
    gateway.call("POST", "/orders/1/fill")
    gateway.call("POST", "/sessions/GROSS/kill")
    gateway.call("POST", "/reset", {"keep_sessions": True})
    peer.drain()
    assert answer(peer, "38=300") == "0"


@pytest.mark.parametrize(
    ("sender", "instruction", "wanted"),
    [
        ("BROKER1", "A", "44"),
        ("BROKER1", "FM", "44"),
        ("BROKER1", "ASN", "M"),
        ("BROKER1", "AB", "M44"),
        ("STOCK", "AS", "44"),
        ("STOCK", "AB", "44"),
    ],
)
def test_the_venues_mass_cancel(gateway, sender, instruction, wanted):
    peer = gateway.logon(sender)
    assert [answer(peer, f"55={symbol}") for symbol in ("ZVZZT", "ZCZZT", "ZVZZT")] == ["0"] * 3
    peer.send("F", f"11=k|7700={instruction}|7695=mine|55=ZVZZT")
    replies = peer.drain()
    assert "".join(reply[150] for reply in replies) == wanted
    assert [(r[11], r[7695], r[7696]) for r in replies if r[150] == "M"] == [("k", "mine", "2")] * (
        "M" in wanted
    )
    assert [order["symbol"] for order in gateway.get("/orders", open=True)] == ["ZCZZT"]
    assert answer(peer) == "0"


def test_a_drop_copy_hears_each_cancel_of_a_summary(gateway):
    peer, copy = gateway.logon(), gateway.logon("COPY")
    peer.order()
    peer.send("F", "11=k|7700=AS")
    assert [reply[150] for reply in peer.drain()] == ["0", "M"]
    assert [reply[150] for reply in copy.drain()] == ["0", "4"]


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ("7700=AXL", "7700"),
        ("7700=AMX", "7700"),
        ("7700=AML|55=", "55"),
        ("7700=AML|55=NOPE", "55"),
        (f"7700=ASL|7695={'x' * 65}", "7695"),
    ],
)
def test_a_wrong_mass_cancel_changes_nothing(gateway, body, named):
    peer = gateway.logon()
    assert answer(peer) == "0"
    peer.send("F", f"11=k|{body}")
    peer.expect("35=9|11=k|434=1|102=2", f"({named})")
    assert (answer(peer), len(gateway.get("/orders", open=True))) == ("0", 2)


def test_a_lockout_lasts_until_a_risk_reset_or_the_operator_lifts_it(gateway):
    peer = gateway.logon()
    peer.send("F", "11=k|7700=AML")
    assert [answer(peer), answer(peer, "7692=x"), answer(peer)] == ["f0", "0", "0"]
    gateway.call("POST", "/sessions/BROKER1/kill")
    assert [reply[58] for reply in peer.drain()] == ["A: Cancelled by the kill switch"] * 2
    assert answer(peer) == "f0"
    gateway.call("DELETE", "/sessions/BROKER1/kill")
    assert answer(peer) == "0"


@pytest.mark.parametrize("value", [0, -1, True, "much", float("nan"), float("inf"), 10**30])
@pytest.mark.parametrize(
    "key", ["max_text", "max_order_shares", "max_order_notional", "fat_finger_percent", "max_gross_notional"]
)
def test_a_bad_limit_is_named(key, value):
    with pytest.raises(ValidationError, match=key):
        SessionOptions.model_validate({key: value})


def test_with_no_nbb_a_sell_is_valued_at_the_last_sale(gateway):
    gateway.call("PATCH", "/status/ZVZZT", {"last_sale": "49.00"})
    peer = gateway.logon("GROSS")
    peer.order("54=2|38=1000|44=0.01")
    peer.expect("150=8", "would be $49")
    assert answer(peer, "54=2|38=50|44=0.01") == "0"


@pytest.mark.parametrize("bid", ["38=1000|9479=I", "38=99"], ids=["hidden", "odd lot"])
@pytest.mark.parametrize("sender", ["EACH", "GROSS"])
def test_with_no_nbb_a_sell_is_valued_at_a_bid_that_it_would_meet(gateway, sender, bid):
    gateway.logon().order(f"44=100.00|{bid}")
    peer = gateway.logon(sender)
    peer.order("54=2|38=99|44=0.01")
    peer.expect("150=8|103=3", "would be over")
    assert answer(peer, "11=a|54=2|38=20|44=101.00") == "0"
    peer.send("G", "11=b|41=a|38=99|44=0.01")
    peer.expect("35=9", "would be over")
    assert answer(peer, "54=2|38=9|44=0.01") == "0"


def test_with_no_nbb_a_stop_order_is_valued_at_its_stop_price(gateway):
    peer = gateway.logon("GROSS")
    assert [answer(peer, f"54=2|38={shares}|40=4|99=100|44=0.01") for shares in (31, 30)] == ["m3", "0"]
