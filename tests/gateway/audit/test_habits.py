"""Findings about orders, cancels and replaces, which change no answer."""

import pytest

from tests.support import SECURITIES, stamp

CONFIG = f'rulebook = "byx"\ncomp_id = "EDGA"\n{SECURITIES}[[securities]]\nsymbol = "GEF B"\n'
CONFIG += '[session_defaults]\ndialect = "bats"\n'
RPI = "9416=T|9303=B|9479=I"
HOURS = 3600


@pytest.fixture
def peer(gateway):
    gateway.quote("ZVZZT", "9.90", "10.10")
    return gateway.logon()


def finding(gateway, peer, kind):
    assert not {reply.get(150) for reply in peer.drain()} & {"8", None}
    return gateway.findings().get(kind, {}).get("text")


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ("40=4|99=11|59=1", "TimeInForce(59)"),
        ("9479=v", "DisplayIndicator(9479)"),
        ("40=1", "Price(44)"),
        ("38=25001", "OrderQty(38)"),
        (f"{RPI}|9303=R", "RoutingInst(9303)"),
        (f"{RPI}|9479=V", "DisplayIndicator(9479)"),
        (f"{RPI}|18=R|211=-0.001", "PegDifference(211)"),
    ],
)
def test_what_the_venue_refuses(gateway, peer, changes, named):
    peer.order(changes)
    assert named in finding(gateway, peer, "venue_refuses")


def test_what_the_venue_takes(gateway, peer):
    for changes in (
        "38=25000",
        "40=4|99=11|59=R",
        "18=R|9479=v",
        RPI,
        f"{RPI}|54=2|18=R|211=-0.001|44=10.05",
    ):
        peer.order(changes)
    peer.order("40=1", without=[44])
    assert finding(gateway, peer, "venue_refuses") is None
    peer.send("G", "11=b|41=o1|38=25100")
    assert "OrderQty(38)" in finding(gateway, peer, "venue_refuses")


@pytest.mark.parametrize(
    ("msg_type", "body", "named"),
    [
        ("F", "55=ZCZZT", "Symbol(55)"),
        ("F", "55=ZVZZT|65=B", "SymbolSfx(65)"),
        ("F", "54=5", "Side(54)"),
        ("G", "55=ZCZZT", "Symbol(55)"),
        ("G", "59=3", "TimeInForce(59)"),
        ("G", "1=FUN", "Account(1)"),
        ("G", "18=M", "ExecInst(18)"),
        ("G", "9303=P", "RoutingInst(9303)"),
        ("G", "9479=Z", "DisplayIndicator(9479)"),
        ("F", "55=ZVZZT|54=2|59=3|38=1", None),
        ("G", "55=ZVZZT|54=5|59=0|1=FUND|9303=B|9479=V|111=100|44=10.01", None),
    ],
)
def test_a_request_that_does_not_match_its_order(gateway, peer, msg_type, body, named):
    peer.order("11=a|54=2|1=FUND|9303=B")
    peer.send(msg_type, f"11=b|41=a|{body}")
    text = finding(gateway, peer, "request_mismatch")
    assert named in text if named else text is None


def test_the_two_forms_of_a_share_class_match(gateway, peer):
    peer.order("11=a|55=GEF|65=B")
    peer.send("F", "11=b|41=a|55=GEF B|54=1")
    assert finding(gateway, peer, "request_mismatch") is None


@pytest.mark.parametrize("hours", [-25, -23, 0, 23, 25])
def test_a_transact_time_over_a_day_away(gateway, peer, hours):
    peer.order(f"11=a|60={stamp(hours * HOURS)}")
    peer.send("F", f"11=b|41=a|60={stamp(hours * HOURS)}")
    peer.drain()
    assert gateway.findings().get("transact_time", {}).get("count") == (2 if abs(hours) > 24 else None)
