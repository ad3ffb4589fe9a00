"""The routes with which a test waits for its own program, acts on it, and sees what crossed the wire."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.gateway.api.support import detail
from tests.support import PATIENCE


@pytest.mark.parametrize("place", [{"after": 0}, {}])
def test_a_request_waits_for_a_message_from_a_session_that_is_yet_to_come(server, place):
    gateway = server
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(gateway.get, "/messages", session="LATE", type="D", wait=PATIENCE, **place)
        other = gateway.logon("OTHER")
        other.order()
        other.drain()
        assert gateway.get("/messages", session="LATE", wait=0.05)["messages"] == []
        assert not waiting.done()
        gateway.logon("LATE").order("11=mine")
        page = waiting.result()
    [message] = page["messages"]
    assert "|11=mine|" in message["raw"]
    assert gateway.get("/messages", type="D", after=page["end"])["messages"] == []


def test_an_order_is_named_by_its_cl_ord_id(gateway):
    first, second = gateway.logon(), gateway.logon("BROKER2")
    first.order("11=same")
    second.order("11=same")
    second.send("G", "11=new|41=same|38=50")
    first.drain(), second.drain()
    assert detail(gateway, 422, "GET", "/orders/-?cl_ord_id=same").startswith("session:")
    assert gateway.get("/orders/-", cl_ord_id="new")["session"] == "BROKER2"
    gateway.call("POST", "/orders/-/fill", session="BROKER2", cl_ord_id="same")
    second.expect("150=2|11=new|32=50")
    gateway.call("POST", "/orders/-/cancel", session="BROKER1", cl_ord_id="same")
    first.expect("150=4|11=same")
    assert "already filled" in detail(gateway, 409, "POST", "/orders/-/cancel?cl_ord_id=new")
    assert detail(gateway, 404, "GET", "/orders/-?session=BROKER1&cl_ord_id=new").startswith("cl_ord_id:")


def test_any_message_is_sent_with_a_proper_header_and_is_resent(gateway, version):
    peer = gateway.logon(version=version)
    pasted = "8=FIX.4.0|9=1|35=B|34=77|49=X|148=Hello|97=Y|33=1|58=a=b|10=000|\n"
    assert gateway.call("POST", "/sessions/BROKER1/send", {"message": pasted}) == {
        "seq_num": 2,
        "connected": True,
    }
    peer.expect(f"8={version}|35=B|34=2|49=EDGA|56=BROKER1|148=Hello|58=a=b")
    assert [tag for tag, _ in peer.pairs] == [8, 9, 35, 49, 56, 34, 52, 97, 148, 33, 58, 10]
    peer.send("2", "7=2|16=0")
    peer.expect("35=B|34=2|43=Y")


def test_a_message_for_an_absent_client_waits_for_its_resend_request(gateway):
    gateway.logon().logout()
    assert not gateway.call("POST", "/sessions/BROKER1/send", {"message": "35=B\x01148=a|b"})["connected"]
    peer = gateway.connect(next_out=3)
    assert peer.logon()[34] == "4"
    peer.send("2", "7=3|16=3")
    assert peer.expect("35=B|34=3")[148] == "a|b"


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ("148=Hello", "MsgType(35)"),
        ("35=B|Hello", "'Hello' is not a field"),
        ("35=B|Hedline=Hello", "Hedline"),
    ],
)
def test_a_message_that_cannot_be_framed_is_refused_and_takes_no_number(gateway, message, cause):
    gateway.logon()
    assert cause in detail(gateway, 422, "POST", "/sessions/BROKER1/send", {"message": message})
    assert gateway.get("/sessions/BROKER1")["next_out"] == 2


def test_the_wire_log_is_filtered_paged_and_exported(gateway):
    peer = gateway.logon(extra="554=hunter2")
    gateway.logon("BROKER2")
    gateway.call("POST", "/faults", {"session": "BROKER1", "type": "drop", "match": {"35": "8"}, "times": 1})
    peer.order("1=caf\xe9")
    peer.send("2", "7=2|16=2")
    peer.expect("35=8|43=Y")

    def wire(**query):
        return gateway.get("/wire", session="BROKER1", **query)["messages"]

    messages = wire()
    assert [(m["direction"], m["raw"].split("|")[2], m["note"]) for m in messages] == [
        ("in", "35=A", ""),
        ("out", "35=A", ""),
        ("in", "35=D", ""),
        ("out", "35=8", "dropped"),
        ("in", "35=2", ""),
        ("out", "35=8", ""),
    ]
    assert "hunter2" not in str(messages)
    assert wire(limit=2) == wire(after=messages[3]["id"]) == messages[4:]
    assert wire(cl_ord_id="o1", direction="out", contains="|43=Y|") == wire(type="8", limit=1) == messages[5:]
    assert wire(before=messages[2]["id"]) == messages[:2]
    assert wire(cl_ord_id="O1", any_case=True, decode=True)[0]["name"] == "NewOrderSingle"
    assert wire(after=gateway.get("/wire")["end"]) == []
    lines = gateway.http.get("/wire?session=BROKER1&format=log").content.splitlines()
    crossed = [m["raw"].replace("|", "\x01").encode("latin-1") for m in messages if not m["note"]]
    assert [line.partition(b" : ")[2] for line in lines] == crossed
