"""Security lists, and the status of a security and of the trading session."""

import pytest

from tests.support import SECURITIES

MANY = "".join(f'[[securities]]\nsymbol = "S{number}"\n' for number in range(120))
CONFIG = f"""{SECURITIES}{MANY}
[[securities]]
symbol = "GEF B"
tick = "0.005"
round_lot = 40
[session_defaults]
dialect = "standard"
"""


@pytest.fixture(params=["FIX.4.2", "FIX.4.4", "FIXT.1.1"])
def peer(request, gateway):
    return gateway.logon(version=request.param, extra="1137=9" * (request.param == "FIXT.1.1"))


def test_a_long_list_comes_in_fragments(gateway):
    peer = gateway.logon(version="FIX.4.4")
    peer.send("x", "320=all|559=4")
    peer.expect("35=y|320=all|560=0|393=126|893=N|146=100")
    peer.expect("35=y|320=all|393=126|893=Y|146=26|55=GEF|65=B|561=40")


@pytest.mark.parametrize(
    ("symbol", "answer"),
    [
        ("GEF B", "560=0|146=1|55=GEF B|1151=none|969=0.005|561=40"),
        ("ZCZZT", "560=0|1151=G3|969=0.05|561=100"),
        ("NOPE", "560=2|393=0|893=Y"),
    ],
)
def test_fix_5_gives_a_securitys_increment_and_group(gateway, symbol, answer):
    peer = gateway.logon(version="FIXT.1.1", extra="1137=9")
    peer.send("x", f"320=one|559=0|55={symbol}")
    peer.expect(answer)


def test_a_subscriber_hears_of_halts_until_it_unsubscribes(gateway, peer):
    peer.send("e", "324=s|55=ZVZZT|263=1")
    peer.expect("35=f|324=s|55=ZVZZT|326=17|325=N")
    for halted, status in ((True, 2), (False, 3)):
        gateway.call("PATCH", "/status/ZVZZT", {"halted": halted})
        peer.expect(f"35=f|324=s|326={status}|325=Y")
    peer.send("e", "324=s|55=ZVZZT|263=2")
    peer.send("e", "324=other|55=NOPE|263=0")
    peer.expect("35=f|324=other|326=20")
    gateway.call("PATCH", "/status/ZVZZT", {"halted": True})
    assert peer.drain() == []


def test_a_subscriber_hears_of_each_change_of_hours(gateway, peer):
    peer.send("g", "335=t|263=1")
    peer.expect("35=h|335=t|340=2|325=N")
    for time, status in (
        ("05:00", 3),
        ("08:30", 4),
        ("09:30", 2),
        ("12:00", None),
        ("16:00", 5),
        ("20:00", 3),
    ):
        gateway.call("PUT", "/clock", {"time": f"2016-11-01T{time}:00-04:00"})
        assert [int(message[340]) for message in peer.drain()] == ([status] if status else [])
