"""NextExpectedMsgSeqNum(789), which takes the place of a ResendRequest after a Logon."""

import pytest

from tests.support import stamp


@pytest.fixture(params=["FIX.4.4", "FIXT.1.1"])
def version(request):
    return request.param


@pytest.fixture
def peer(gateway, version):
    """A client that has sent 1 to 3, and has not seen our 4: the cancel of its order on disconnect."""
    first = gateway.logon(version=version)
    first.order()
    first.expect("35=8|34=2")
    first.logout()
    return gateway.connect(version=version, next_out=4)


def test_the_answer_has_it_only_if_the_logon_has(gateway, version):
    assert 789 not in gateway.connect("PLAIN", version).logon()
    peer = gateway.connect(version=version)
    assert peer.logon("789=1")[789] == "2"
    assert peer.drain() == []


def test_what_was_missed_comes_unasked_and_a_gap_fill_covers_the_answer(peer):
    assert peer.logon("789=2").items() >= {34: "5", 789: "5"}.items()
    missed = [(m[35], m[34], m[43], m.get(36)) for m in peer.drain()]
    assert missed == [
        ("8", "2", "Y", None),
        ("4", "3", "Y", "4"),
        ("8", "4", "Y", None),
        ("4", "5", "Y", "6"),
    ]


def test_nothing_comes_again_if_nothing_was_missed(peer):
    peer.logon("789=5")
    assert peer.drain() == []


@pytest.mark.parametrize(
    ("body", "expected"), [("789=6", "1 to 5"), ("789=0", "1 to 5"), ("141=Y|789=2", "1")]
)
def test_a_number_that_was_never_sent_gets_a_logout(gateway, peer, body, expected):
    peer.send("A", f"98=0|108=30|{body}", "34=1" if "141" in body else "")
    peer.expect("35=5", f"NextExpectedMsgSeqNum(789) is {body[-1]}, expected {expected}:")
    peer.expect_closed()
    assert gateway.get("/sessions/BROKER1")["next_in"] == 4


def test_our_own_789_asks_for_a_gap_so_no_resend_request_does(peer):
    peer.next_out = 6
    assert peer.logon("789=5")[789] == "4"
    peer.order("11=lost", f"34=4|43=Y|122={stamp(-1)}")
    peer.send("4", "123=Y|36=7", f"34=5|43=Y|122={stamp(-1)}")
    assert [(message[35], message.get(11)) for message in peer.drain()] == [("8", "lost")]


def test_a_reset_in_mid_session_may_have_it(gateway, version):
    peer = gateway.logon(version=version)
    peer.next_out = 1
    assert peer.logon("141=Y|789=1").items() >= {34: "1", 789: "2"}.items()
    assert peer.drain() == []
