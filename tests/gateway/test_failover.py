"""The backup address. Sockets are the point here."""

import pytest

from tests.support import SECURITIES, Peer, dial


def logon(port, sender="BROKER1", next_out=1):
    peer = Peer(dial(port), sender, "FIX.4.2", "EDGA", next_out)
    peer.logon()
    return peer


def assert_shut(server, port, why):
    with pytest.raises((AssertionError, OSError)):
        logon(port, "OTHER")
    assert why in server.refusal()


def test_a_failover_drops_clients_and_swaps_the_addresses_until_a_reset(serve, tmp_path):
    config = "backup_port = 0\n" + SECURITIES
    server = serve(config, "--data", tmp_path / "data")
    backup = server.get("/health")["backup_port"]
    assert_shut(server, backup, "standby")
    peer = logon(server.fix_port)
    peer.order()
    peer.expect("150=0")

    server.call("POST", "/failover", {})
    peer.expect_closed()
    assert_shut(server, server.fix_port, "standby")
    again = logon(backup, next_out=peer.next_out)
    again.send("2", "7=3|16=3")
    again.expect("43=Y|150=4", "disconnect")

    server.stop(kill=True)
    server = serve(config, "--data", tmp_path / "data")
    backup = server.get("/health")["backup_port"]
    assert_shut(server, server.fix_port, "standby")
    server.call("POST", "/failover", {"down_ms": 60_000})
    assert_shut(server, server.fix_port, "failing over")
    assert_shut(server, backup, "failing over")
    server.call("POST", "/reset")
    logon(server.fix_port).logout()
