"""A client's Reject or BusinessMessageReject is never answered, and tells the user what to do."""

import pytest
from structlog.testing import capture_logs

from tests.support import SECURITIES, stamp

CONFIG = (
    SECURITIES
    + """
[[sessions]]
sender = "BROKER1"
dialect = "bats"
[[sessions]]
sender = "STANDARD"
dialect = "standard"
"""
)
FLAG = "--dialect standard"


@pytest.mark.parametrize(
    ("msg_type", "body", "header"),
    [
        ("3", "45=1", ""),
        ("j", "45=1|372=8|380=3", ""),
        ("3", "", ""),
        ("j", "380=77|55=X", ""),
        ("3", "45=1", "43=Y"),
    ],
)
def test_a_reject_is_a_finding_and_gets_no_answer_however_malformed(gateway, version, msg_type, body, header):
    peer = gateway.logon(version=version)
    peer.send(msg_type, body, header)
    assert peer.drain() == []
    assert gateway.findings()["client_reject"]["count"] == 1


def test_a_reject_with_a_false_envelope_gets_only_the_logout(gateway):
    peer = gateway.logon()
    peer.send("3", "45=1", f"52={stamp(-200)}")
    peer.expect("35=5|34=2", "SendingTime(52)")


def fill(gateway, peer):
    """Our message 2 is an acknowledgement, and 3 a fill."""
    peer.order()
    gateway.call("POST", f"/orders/{peer.expect('150=0')[37]}/fill")
    peer.expect("34=3|39=2")


@pytest.mark.parametrize(
    ("msg_type", "body", "cause"),
    [
        ("3", "45=3|371=9730|58=Invalid tag number", "Tag 9730 is the venue's own"),
        ("3", "45=3", "Tag 9730 is the venue's own"),
        ("j", "45=3|372=8|380=0", "Tag 9730 is the venue's own"),
        ("j", "372=UCC|380=3", "type of message"),
        ("3", "45=2|371=32|373=1", "only with a fill"),
        ("3", "45=2", None),
        ("3", "45=3|371=55", None),
        ("3", "45=99", None),
    ],
)
def test_the_flag_is_named_only_when_the_dialect_is_the_cause(gateway, msg_type, body, cause):
    peer = gateway.logon()
    fill(gateway, peer)
    peer.send(msg_type, body)
    peer.send(msg_type, body)
    peer.drain()
    with capture_logs() as logged:
        text = gateway.findings()["client_reject"]["text"]
    assert "tickgate dictionary" in text
    assert (FLAG in text) == (cause is not None)
    assert (cause or "") in text
    assert [line["text"] for line in logged if line["log_level"] == "warning"] == [text]


def test_a_value_of_the_venues_is_named_too(gateway):
    peer = gateway.logon()
    peer.order("59=R")
    peer.expect("34=2|59=R")
    peer.send("3", "45=2|371=59|373=5")
    peer.send("3", "45=1|58=another matter")
    peer.drain()
    finding = gateway.findings()["client_reject"]
    assert "TimeInForce(59)=R is the venue's own" in finding["text"] and FLAG in finding["text"]
    assert finding["count"] == 2


def test_a_session_in_the_standard_dialect_is_not_sent_to_it(gateway):
    peer = gateway.logon("STANDARD")
    peer.send("3", "45=1|371=9730|58=no")
    peer.drain()
    assert gateway.findings("STANDARD")["client_reject"]["text"].endswith("message 1 (tag 9730: no)")
