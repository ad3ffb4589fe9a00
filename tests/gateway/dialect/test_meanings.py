"""Which dialect a session gets, and what a value means in each."""

import pytest

from tests.gateway.dialect import stock
from tests.support import SECURITIES

CONFIG = f"{SECURITIES}[session_defaults]\nmarket_maker = true\n"


@pytest.fixture(params=stock.VERSIONS)
def peer(request, gateway):
    gateway.quote("ZXZZT", "9.90", "10.10")
    return stock.logon(gateway, "BROKER1", request.param)


def book_after(gateway, peer, changes):
    """The ranked and displayed prices of a bid at 10.00, or the Text of its rejection."""
    peer.order(f"55=ZXZZT|{changes}")
    report = peer.drain()[0]
    if report.get(150) != "0":
        return report[58]
    [bid] = gateway.get("/books/ZXZZT")["bids"]
    return bid["ranked_price"], bid["display_price"]


@pytest.mark.parametrize(
    ("header", "name"), [("", "standard"), ("57=TEST", "bats"), ("57=PROD", "bats"), ("57=X", "standard")]
)
def test_the_logon_chooses(gateway, header, name):
    peer = gateway.connect()
    peer.logon(header=header)
    gateway.house("sell", 100, "10.00")
    peer.order()
    assert (9730 in peer.drain()[1]) is (name == "bats")
    assert gateway.get("/sessions/BROKER1")["dialect"] == name


def test_the_choice_lasts_until_the_numbers_restart(local, tmp_path):
    first = local(data=tmp_path)
    first.connect().logon(header="57=TEST")
    first.stop()
    gateway = local(data=tmp_path)
    for extra, next_out, name in (("", 2, "bats"), ("141=Y", 1, "standard")):
        peer = gateway.connect(next_out=next_out)
        peer.logon(extra)
        assert gateway.get("/sessions/BROKER1")["dialect"] == name
        peer.close()


@pytest.mark.parametrize("value", ["U", "Q", "1 5 B"])
def test_a_value_that_changes_nothing_leaves_a_plain_order(gateway, peer, value):
    assert book_after(gateway, peer, f"18={value}") == ("10.00", "10.00")


@pytest.mark.parametrize(
    "changes", ["18=G", "18=L", "18=S", "18=W", "18=A", "18=1 G", "210=10", "168=20991231-00:00:00"]
)
def test_an_instruction_that_we_do_not_honour_is_refused(gateway, peer, changes):
    assert f"({changes.partition('=')[0]})" in book_after(gateway, peer, changes)


def test_the_venues_meaning_holds_where_the_version_has_none(gateway, peer):
    found = book_after(gateway, peer, "18=m")
    assert "not offer" in found if peer.version == "FIXT.1.1" else found == ("10.00", None)
    peer.order("55=ZAZZT|18=d")
    assert ("not offer" in peer.expect("150=8")[58]) is (peer.version != "FIX.4.2")
    peer.order("55=ZCZZT|18=y")
    peer.expect("150=0")


def test_a_pegs_offset_must_be_a_price(gateway):
    peer = stock.logon(gateway, "BROKER1", "FIX.4.4")
    gateway.quote("ZXZZT", "9.90", "10.10")
    assert "PegOffsetType(836)" in book_after(gateway, peer, "18=R|211=-1|836=2")
    assert book_after(gateway, peer, "18=R|211=-1|836=0") == ("8.90", None)


@pytest.mark.parametrize(("resting", "limit"), [("10.00", "10.00"), ("10.00", "10.05"), ("0.50", "0.50")])
def test_participate_dont_initiate_never_removes(gateway, resting, limit):
    peer = gateway.logon()
    gateway.house("sell", 100, resting)
    peer.order(f"18=6|44={limit}")
    assert [(report[150], report.get(58, " ")[0]) for report in peer.drain()] == [("0", " "), ("4", "W")]


def test_an_immediate_order_that_may_not_remove_is_told_so(gateway):
    peer = gateway.logon()
    gateway.house("sell", 100, "10.00")
    peer.order("18=6|44=10.00|59=3")
    assert [(report[150], report.get(58, " ")[0]) for report in peer.drain()] == [("0", " "), ("4", "W")]


def test_fix_5_can_forbid_routing(gateway):
    peer = stock.logon(gateway, "BROKER1", "FIXT.1.1")
    gateway.quote("ZVZZT", "9.90", "10.00")
    peer.order("18=h|59=3")
    peer.order("18=g|59=3")
    peer.order("18=n")
    assert [report[150] for report in peer.drain()] == ["0", "4", "0", "F", "8"]


@pytest.mark.parametrize("lasts", ["0", "3"])
def test_min_qty_is_always_honoured(gateway, peer, lasts):
    gateway.quote("ZVZZT", "9.90", "10.00", ask_size=40)
    gateway.house("sell", 40, "10.00")
    peer.order(f"110=100|59={lasts}")
    gateway.house("sell", 40, "9.95")
    assert {report[14] for report in peer.drain()} == {"0"}


def test_a_max_floor_of_zero_shows_nothing(gateway, peer):
    assert book_after(gateway, peer, "111=0") == ("10.00", None)


@pytest.mark.parametrize(
    ("version", "later"), [("FIX.4.2", "528=A|1028=N|453=1|448=A|452=1"), ("FIX.4.4", "1028=N")]
)
def test_a_later_versions_tag_is_passed_over(gateway, version, later):
    standard, venue = stock.logon(gateway, "BROKER1", version), gateway.connect("VENUE", version)
    venue.logon(header="57=TEST")
    for peer, answer in ((standard, "150=0"), (venue, "35=3|373=0")):
        peer.send("D", f"{peer.order_body()}|{later}")
        peer.expect(answer, absent=[453])
    standard.order("4000=x")
    standard.expect("35=3|373=0|371=4000")


@pytest.mark.parametrize("version", stock.VERSIONS[1:])
def test_values_that_fix_leaves_to_the_parties(gateway, version):
    peer = stock.logon(gateway, "BROKER1", version)
    for changes, answer in (("847=1000", "150=0"), ("48=X|22=100", "150=0"), ("847=999", "35=3|373=5")):
        peer.order(changes)
        peer.expect(answer)


def test_a_group_that_starts_with_the_wrong_field(gateway):
    peer = gateway.logon(version="FIX.4.4")
    peer.send("D", f"{peer.order_body()}|453=1|447=D|448=FUND|452=3")
    peer.expect("35=3|373=15|371=447", "PartyID(448)")


def test_dont_know_trade_gets_no_answer(peer):
    peer.send("Q", "37=1|17=2|127=D|55=ZVZZT|54=1|38=100")
    assert peer.drain() == []


def test_a_resent_order_that_is_too_old_to_look_up_is_never_executed(gateway):
    peer, other = gateway.logon(), gateway.logon("OTHER")
    peer.order("11=old|59=3")
    peer.drain()
    gateway.core.market.members["BROKER1"].last_forgotten_id = 1
    peer.order("11=any", "97=Y")
    peer.expect("150=8|103=6", "PossResend(97)")
    other.order("11=any", "97=Y")
    other.expect("150=0")
    peer.next_out = 1
    peer.logon("141=Y")
    peer.order("11=any", "97=Y")
    peer.expect("150=0")


@pytest.mark.parametrize(
    ("changes", "carry_gtc", "is_noted"),
    [
        ("59=1", False, True),
        ("59=6|126=20161102-15:00:00", False, True),
        ("59=6|126=20161101-19:00:00", False, False),
        ("59=1", True, False),
    ],
)
def test_an_order_that_will_not_outlive_the_day_as_it_asks_is_noted(local, changes, carry_gtc, is_noted):
    gateway = local(session_defaults={"carry_gtc": carry_gtc})
    gateway.call("PUT", "/clock", {"time": "2016-11-01T10:00:00-04:00"})
    peer = gateway.logon()
    peer.order(changes)
    peer.expect("150=0")
    assert ("gtc_as_day" in gateway.findings()) is is_noted
