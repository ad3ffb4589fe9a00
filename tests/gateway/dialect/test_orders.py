"""Order entry in the venue's dialect."""

from decimal import Decimal

import pytest

from tests.support import SECURITIES, stamp

CONFIG = (
    SECURITIES
    + """
[[securities]]
symbol = "GEF B"
group = "C"
[session_defaults]
dialect = "bats"
[[sessions]]
sender = "BROKER1"
[[sessions]]
sender = "BROKER2"
cancel_on_disconnect = false
[[sessions]]
sender = "RICH"
extra_fields = true
restatements = true
[[sessions]]
sender = "STOCK"
vendor_tags = false
extra_fields = true
restatements = true
[[sessions]]
sender = "STRICT"
strict = true
[[sessions]]
sender = "SLOW"
max_rate = 2
[[sessions]]
sender = "FILLS"
drop_copy_of = ["BROKER1"]
[[sessions]]
sender = "ALL"
drop_copy_of = ["BROKER1", "BROKER2"]
drop_copy = "all"
"""
)


@pytest.fixture
def peer(gateway, version):
    return gateway.logon(version=version)


@pytest.fixture
def strict(gateway):
    peer = gateway.connect("STRICT")
    encode = peer.encode
    peer.encode = lambda msg_type, body="", header="": encode(msg_type, body, f"50=A|57=TEST|{header}")
    peer.logon()
    return peer


def test_the_life_of_an_order(gateway, peer, version):
    is_44 = version == "FIX.4.4"
    peer.order("11=a|1=ACCT|55=GEF|65=B|59=0|38=300")
    echoed = "1=ACCT|55=GEF|65=B|54=1|40=2|59=0"
    reports = [peer.expect(f"35=8|11=a|37=1|150=0|39=0|38=300|14=0|151=300|6=0|44=10.00|{echoed}")]
    assert (20 in reports[0]) is not is_44
    gateway.house("sell", 100, "10.00", "GEF B")
    fill = "32=100|31=10.00|14=100|151=200|6=10.00|9730=A|382=1|375=EDGA"
    reports.append(peer.expect(f"150={'F' if is_44 else 1}|39=1|{fill}|{echoed}"))
    peer.send("G", "11=b|41=a|44=10.01")
    reports.append(peer.expect(f"150=5|39=1|11=b|41=a|37=1|38=300|44=10.01|151=200|{echoed}"))
    gateway.house("sell", 50, "10.00", "GEF B")
    reports.append(peer.expect("11=b|14=150|6=10.003333", absent=[41]))
    peer.send("F", "11=c|37=1|54=Z|44=x")
    reports.append(peer.expect("150=4|39=4|11=c|41=b|14=150|151=0", "U: "))
    assert len({report[17] for report in reports}) == 5


def test_a_routed_fill_names_the_away_venue(gateway, peer):
    gateway.quote("ZVZZT", "9.95", "10.00", venue="NYSE")
    peer.order("40=1|44=0")
    peer.expect("150=0|40=1", absent=[44])
    peer.expect("39=2|31=10.00|9730=X|375=NYSE")


@pytest.mark.parametrize(
    ("changes", "wanted", "text", "absent"),
    [
        ("55=NOPE", "103=1|55=NOPE", "Y: ", []),
        ("38=1000000", "103=3", "M: ", [38]),
        ("38=0", "103=0", "A: ", [38]),
        ("38=10.5", "103=0", "OrderQty(38)", [38]),
        ("38=-5", "103=0", "OrderQty(38)", [38]),
        ("44=0", "103=0", "Price(44)", [44]),
        ("44=10000000", "103=0", "Price(44)", [44]),
        ("44=10.0000001", "44=10.0000001", "11.6(i)", []),
        ("11=" + "x" * 21, "11=" + "x" * 21, "ClOrdID(11)", []),
        ("11=a,b", "11=a,b", "ClOrdID(11)", []),
        ("1=" + "x" * 65, "103=0", "Account(1)", [1]),
        ("54=3", "54=3", "Side(54)", []),
        ("54=5|114=Y", "54=5", "LocateReqd(114)", []),
        ("40=5", "40=5", "auction", []),
        ("40=B|59=3", "40=B", "TimeInForce(59) 3", []),
        ("59=2", "59=2", "auction", []),
        ("59=7", "59=7", "auction", []),
        ("40=P", "40=P", "ExecInst(18)", []),
        ("18=M f", "103=0", "more than one", []),
        ("47=I", "103=0", "OrderCapacity(47)", []),
        ("9303=Z", "103=0", "RoutingInst(9303) 'Z'", []),
        ("9479=ZZ", "103=0", "DisplayIndicator(9479)", []),
        ("9416=Z", "103=0", "ExtendedExecInst(9416)", []),
        ("9732=Z", "103=0", "AttributedQuote(9732)", []),
        ("7928=N", "103=0", "PreventMemberMatch(7928)", []),
        ("9618=101", "103=0", "MaxRemovePct(9618)", []),
        ("388=1|389=0.01", "103=0", "DiscretionInst(388)", []),
        ("388=0|389=-0.01", "103=0", "positive for a buy", []),
        ("54=2|388=0|389=-0.01", "103=0", "11.21(c)(4)", []),
    ],
)
def test_a_wrong_order_gets_one_rejecting_report(peer, changes, wanted, text, absent):
    peer.order(changes)
    peer.expect(f"35=8|150=8|39=8|14=0|151=0|{wanted}", text, absent)
    assert peer.drain() == []


@pytest.mark.parametrize("missing", [38, 44])
def test_a_missing_quantity_or_price_is_no_session_reject(peer, missing):
    peer.order(without=[missing])
    peer.expect("35=8|150=8", "A: ", absent=[missing])


def test_a_barred_order_cites_its_rule(peer):
    peer.order("55=ZCZZT|40=P|18=P")
    text = "A: Market Peg orders are not accepted in Test Group Three (EDGA Rule 11.21(c)(2))"
    peer.expect(f"150=8|58={text}")


def test_a_cl_ord_id_is_unique_only_among_open_orders(peer):
    for changes in ("11=a", "11=a", "11=b|54=2", "11=a"):
        peer.order(changes)
    answers = [(m[11], m[39], m.get(103)) for m in peer.drain() if 32 not in m]
    assert answers == [("a", "0", None), ("a", "8", "6"), ("b", "0", None), ("a", "0", None)]


def test_a_session_reaches_only_its_own_orders(gateway, peer):
    other = gateway.logon("BROKER2")
    other.order("11=theirs")
    theirs = other.expect("150=0")[37]
    peer.send("F", f"11=c|37={theirs}")
    peer.expect("35=9|11=c|37=NONE|41=NONE|39=8|434=1|102=1", "O: ")
    peer.send("G", "11=c|41=theirs|38=50")
    peer.expect("35=9|37=NONE|41=theirs|434=2|102=1", "O: ")


def test_changes_that_are_refused(gateway, peer):
    peer.order("11=a")
    peer.order("11=other|44=9")
    peer.send("G", "11=a|41=a|38=50")
    assert [m[150] for m in peer.drain()] == ["0", "0", "5"]
    for msg_type, body, text in [
        ("G", "11=a|41=a|38=500", "D: "),
        ("G", "11=other|41=a|38=10", "D: "),
        ("F", "11=other|41=a", "D: "),
        ("G", "11=b|41=a|54=2", "A: "),
        ("G", "11=b;|41=a", "ClOrdID(11)"),
    ]:
        peer.send(msg_type, body)
        peer.expect("35=9|37=1|41=a|39=0|102=2", text)
    peer.send("G", "11=b|41=a|38=60")
    peer.expect("150=5")
    peer.send("F", "11=c|41=a")
    peer.expect("35=9|102=1|41=a|37=1|39=0", "the order is now b")
    peer.send("G", "11=c|41=a|9619=Y")
    peer.expect("35=9|434=2|37=1|39=0", "the order is now b")
    gateway.house("sell", 60, "10.00")
    peer.expect("39=2")
    peer.send("F", "11=c|41=b")
    peer.expect("35=9|102=0|39=2", "J: ")


def test_cancel_orig_on_reject(peer):
    peer.order("11=a")
    peer.expect("150=0")
    peer.send("G", "11=b|41=a|44=10.001|9619=Y")
    peer.expect("35=9|434=2|102=2")
    peer.expect("35=8|150=4|11=a", "U: ")


def test_a_replace_to_the_shares_filled_cancels(gateway, peer):
    peer.order("11=a")
    peer.expect("150=0")
    gateway.house("sell", 40, "10.00")
    peer.expect("14=40")
    peer.send("G", "11=b|41=a|38=40")
    peer.expect("35=8|150=4|11=b|41=a|151=0")


def test_a_replace_to_a_market_order_drops_the_price(gateway, peer):
    gateway.quote("ZVZZT", "9.95", "10.05")
    peer.order("11=a")
    peer.send("G", "11=b|41=a|40=1")
    _, replaced, fill = peer.drain()
    assert (replaced[40], replaced.get(44), fill[31]) == ("1", None, "10.05")


def test_cancel_on_disconnect_can_be_turned_off(gateway):
    for sender in ("BROKER1", "BROKER2"):
        peer = gateway.logon(sender)
        peer.order()
        peer.expect("150=0")
        peer.logout()
    assert [entry["session"] for entry in gateway.get("/books/ZVZZT")["bids"]] == ["BROKER2"]


def test_extra_fields_and_restatements(gateway, version):
    peer = gateway.logon("RICH", version)
    gateway.quote("ZAZZT", "10.00", "10.10")
    peer.order("11=slid|55=ZAZZT|44=10.10|9303=B")
    peer.expect("150=0|9690=10.10|9691=10.05")
    gateway.quote("ZAZZT", "10.00", "10.20")
    peer.expect(f"150=D|39=0|378={6 if version == 'FIX.4.2' else 3}|9690=10.10|9691=10.10")
    peer.order("11=peg|55=ZAZZT|18=M", without=[44])
    peer.expect("150=0|9690=10.15", absent=[9691])
    gateway.quote("ZAZZT", "10.00", "10.25")
    peer.expect("11=peg|150=D|378=3|9690=10.175")
    gateway.house("sell", 100, "10.10", "ZAZZT")
    assert Decimal(peer.expect("11=peg|39=2")[9621]) == Decimal("0.05")


def test_without_vendor_tags_nothing_is_outside_the_standard(gateway):
    peer = gateway.logon("STOCK")
    gateway.quote("ZAZZT", "10.00", "10.10")
    peer.order("55=ZAZZT|44=10.10|9303=B")
    reports = peer.drain()
    gateway.quote("ZAZZT", "10.00", "10.20")
    gateway.house("sell", 100, "10.10", "ZAZZT")
    gateway.call("POST", "/trades/1/break")
    _, restated, fill, broken = reports = reports + peer.drain()
    assert max(tag for report in reports for tag in report) < 5000
    assert (restated[378], broken[35], broken[20], broken[19]) == ("3", "8", "1", fill[17])


def test_self_trade_prevention_restates_without_being_asked(peer):
    peer.order("11=a|38=300|7928=DF")
    peer.order("11=b|54=2|7928=DF")
    reports = {(m[11], m[150]): m for m in peer.drain()}
    assert [reports["a", "D"][tag] for tag in (378, 38, 151)] == ["5", "200", "200"]
    assert reports["b", "4"][58].startswith("V: ")


def test_a_trade_is_corrected_and_then_broken(gateway, peer, version):
    peer.order("11=a")
    order_id = peer.expect("150=0")[37]
    gateway.call("POST", f"/orders/{order_id}/fill", {"quantity": 40})
    fill = peer.expect("32=40|31=10.00|151=60")
    gateway.call("POST", "/trades/1/correct", {"price": "9.99"})
    gateway.call("POST", "/trades/1/break")
    common = f"11=a|37={order_id}|55=ZVZZT|54=1|32=40"
    if version == "FIX.4.2":
        change = peer.expect(f"35=UCC|20=2|19={fill[17]}|31=10.00|9620=9.99|9730=A|42={fill[60]}|{common}")
        peer.expect(f"35=UCC|20=1|19={change[17]}|{common}", absent=[9620])
    else:
        change = peer.expect(f"35=8|150=G|19={fill[17]}|31=9.99|6=9.99|{common}")
        peer.expect(f"35=8|150=H|19={change[17]}|14=0|151=60|{common}")
    assert gateway.http.post("/trades/1/break").status_code == 422


def test_habits_that_only_a_strict_session_refuses(gateway, strict):
    lax = gateway.logon()
    for peer, answers in ((lax, ["0", "0", "0"]), (strict, ["C", "y"])):
        peer.order(without=[47])
        peer.order(header=f"43=Y|122={stamp(-1)}")
        peer.order(header="97=Y")
        assert [m.get(58, m[150])[0] for m in peer.drain()] == answers
        assert gateway.findings(peer.sender).keys() >= {"no_capacity", "poss_dup", "poss_resend"}


def test_a_possible_resend_is_ignored_if_seen_since_the_numbers_restarted(peer):
    peer.order("11=a|55=NOPE")
    peer.order("11=a", "97=Y")
    assert [m[150] for m in peer.drain()] == ["8"]
    peer.next_out = 1
    peer.logon("141=Y")
    peer.order("11=a", "97=Y")
    peer.expect("150=0")


def test_unknown_tags_and_instructions_are_findings(gateway, peer):
    peer.order("18=1 G|7777=x|123456=y")
    peer.expect("150=0")
    assert gateway.findings().keys() >= {"unknown_tag", "ignored_exec_inst"}


def test_over_the_rate_orders_are_rejected_and_replaces_cancel(gateway):
    peer = gateway.logon("SLOW")
    orders = [peer.encode("D", peer.order_body()) for _ in range(3)]
    peer.socket.sendall(
        b"".join([*orders, peer.encode("G", "11=r|41=o1|38=50"), peer.encode("F", "11=c|41=o2")])
    )
    answers = [(m[11], m[150], m.get(58, " ")[0]) for m in peer.drain()]
    assert answers == [("o1", "0", " "), ("o2", "0", " "), ("o3", "8", "K"), ("r", "4", "K"), ("c", "4", "U")]


def test_drop_copies(gateway, peer):
    fills, everything = gateway.logon("FILLS", "FIX.4.4"), gateway.logon("ALL")
    peer.order()
    peer.expect("150=0")
    gateway.house("sell", 100, "10.00")
    fill = peer.expect("39=2")
    assert [(m[115], m[150], m[17]) for m in fills.drain()] == [("BROKER1", "F", fill[17])]
    assert [m[150] for m in everything.drain()] == ["0", "2"]
    fills.order()
    fills.expect("150=8", "drop copy")


def test_an_absent_drop_copy_can_ask_for_what_it_missed(gateway, peer, version):
    gateway.house("sell", 100, "10.00")
    peer.order()
    peer.drain()
    late = gateway.logon("FILLS", version)
    late.send("2", "7=1|16=1")
    late.expect("35=8|43=Y|32=100|115=BROKER1")


def test_a_replace_with_a_mass_cancels_tag_is_still_a_replace(gateway):
    peer = gateway.logon()
    peer.order("11=a")
    peer.send("G", "11=b|41=a|38=50|44=10.00|7700=SM")
    assert [report[150] for report in peer.drain()] == ["0", "5"]


def test_a_resent_order_from_before_a_reset_that_kept_its_session_is_not_executed(local, tmp_path):
    gateway = local(data=tmp_path)
    peer, idle = gateway.logon(), gateway.logon("IDLE")
    peer.order("11=a")
    for _ in range(2):
        gateway.call("POST", "/reset", {"keep_sessions": True})
    idle.order("11=a", "97=Y")
    idle.expect("150=0")
    peer.drain()
    gateway.stop()
    gateway = local(data=tmp_path)
    peer = gateway.connect(next_out=peer.next_out)
    peer.logon()
    peer.order("11=a", "97=Y")
    peer.expect("150=8", "PossResend(97)=Y")
    peer.logout()
    peer = gateway.logon(extra="141=Y")
    peer.order("11=a", "97=Y")
    peer.expect("150=0")
