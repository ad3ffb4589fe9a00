"""The standard dialect. Every message that these peers read is also judged by a stock dictionary."""

import pytest

from tests.gateway.dialect import stock
from tests.support import SECURITIES, fields, stamp

CONFIG = f"""{SECURITIES}
[[securities]]
symbol = "GEF B"
[session_defaults]
dialect = "standard"
[[sessions]]
sender = "BROKER1"
[[sessions]]
sender = "OTHER"
[[sessions]]
sender = "PENDING"
pending_states = true
[[sessions]]
sender = "VENUE"
dialect = "bats"
[[sessions]]
sender = "FIRM"
sender_sub_id = "DESK"
[[sessions]]
sender = "COPY"
drop_copy_of = ["BROKER1", "VENUE", "FIRM", "PENDING"]
drop_copy = "all"
"""
UUID = "3f2c8a9e-7b1d-4c55-9e0a-6d4b2f81c7a3"
PARTIES = "453=2|448=FUND|447=D|452=3|802=1|523=DESK|803=9|448=ABCD|447=C|452=1"
FROM_44 = pytest.mark.parametrize("version", stock.VERSIONS[1:])


@pytest.fixture(params=stock.VERSIONS)
def version(request):
    return request.param


@pytest.fixture
def peer(gateway, version):
    return stock.logon(gateway, "BROKER1", version)


def group_of(peer):
    """The Parties of the latest message, in order."""
    return "|".join(f"{tag}={value}" for tag, value in peer.pairs if tag in fields(PARTIES))


def rest(peer, *orders):
    for changes in orders:
        peer.order(changes)
        peer.expect("150=0")


@pytest.mark.parametrize("name", [UUID, "a, b; c", "x" * 64])
def test_a_cl_ord_id_may_be_any_64_printable_characters(peer, name):
    rest(peer, f"11={name}")
    peer.send("F", f"11={name[::-1]}|41={name}")
    peer.expect(f"150=4|11={name[::-1]}|41={name}")


@pytest.mark.parametrize("name", ["x" * 65, "tab\there", "caf\xe9"])
def test_other_cl_ord_ids_are_rejected(peer, name):
    peer.order(f"11={name}")
    peer.expect("150=8", "ClOrdID(11)")


def test_the_venues_dialect_names_the_flag_for_what_it_refuses(gateway):
    peer = gateway.logon("VENUE")
    peer.order(f"11={UUID}")
    peer.expect("150=8", "--dialect standard")
    peer.send("H", "11=a|55=ZVZZT|54=1")
    peer.expect("35=j|380=3", "--dialect standard")


def test_liquidity_and_last_shares(gateway, peer, version):
    gateway.quote("ZVZZT", "9.90", "10.10")
    gateway.house("sell", 10, "10.05")
    peer.order("38=110|44=10.10")
    peer.order()
    reports = peer.drain()
    gateway.house("sell", 100, "10.00")
    reports += peer.drain()
    if version == "FIX.4.2":
        assert [report[32] for report in reports] == ["0", "10", "100", "0", "100"]
    else:
        assert [report.get(851) for report in reports] == [None, "2", "3", None, "1"]


def test_only_values_that_the_version_has_are_echoed(gateway, peer, version):
    peer.order("59=R|18=f 1|111=100|38=300")
    report = peer.expect("150=0|111=100", absent=[59])
    assert report[18] == ("f 1" if version == "FIXT.1.1" else "1")
    peer.order("59=6|126=20991231-00:00:00")
    assert peer.expect("59=6")[126] == "20991231-00:00:00"


def test_a_share_class_is_read_in_both_forms(peer, version):
    peer.order("55=GEF|65=B")
    assert peer.expect("150=0").get(65) == (None if version == "FIXT.1.1" else "B")
    peer.order("55=GEF B")
    peer.expect("150=0|55=GEF B", absent=[65])


def test_a_peg_may_be_named_by_peg_price_type(gateway):
    peer = stock.logon(gateway, "BROKER1", "FIXT.1.1")
    gateway.quote("ZVZZT", "10.00", "10.10")
    for kind in "254":
        peer.order(f"40=P|1094={kind}|9303=B", without=[44])
        peer.expect("150=0")
    assert [bid["ranked_price"] for bid in gateway.get("/books/ZVZZT")["bids"]] == ["10.10", "10.05", "10.00"]
    for changes in ("1094=1", "1094=2|18=R"):
        peer.order(f"40=P|{changes}")
        peer.expect("150=8", "PegPriceType(1094)")


def test_any_of_fixs_capacities_is_taken(gateway, peer):
    rest(peer, "47=I")
    assert "(47)" in gateway.findings()["venue_refuses"]["text"]


@FROM_44
def test_parties_are_echoed_until_a_replace_brings_others(gateway, peer):
    shuffled = PARTIES.replace("447=D|452=3|802=1|523=DESK|803=9", "802=1|523=DESK|803=9|452=3|447=D")
    peer.send("D", f"{peer.order_body('11=a')}|{shuffled}")
    peer.expect("150=0")
    assert group_of(peer) == PARTIES
    peer.send("G", "11=b|41=a|38=200")
    peer.expect("150=5")
    assert group_of(peer) == PARTIES
    peer.send("G", "11=c|41=b|453=1|448=NEW")
    peer.expect("150=5")
    gateway.house("sell", 200, "10.00")
    peer.expect("39=2")
    assert group_of(peer) == "453=1|448=NEW"


@FROM_44
def test_parties_have_a_limit(peer):
    peer.send("D", f"{peer.order_body()}|453=1|448={'x' * 5000}")
    peer.expect("150=8", "NoPartyIDs(453)", absent=[453])


def test_order_status(gateway, peer, version):
    def status(body, wanted, **more):
        peer.send("H", f"{body}|55=ZVZZT|54=1")
        kind = "20=3" if version == "FIX.4.2" else "150=I"
        return peer.expect(f"35=8|17=0|{kind}|{wanted}", **more)

    rest(peer, "11=a")
    gateway.house("sell", 40, "10.00")
    peer.send("G", "11=b|41=a|38=80")
    peer.order("11=wrong|55=NOPE")
    peer.drain()
    for body in ("11=a", "11=b", "37=1"):
        status(body, "11=b|37=1|39=1|38=80|14=40|151=40|6=10.00")
    status("11=wrong", "39=8|103=1", text="Y: ")
    status("11=never", "11=never|37=NONE|39=8|103=5|55=ZVZZT|54=1")
    peer.send("F", "11=c|41=b")
    peer.expect("150=4")
    status("11=c", "37=1|39=4|14=40|151=0")
    other = stock.logon(gateway, "OTHER", version)
    other.send("H", "37=1")
    other.expect("39=8|103=5|54=7|55=[N/A]")
    other.send("H", "55=ZVZZT|54=1")
    other.expect("35=3|373=1|371=11")


@pytest.mark.parametrize("prevention", ["", "|7928=dF"])
def test_status_agrees_with_the_report_of_a_break(gateway, peer, prevention):
    rest(peer, f"11=a{prevention}")
    gateway.call("POST", "/orders/1/fill")
    gateway.call("POST", "/trades/1/break")
    peer.send("H", "11=a")
    assert [(report[39], report[14]) for report in peer.drain()] == [("2", "100"), ("4", "0"), ("4", "0")]


@FROM_44
def test_mass_status(peer):
    def ask(body):
        peer.send("AF", f"584=s|{body}")
        return [(report.get(11), report[584], report[911], report.get(912)) for report in peer.drain()]

    peer.send("AF", "584=s|585=7")
    peer.expect("150=I|39=8|103=5|911=0|912=Y|54=7|55=[N/A]")
    rest(peer, "11=a", "11=b|54=5|44=11", "11=c|55=GEF B")
    assert ask("585=7") == [("a", "s", "3", None), ("b", "s", "3", None), ("c", "s", "3", "Y")]
    assert ask("585=1|55=GEF|65=B") == [("c", "s", "1", "Y")]
    assert ask("585=7|54=2") == [("b", "s", "1", "Y")]
    for body in ("585=3", "585=1"):
        peer.send("AF", f"584=s|{body}")
        peer.expect("35=j|372=AF", "MassStatusReqType(585)")


@FROM_44
def test_mass_cancel(gateway, peer):
    def ask(body):
        peer.send("q", f"11=m|{body}|60={stamp()}")
        report, *cancels = peer.drain()
        assert (report[35], report[11]) == ("r", "m")
        return report[531], report.get(533) or report[532], [cancel[11] for cancel in cancels]

    rest(peer, "11=a", "11=b|54=5|44=11", "11=c|55=GEF B", "11=d|55=ZCZZT", "11=e")
    rest(stock.logon(gateway, "OTHER", "FIX.4.4"), "11=theirs")
    for body, why in [("530=3", "0"), ("530=1", "1"), ("530=1|55=NOPE", "1"), ("530=1|55=GEF.B", "1")]:
        assert ask(body) == ("0", why, [])
    assert ask("530=1|55=GEF|65=B") == ("1", "1", ["c"])
    assert ask("530=7|54=2") == ("7", "1", ["b"])
    assert ask("530=7|55=[N/A]") == ("7", "3", ["a", "d", "e"])
    assert ask("530=7") == ("7", "0", [])
    assert [order["cl_ord_id"] for order in gateway.get("/orders", open=True)] == ["theirs"]


def test_pending_states_show_the_old_terms(gateway, version):
    peer = stock.logon(gateway, "PENDING", version)
    peer.order("11=a")
    pending = peer.expect("150=A|39=A|11=a|37=1|38=100|151=100|44=10.00")
    peer.send("G", "11=b|41=a|38=200|44=10.01")
    peer.send("F", "11=c|41=b")
    peer.send("F", "11=d|41=b")
    peer.order("11=e|55=NOPE")
    reports = peer.drain()
    assert [tuple(report.get(tag) for tag in (150, 11, 41, 38)) for report in reports] == [
        ("0", "a", None, "100"),
        ("E", "b", "a", "100"),
        ("5", "b", "a", "200"),
        ("6", "c", "b", "200"),
        ("4", "c", "b", "200"),
        (None, "d", "b", None),
        ("A", "e", None, "100"),
        ("8", "e", None, "100"),
    ]
    assert len({report[17] for report in [pending, *reports] if 17 in report}) == 8


def test_a_drop_copy_reads_other_versions_and_dialects(gateway, version):
    copy = stock.logon(gateway, "COPY", version)
    venue, latest = gateway.logon("VENUE", "FIX.4.4"), stock.logon(gateway, "BROKER1", "FIXT.1.1")
    venue.order("55=GEF|65=B|59=R|18=f|111=100|38=200", "115=FUND")
    venue.order("54=B|40=K")
    venue.drain()
    latest.send("D", f"{latest.order_body('55=GEF B|54=2')}|453=1|448=X|447=P|452=122")
    latest.drain()
    symbol = "55=GEF B" if version == "FIXT.1.1" else "55=GEF|65=B"
    copy.expect(f"115=VENUE|150=0|111=100|{symbol}", absent=[59, 128])
    copy.expect(f"150=8|54={7 if version == 'FIX.4.2' else 'B'}")
    copy.expect(f"115=BROKER1|150=0|{symbol}")
    groups = {"FIX.4.2": "", "FIX.4.4": "453=1|448=X", "FIXT.1.1": "453=1|448=X|447=P|452=122"}
    assert group_of(copy) == groups[version]
    gateway.call("POST", "/trades/1/break")
    assert [19 in report for report in copy.drain()] == [False, False, True, True]


def test_a_drop_copy_names_a_session_by_comp_id_and_sub_id(gateway):
    copy = stock.logon(gateway, "COPY", "FIX.4.4")
    desk = stock.logon(gateway, "FIRM", "FIX.4.4", "50=DESK")
    desk.order(header="50=DESK")
    copy.expect("150=0|115=FIRM|116=DESK")


def test_a_drop_copy_is_never_left_in_a_pending_state(gateway):
    copy, peer = stock.logon(gateway, "COPY", "FIX.4.4"), stock.logon(gateway, "PENDING", "FIX.4.4")
    peer.order("11=a")
    peer.send("G", "11=b|41=a|38=0")
    peer.send("F", "11=c|41=a")
    assert [reply.get(150) for reply in peer.drain()] == ["A", "0", "E", None, "6", "4"]
    assert [report[150] for report in copy.drain()] == ["A", "0", "4"]


def test_an_expire_date_lasts_to_the_end_of_that_day_in_new_york(gateway, version):
    gateway.call("PUT", "/clock", {"time": "2096-03-05T15:00:00Z"})
    peer, venue = stock.logon(gateway, "BROKER1", version), gateway.logon("VENUE", version)
    for date, exec_type in [("20960304", "8"), ("20960305", "0"), ("99991231", "0"), ("00010101", "8")]:
        peer.order(f"59=6|432={date}")
        peer.expect(f"150={exec_type}")
    peer.order("59=6|432=20960305|126=20960305-14:00:00")
    peer.expect("150=8")
    venue.order("59=6|432=20960305")
    venue.expect("150=8", "needs an ExpireTime(126)")


def test_display_qty_is_max_floor(gateway):
    peer = stock.logon(gateway, "BROKER1", "FIXT.1.1")

    def displayed():
        peer.send("V", "262=m|263=0|264=0|267=1|269=0|146=1|55=ZVZZT")
        return peer.drain()[-1].get(271)

    peer.order("11=a|38=1000|1138=0")
    assert displayed() is None
    peer.order("11=b|38=1000|1138=200")
    peer.expect("150=0|111=200")
    assert displayed() == "200"
    peer.send("G", "11=c|41=b|38=2000|1138=300")
    peer.expect("150=5|111=300")
    assert displayed() == "300"
    peer.order("38=1000|1138=200|111=100")
    peer.expect("150=8", "disagree")
    assert "request_mismatch" not in gateway.findings()


def test_an_order_that_a_scenario_holds_is_pending_and_not_unknown(gateway, peer):
    steps = [{"do": "pending"}, {"do": "wait"}, {"do": "reject", "text": "H: Halted", "reason": 13}]
    gateway.call("POST", "/scenarios", {"name": "held", "steps": steps})
    peer.order("11=a")
    peer.send("H", "11=a")
    peer.send("F", "11=b|41=a")
    assert [(reply[35], reply[39]) for reply in peer.drain()] == [("8", "A"), ("8", "A"), ("9", "A")]
    gateway.call("POST", "/scenarios/held/release")
    peer.expect(f"150=8|58=H: Halted|103={0 if peer.version == 'FIX.4.2' else 13}")  # 4.2 stops at 8.
    peer.send("H", "11=a")
    peer.expect("39=8")


def test_a_mass_cancel_of_one_symbol_among_many_orders_spares_other_sessions(gateway):
    peer = stock.logon(gateway, "BROKER1", "FIX.4.4")
    rest(stock.logon(gateway, "OTHER", "FIX.4.4"), "55=ZCZZT")
    rest(peer, "11=a|55=ZCZZT", *["44=9.00"] * 60, "11=b|55=ZCZZT|40=4|99=11.00")
    peer.send("q", "11=m|530=1|55=ZCZZT")
    assert [reply[11] for reply in peer.drain()] == ["m", "a", "b"]


def test_a_session_that_is_made_strict_leaves_the_dialect_that_it_chose(local, tmp_path):
    gateway = local(data=tmp_path)
    gateway.logon()
    gateway.stop()
    gateway = local(data=tmp_path, session_defaults={"strict": True})
    gateway.connect(next_out=2).logon(header="50=DESK|57=TEST")
    assert gateway.get("/sessions/BROKER1")["dialect"] == "bats"


def test_a_market_data_request_may_have_a_tag_of_an_extension_pack(local, version):
    peer = local().logon(version=version)
    peer.send("V", "262=a|263=0|146=1|55=ZVZZT|40001=x")
    peer.expect("35=W")
