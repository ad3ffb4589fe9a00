"""The FIX clients, against the plugin's own gateway."""

import asyncio
import re
import socket
from decimal import Decimal

import pytest
import simplefix

from tickgate.harness import AsyncFixClient, FixClient, SessionError


@pytest.fixture
def client(tickgate):
    tickgate.quote("ZCZZT", "10.00", "10.10")
    return tickgate.connect()


def failure(client, *wanted, **fields):
    client.sync()
    with pytest.raises(AssertionError) as raised:
        client.expect(*wanted, timeout=0, **fields)
    return str(raised.value).splitlines()


@pytest.mark.tickgate(session_defaults={"strict": True})
def test_an_orders_life_on_a_strict_session(tickgate, version):
    client = tickgate.connect(version=version)
    order = client.buy("ZCZZT", 300, 10.05, Account="FUND-7")
    acknowledgement = client.expect(order, ExecType="New", Account="FUND-7")
    assert isinstance(acknowledgement, simplefix.FixMessage)
    assert acknowledgement.BeginString == version

    tickgate.house_order("ZCZZT", "sell", 100, "10.05")
    fill = client.expect(order, OrdStatus="Partially filled", LastShares=100, LastPx=Decimal("10.050"))
    assert (fill.LastPx, fill.text(151), fill.text("CumQty"), fill.Text) == ("10.05", "200", "100", None)

    client.replace(order, price="10.00")
    client.replace(acknowledgement, 500)
    client.expect(order, ExecType="Replaced", Price=10, OrderQty=500, LeavesQty=400)
    client.cancel(order.ClOrdID)
    client.expect(order, ExecType="Canceled", Text="U: ")
    assert client.drain() == []
    assert tickgate.session("BROKER1").findings == []


def test_a_refused_replace_leaves_the_order_its_name(client):
    order = client.sell("ZCZZT", 100, "10.20")
    client.replace(order, price="10.21")
    client.expect(order, MsgType="OrderCancelReject", Text=re.compile(r"multiple of \$0\.05"))
    assert client.cancel(order).OrigClOrdID == order.ClOrdID
    client.expect(order, ExecType="Cancelled", Price="10.20")


@pytest.mark.parametrize(
    ("price", "fields", "order_type"),
    [
        (None, {}, "1"),
        ("9.00", {}, "2"),
        (None, {"StopPx": 11}, "3"),
        (11, {"tags": {99: 11}}, "4"),
        (None, {"ExecInst": "MidPoint Peg"}, "P"),
        ("9.00", {"tags": "18=R|40=2"}, "2"),
    ],
)
def test_the_order_type_follows_from_the_fields(client, price, fields, order_type):
    client.expect(client.buy("ZCZZT", 100, price, **fields), ExecType="New", OrdType=order_type)


def test_a_suffix_and_a_short_sale(tickgate, client):
    tickgate.set_security("GEF B", "C")
    order = client.sell("GEF B", 100, "50.01", Side="Sell short")
    client.expect(order, "55=GEF|65=B|54=5|150=0")


@pytest.mark.parametrize("separator", ["|", "\x01", "^A", " "])
def test_raw_text_with_any_separator(client, separator):
    client.send(separator.join(["35=V", "262=my depth", "263=0", "146=1", "55=ZCZZT"]))
    client.expect(MsgType="W", MDReqID="my depth")


def test_a_session_reject_is_about_its_order(client):
    first, second = client.buy("ZCZZT", 100, "1e2"), client.buy("ZCZZT", 100, TransactTime=None)
    assert client.expect(second, MsgType="Reject").RefTagID == "60"
    assert client.expect(first, MsgType="Reject").RefTagID == "44"


def test_expect_shows_the_nearest_message_and_the_tags_that_differ(client):
    order = client.buy("ZCZZT", 100)
    client.buy("ZCZZT", 100, "9.00")
    lines = failure(client, order, OrdStatus="Filled", LastPx="10.05", TradeLiquidityIndicator="Routed")
    assert lines[:3] == [
        "expected ClOrdID(11)=order-1 OrdStatus(39)=2 (Filled) LastPx(31)=10.05 "
        "TradeLiquidityIndicator(9730)=X (Routed), but none came in 0 s",
        "The nearest of 3 unread differs in:",
        "  LastPx(31): expected 10.05, got 10.10",
    ]
    assert re.match(r"It is ExecutionReport .*ExecType\(150\)=2 \(Fill\)", lines[3])


def test_a_failed_expect_gives_the_reason_for_a_reject(client):
    order = client.buy("ZCZZT", 100, "10.01")
    assert "must be a multiple of $0.05" in failure(client, order, ExecType="New")[-1]


def test_a_message_is_read_once_and_takes_its_orders_earlier_reports_with_it(client):
    resting, filled = client.buy("ZCZZT", 100, "9.00"), client.buy("ZCZZT", 100)
    client.expect(filled, OrdStatus="Filled")
    assert "  ClOrdID(11): expected order-2, got order-1" in failure(client, filled)
    client.expect(resting, LastPx=None)
    assert failure(client)[-1] == "There is no unread message."


def test_expect_does_not_wait_on_a_session_that_is_over(tickgate, client):
    tickgate.add_fault("BROKER1", "logout", text="closing early")
    with pytest.raises(AssertionError, match=r"the gateway logged it out: .*closing early"):
        client.expect(ExecType="New", timeout=3600)
    with pytest.raises(SessionError, match="BROKER1 is not logged on"):
        client.buy("ZCZZT", 100)


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"time_in_force": "IOC"}, "did you mean TimeInForce"),
        ({"tags": "IOC"}, "write tag=value"),
        ({"Account": "a\x0138=5"}, r"Account\(1\) holds SOH"),
    ],
)
def test_a_bad_field_sends_nothing(client, fields, error):
    with pytest.raises(ValueError, match=error):
        client.buy("ZCZZT", 100, **fields)
    assert (client.next_out, client.drain()) == (2, [])


@pytest.mark.parametrize(
    ("fault", "settings"),
    [
        ("drop", {"match": {"ExecType": "New"}}),
        ("drop", {"match": "35=D", "direction": "in"}),
        ("bad_checksum", {"match": "35=8"}),
        ("duplicate", {"match": "39=2"}),
        ("fragment", {"match": "35=8", "size": 7, "ms": 0}),
        ("resend_request", {"match": "39=2"}),
    ],
)
def test_each_report_arrives_once_and_in_order_through_a_fault(tickgate, client, fault, settings):
    name = tickgate.add_fault("BROKER1", fault, times=1, **settings).name
    client.buy("ZCZZT", 100)
    client.buy("ZCZZT", 100, "9.00")
    reports = [(report.ClOrdID, report.OrdStatus) for report in client.drain()]
    assert reports == [("order-1", "0"), ("order-1", "2"), ("order-2", "0")]
    assert tickgate.fault(name).fired == 1


def test_a_lost_last_report_is_recovered_by_a_sync(tickgate, client):
    tickgate.add_fault("BROKER1", "drop", match={"OrdStatus": "Filled"}, times=1)
    order = client.buy("ZCZZT", 100)
    client.sync()
    client.expect(order, OrdStatus="Filled", PossDupFlag=True, timeout=0)


def test_a_reconnect_collects_the_reports_that_waited(tickgate, client):
    order = client.buy("ZCZZT", 100, "9.00")
    client.expect(order)
    client.disconnect()
    client.logon()
    client.expect(order, ExecType="Cancelled", PossDupFlag=True)


def test_a_client_can_log_on_again_after_a_reset(tickgate, client):
    client.sync()
    tickgate.reset()
    with pytest.raises(SessionError, match="the gateway was reset"):
        client.sync()
    client.logon()
    client.expect(client.buy("ZCZZT", 100, "9.00"), ExecType="New", MsgSeqNum=2)


def test_too_low_a_number_in_either_direction_ends_the_session(tickgate, client):
    client.next_in += 5
    client.buy("ZCZZT", 100)
    with pytest.raises(AssertionError, match="MsgSeqNum too low, expecting 7 but received 2"):
        client.expect()
    other = tickgate.connect()
    other.next_out = 1
    other.send(MsgType="Heartbeat")
    other.expect(MsgType="Logout", Text="too low")


def test_bytes_go_past_the_session(tickgate, client):
    client.send_bytes(b"8=FIX.4.2\x019=5\x0135=0\x0110=000\x01")
    client.sync()
    assert [finding.kind for finding in tickgate.session("BROKER1").findings] == ["garbled"]


def test_a_refused_logon_says_why(tickgate, client):
    with pytest.raises(SessionError, match=r"TargetCompID\(56\) is 'BYXX', expected EDGA"):
        tickgate.connect(target="BYXX")
    with pytest.raises(SessionError, match="closed with no answer to its Logon"):
        FixClient(port=tickgate.fix_port, sender="BROKER1").logon()
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(SessionError, match="nothing is listening there"):
            FixClient(port=unused.getsockname()[1]).logon()


def test_a_password_is_never_shown(tickgate):
    client = tickgate.connect(password="open-sesame")
    logon = client.send("35=A|98=0|108=30|554=open-sesame")
    assert "open-sesame" not in f"{client!r} {logon} {logon!r}"


async def test_async_clients_trade_with_each_other(tickgate):
    buyer = await tickgate.connect_async()
    async with AsyncFixClient(port=tickgate.fix_port, sender="SELLER", version="4.4") as seller:
        waiting = asyncio.create_task(buyer.expect(OrdStatus="Filled"))
        order = await buyer.buy("ZVZZT", 200, "10.01")
        await buyer.replace(order, 100)
        await buyer.sync()
        await seller.expect(await seller.sell("ZVZZT", 100, "10.00"), ExecType="Trade", LastQty=100)
        assert (await waiting).LastPx == "10.01"
        await buyer.expect(await buyer.cancel(order), CxlRejReason="Too late")
    assert (seller.logged_on, tickgate.session("SELLER").state) == (False, "disconnected")


async def test_a_cancelled_expect_takes_no_message(tickgate):
    client = await tickgate.connect_async()
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(client.expect(), 0.01)
    await client.expect(await client.buy("ZVZZT", 100, "10.00"), ExecType="New")
