"""Faults on demand."""

import pytest

from tests.support import stamp


@pytest.fixture
def peer(gateway):
    return gateway.logon()


def fault(gateway, kind, **settings):
    return gateway.call("POST", "/faults", {"session": "BROKER1", "type": kind, **settings})


def test_faults_are_named_listed_and_removed(gateway, peer):
    fault(gateway, "reject_order", name="once", times=1, text="No thanks")
    unnamed = fault(gateway, "reject_order", match={"55": "ZAZZT"})["name"]
    for changes in ("", "", "55=ZAZZT"):
        peer.order(changes)
    assert [m.get(58) for m in peer.drain()] == ["A: No thanks", None, f"A: Rejected by the fault {unnamed}"]
    assert [(f["name"], f["fired"], f["spent"]) for f in gateway.get("/faults")] == [
        ("once", 1, True),
        (unnamed, 1, False),
    ]
    gateway.call("DELETE", f"/faults/{unnamed}")
    peer.order("55=ZAZZT")
    peer.expect("150=0")
    gateway.call("POST", "/reset")
    assert gateway.get("/faults") == []


@pytest.mark.parametrize(
    ("status", "body", "named"),
    [
        (422, {"type": "melt"}, "type"),
        (422, {"type": "latency"}, "needs jitter_ms or ms"),
        (422, {"type": "drop", "ms": 5}, "ms does not apply"),
        (422, {"type": "drop", "match": {"x": "1"}}, "match"),
        (409, {"type": "logout"}, "not logged on"),
        (409, {"type": "logout", "session": "*"}, "no session is logged on"),
        (422, {"type": "drop", "match": {"35": "D"}}, "never D, and this matches the gateway's messages"),
        (422, {"type": "drop", "match": {"HandlInst": "1"}}, 'takes direction = "in"'),
        (422, {"type": "drop", "match": {"35": "8"}, "direction": "in"}, "MsgType(35) is never 8"),
        (422, {"type": "drop", "match": {"35": "0", "55": "ZVZZT"}}, "no such message has Symbol(55)"),
        (422, {"type": "drop", "match": {"35": "Order"}}, "MsgType(35) is never Order"),
        (422, {"type": "drop", "match": {"49": "BROKER1"}}, "SenderCompID(49) is always EDGA"),
        (422, {"type": "drop", "match": {"43": "Y"}}, "spare resent messages"),
        (422, {"type": "drop", "match": {"35": "A"}, "direction": "in"}, "Logon"),
        (422, {"type": "drop", "match": {"39": "Done"}}, "OrdStatus(39) is never 'Done'"),
        (422, {"type": "drop", "match": {"54": "1", "Side": "2"}}, "given twice"),
        (422, {"type": "drop", "match": {"0": "1"}}, "tag 0 is no tag"),
        (422, {"type": "refuse_logon", "match": {"108": "30"}}, "match does not apply"),
        (422, {"type": "reject_order", "match": {"35": "G"}}, "this matches a client's 35=D"),
        (422, {"type": "fill_before_cancel", "match": {"150": "4"}}, "no such message has ExecType(150)"),
    ],
)
def test_a_bad_fault_is_refused(gateway, status, body, named):
    answer = gateway.http.post("/faults", json={"session": "BROKER1", **body})
    assert (answer.status_code, gateway.get("/faults")) == (status, [])
    assert named in answer.json()["detail"]


def test_a_fault_on_every_session_covers_later_ones_and_counts_once(gateway, peer):
    fault(gateway, "reject_order", session="*", match={"Price": 10, "Side": ["Buy", "Sell"]}, times=2)
    later = gateway.logon("BROKER2")
    for client, exec_type in ((peer, "8"), (later, "8"), (later, "0")):
        client.order()
        client.expect(f"150={exec_type}")
    fault(gateway, "logout", session="*")
    peer.expect("35=5")
    later.expect("35=5")


def test_a_fill_before_a_cancel_matches_on_the_orders_fields(gateway, peer):
    fault(gateway, "fill_before_cancel", match={"Account": "FAST"})
    for name, account in (("a", "FAST"), ("b", "SLOW")):
        peer.order(f"11={name}|1={account}")
        peer.send("F", f"11=c{name}|41={name}")
    assert [m.get(150) for m in peer.drain()] == ["0", "2", None, "0", "4"]


def test_a_seed_gives_the_same_luck(gateway, peer):
    def luck(seed):
        fault(gateway, "reject_order", probability=0.5, seed=seed)
        for _ in range(40):
            peer.order()
        outcome = [m[150] for m in peer.drain()]
        gateway.call("DELETE", "/faults")
        return outcome

    assert luck(1) == luck(1) != luck(2)
    assert set(luck(1)) == {"0", "8"}


def test_a_dropped_message_leaves_a_gap_that_a_resend_fills(gateway, peer):
    fault(gateway, "drop", match={"35": "8", "11": "o1"})
    peer.order()
    peer.order()
    peer.expect("34=3|11=o2")
    peer.send("2", "7=2|16=2")
    peer.expect("34=2|11=o1|43=Y")
    wire = gateway.get("/wire", direction="out", contains="|11=o1|")["messages"]
    assert [message["note"] for message in wire] == ["dropped", ""]


def test_an_inbound_drop_makes_the_gateway_ask(gateway, peer):
    fault(gateway, "drop", direction="in", match={"35": "D"})
    peer.order("11=lost")
    peer.send("0")
    peer.expect("35=2|7=2")
    peer.order("11=lost", f"34=2|43=Y|122={stamp(-1)}")
    peer.expect("11=lost|150=0")


def test_a_duplicate_is_marked(gateway, peer):
    fault(gateway, "duplicate", times=1)
    peer.order()
    first = peer.expect("34=2", absent=[43])
    peer.expect(f"34=2|43=Y|122={first[52]}|17={first[17]}")


def test_a_bad_checksum(gateway, peer):
    fault(gateway, "bad_checksum", times=1)
    peer.order()
    raw = peer.receive_raw()
    assert int(raw[-4:-1]) != sum(raw[:-7]) % 256
    assert peer.drain() == []


def test_a_fragmented_write_pauses_between_its_pieces(gateway, peer):
    name = fault(gateway, "fragment", size=20, ms=1000)["name"]
    peer.order()
    assert len(peer.socket.output) == 20
    gateway.advance(2)
    assert len(peer.socket.output) == 60
    gateway.call("DELETE", f"/faults/{name}")
    assert peer.socket.output.endswith(b"\x01")
    peer.expect("150=0")


def test_latency_holds_back_the_barrier_too(gateway, peer):
    fault(gateway, "latency", ms=150, jitter_ms=20, match={"35": "8"})
    peer.order()
    peer.send("1", "112=after")
    gateway.advance(0.129)
    assert not peer.socket.output
    gateway.advance(0.042)
    assert peer.socket.output.index(b"150=0") < peer.socket.output.index(b"112=after")


def test_silence_lasts_until_it_is_removed(gateway, peer):
    name = fault(gateway, "silence")["name"]
    peer.order()
    gateway.advance(20)
    assert gateway.get("/orders") and not peer.socket.output
    gateway.call("DELETE", f"/faults/{name}")
    peer.expect("34=2|150=0")


@pytest.mark.parametrize(("kind", "settings"), [("silence", {}), ("latency", {"ms": 60_000, "times": 1})])
def test_what_a_fault_holds_on_an_old_connection_comes_only_by_resend(gateway, peer, kind, settings):
    name = fault(gateway, kind, **settings)["name"]
    peer.order("11=held")
    peer.close()
    again = gateway.connect(next_out=3)
    again.logon()
    gateway.call("DELETE", f"/faults/{name}")
    peer.expect_closed()
    again.send("2", "7=2|16=2")
    again.expect("34=2|11=held|43=Y")


def test_a_disconnect_takes_the_place_of_its_message(gateway, peer):
    gateway.house("sell", 100, "10.00")
    fault(gateway, "disconnect", match={"39": "2"})
    peer.order()
    peer.expect("150=0")
    peer.expect_closed()
    peer = gateway.connect(next_out=3)
    peer.logon()
    peer.send("2", "7=3|16=3")
    peer.expect("39=2|43=Y")


def test_a_forced_logout(gateway, peer):
    fault(gateway, "logout", text="Go home")
    peer.expect("35=5|58=Go home")
    peer.send("5")
    peer.expect_closed()


def test_a_demanded_resend_trades_nothing_twice(gateway, peer):
    peer.order("11=a")
    peer.expect("150=0")
    fault(gateway, "resend_request", begin=2)
    peer.expect("35=2|7=2|16=0")
    peer.order("11=a", f"34=2|43=Y|122={stamp(-1)}")
    assert peer.drain() == []


def test_changed_sequence_numbers(gateway, peer):
    fault(gateway, "sequence", next_out=50, next_in=10)
    peer.next_out = 10
    peer.order()
    peer.expect("34=50")
    peer.send("2", "7=2|16=0")
    peer.expect("35=4|34=2|36=50")
    peer.expect("35=8|34=50")
    fault(gateway, "sequence", next_out=50)
    peer.order("11=second")
    peer.send("2", "7=50|16=0")
    assert [m[11] for m in peer.drain()] == ["second", "second"]


@pytest.mark.parametrize(("settings", "answer"), [({}, "35=9|102=0|39=2"), ({"quantity": 30}, "150=4|14=30")])
def test_a_fill_beats_a_cancel(gateway, peer, settings, answer):
    fault(gateway, "fill_before_cancel", **settings)
    peer.order("11=a")
    peer.expect("150=0")
    peer.send("F", "11=b|41=a")
    peer.expect(f"11=a|32={settings.get('quantity', 100)}")
    peer.expect(f"11=b|{answer}")


def test_nothing_fills_before_a_cancel_in_a_halt_and_no_firing_is_spent(gateway, peer):
    fault(gateway, "fill_before_cancel", times=1)
    peer.order("11=a")
    gateway.call("PATCH", "/status/ZVZZT", {"halted": True})
    peer.send("F", "11=b|41=a")
    assert [(m[150], m[14]) for m in peer.drain()] == [("0", "0"), ("4", "0")]
    assert gateway.get("/faults")[0]["fired"] == 0


def test_a_request_spends_one_firing_of_one_trigger(gateway, peer):
    fault(gateway, "reject_order", times=1, text="oldest")
    gateway.call("POST", "/scenarios", {"times": 1, "steps": [{"do": "reject", "text": "between"}]})
    fault(gateway, "reject_order", times=1, text="newest")
    for _ in range(4):
        peer.order()
    assert [m.get(58) for m in peer.drain()] == ["A: newest", "A: between", "A: oldest", None]


@pytest.mark.parametrize("direction", ["in", "out"])
def test_two_drops_that_fire_once_take_two_messages(gateway, peer, direction):
    for _ in range(2):
        fault(gateway, "drop", times=1, direction=direction, match={"Symbol": "ZVZZT"})
    for _ in range(3):
        peer.order()
    wire = gateway.get("/wire", direction=direction, contains="|55=")["messages"]
    assert [message["note"] for message in wire] == ["dropped", "dropped", ""][: len(wire)] and len(wire) >= 2


def test_a_message_that_is_lost_spends_no_fault_on_its_bytes(gateway, peer):
    fault(gateway, "duplicate", times=1)
    fault(gateway, "drop", times=1)
    peer.order()
    peer.order()
    assert [(m[34], m.get(43)) for m in peer.drain()] == [("3", None), ("3", "Y")]


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4", "FIXT.1.1"])
def test_a_fill_is_matched_in_every_version(gateway, version):
    peer = gateway.logon(version=version)
    fault(gateway, "drop", match={"ExecType": "Fill"})
    gateway.house("sell", 100, "10.00")
    peer.order(without=[47])
    assert [m[150] for m in peer.drain()] == ["0"]


def logs_on(gateway, sender="BROKER1"):
    peer = gateway.connect(sender)
    peer.send("A", "98=0|108=30|141=Y")
    answer = peer.receive_raw()
    peer.close()
    return answer is not None


def test_logons_are_refused_so_many_times(gateway):
    fault(gateway, "refuse_logon", times=2, name="shut")
    assert [logs_on(gateway, name) for name in ("BROKER1", "OTHER", "BROKER1", "BROKER1")] == [0, 1, 0, 1]
    assert gateway.refusal() == "refused by the fault shut"


def test_logons_are_refused_for_so_long(gateway):
    fault(gateway, "refuse_logon", ms=2000)
    gateway.advance(1.9)
    assert not logs_on(gateway)
    gateway.advance(0.1)
    assert logs_on(gateway) and gateway.get("/faults")[0]["spent"]


def test_a_failover_drops_every_connection_in_place_of_its_message(gateway, peer):
    other = gateway.logon("BROKER2")
    fault(gateway, "failover", match={"ExecType": "New"})
    peer.order()
    peer.expect_closed()
    other.expect_closed()
    assert [order["status"] for order in gateway.get("/orders")] == ["cancelled"]


def test_removal_by_session_spares_the_others(gateway):
    for session in ("ONE", "TWO", "*"):
        fault(gateway, "drop", session=session)
        gateway.call("POST", "/scenarios", {"preset": "no-answer", "session": session})
    for kind in ("/faults", "/scenarios"):
        gateway.call("DELETE", kind, session="ONE")
        assert [each["session"] for each in gateway.get(kind)] == ["TWO", "*"]
