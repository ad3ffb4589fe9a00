"""What reports give back of an order, in the venue's dialect, and how long their Text may be."""

import pytest

from tests.gateway.dialect import stock
from tests.support import SECURITIES

CONFIG = f"""{SECURITIES}
[session_defaults]
dialect = "bats"
[[sessions]]
sender = "BROKER1"
[[sessions]]
sender = "TERMS"
echo_terms = true
[[sessions]]
sender = "STOCK"
echo_terms = true
vendor_tags = false
[[sessions]]
sender = "BRIEF"
max_text = 48
pending_states = true
"""
ON_BEHALF_OF = "115=FUND|116=DESK|144=NY"
DELIVER_TO = "128=FUND|129=DESK|145=NY"


def test_on_behalf_of_comes_back_on_every_report_and_after_a_restart(local, tmp_path):
    config = f"{SECURITIES}[session_defaults]\ndialect = 'bats'\necho_terms = true\n"
    gateway = local(config, data=tmp_path)
    peer = gateway.logon()
    peer.order("11=wrong|54=3", ON_BEHALF_OF)
    peer.expect(f"150=8|{DELIVER_TO}")
    peer.order("11=a|38=300|111=100", ON_BEHALF_OF)
    peer.expect(f"150=0|{DELIVER_TO}")
    assert [tag for tag, _ in peer.pairs].index(145) < [tag for tag, _ in peer.pairs].index(37)
    gateway.stop()

    gateway = local(config, data=tmp_path)
    peer = gateway.logon(extra="141=Y")
    gateway.house("sell", 100, "10.00")
    gateway.call("POST", "/trades/1/break")
    peer.send("G", "11=b|41=a|44=10.001")
    peer.send("G", "11=b|41=a|44=10.01")
    peer.send("F", "11=c|41=b")
    peer.send("F", "11=d|41=unknown", ON_BEHALF_OF)
    for wanted in ("32=100|111=100", "35=UCC", "35=9", "150=5|111=100", "150=4", "35=9|102=1"):
        peer.expect(f"{wanted}|{DELIVER_TO}", absent=[115])
    peer.order()
    peer.expect("150=0", absent=[128])


def test_terms_are_echoed_only_when_asked_for(gateway):
    terms = "99=10.5|110=100|111=200|18=G|126=20991231-00:00:00.000"
    plain, echoing = gateway.logon(), gateway.logon("TERMS")
    for peer in (plain, echoing):
        peer.order(f"11=a|40=4|44=10.60|38=500|{terms}")
    plain.expect("150=0", absent=[18, 99, 110, 111, 126])
    echoing.expect(f"150=0|{terms}")
    echoing.send("G", "11=b|41=a|99=10.55|111=0|110=300")
    echoing.expect("150=5|99=10.55|111=200|110=100|18=G")
    echoing.send("G", "11=c|41=b|111=100|40=3")
    echoing.expect("150=5|99=10.55|111=100|40=3", absent=[44])


def test_a_reject_leaves_out_the_term_that_was_invalid(gateway):
    peer = gateway.logon("TERMS")
    peer.order("40=4|99=-1|111=100")
    peer.expect("150=8|111=100", "StopPx(99)", absent=[99])


@pytest.mark.parametrize(("sender", "echoed"), [("TERMS", "f G"), ("STOCK", "G")])
def test_the_venues_exec_inst_is_echoed_only_with_vendor_tags(gateway, sender, echoed):
    peer = gateway.logon(sender)
    peer.order("18=f G")
    peer.expect(f"150=0|18={echoed}")


def test_max_text_keeps_the_letter_and_the_citation(gateway):
    peer = gateway.logon("BRIEF")
    peer.order("55=ZCZZT|40=P|18=P")
    peer.order("11=a")
    peer.send("G", "11=present|41=a|38=50")
    peer.send("F", "11=c|41=a")
    peer.send("F", "11=c|41=" + "x" * 20)
    replies = peer.drain()
    assert [reply.get(150) for reply in replies] == ["A", "8", "A", "0", "E", "5", None, None]
    assert [reply[58] for reply in replies if 58 in reply] == [
        "A: Market Peg orders... (EDGA Rule 11.21(c)(2))",
        "O: Order is now present",
        "O: This session has no order with OrigClOrdID...",
    ]


@pytest.mark.parametrize("symbol", [" ZVZZT", "ZVZZT ", " GEF B"])
@pytest.mark.parametrize("version", ["FIX.4.2", "FIXT.1.1"])
def test_a_padded_symbol_is_rejected_as_it_was_sent(local, version, symbol):
    peer = local().logon(version=version)
    peer.order(f"55={symbol}")
    peer.expect(f"150=8|103=1|55={symbol}")


@pytest.mark.parametrize(("sent", "echoed"), [("", ""), (".120", ".120"), (".123456789012", ".123")])
def test_an_expire_time_comes_back_with_three_decimals_at_most(local, sent, echoed):
    peer = stock.logon(local(), "BROKER1", "FIX.4.4")
    peer.order(f"59=6|126=20990101-00:00:00{sent}")
    peer.expect(f"150=0|126=20990101-00:00:00{echoed}")
