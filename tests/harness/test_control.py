"""The typed control calls, and a gateway used without the fixture."""

import re
import socket
import ssl
import threading
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import httpx
import pytest
import trustme

from tests.support import SECURITIES
from tickgate import harness
from tickgate.config.fault_spec import FaultSpec
from tickgate.config.scenario_spec import ScenarioSpec
from tickgate.harness import Gateway, GatewayError, SessionError
from tickgate.harness.trigger_arguments import FaultSettings, ScenarioSettings


def call_the_market(gateway):
    assert gateway.health().fix_port == gateway.fix_port
    assert gateway.set_security("BRK/A", "G2", tier=1).increment == "0.05"
    assert [each.symbol for each in gateway.securities("B", group="G2")] == ["BRK/A"]
    fine = gateway.set_security("ZXZZT", "none", tick="0.005", round_lot=40)
    assert (fine.increment, fine.round_lot) == ("0.005", 40)
    assert len(gateway.securities(offset=1, limit=2)) == 2
    quoted = gateway.quote("BRK/A", 10, None, bid_size=300, venue="NYSE")
    assert [(q.venue, q.bid, q.bid_size, q.ask) for q in quoted.quotes] == [("NYSE", "10.00", 300, None)]
    gateway.set_status("BRK/A", halted=True, lower_band=9, upper_band="11.00")
    gateway.set_status("BRK/A", lower_band=None)
    security = gateway.security("BRK/A")
    assert (security.halted, security.lower_band, security.upper_band) == (True, None, "11.00")
    moment = datetime(2016, 11, 1, 15, tzinfo=UTC)
    assert gateway.set_clock(moment).time == gateway.clock().time == moment


def call_the_feed(gateway):
    rows = gateway.set_feed(paused=True).applied
    assert gateway.step_feed(3).applied == gateway.feed().applied == rows + 3


def call_orders_and_trades(gateway, client):
    gateway.quote("ZVZZT", "9.00", "11.00")
    house = gateway.house_order("ZVZZT", "sell", 100, "10.50", displayed=False)
    order = client.buy("ZVZZT", 300, "10.00")
    assert gateway.fill(order, 100, "9.99").leaves == 200
    assert [each.order_id for each in gateway.book("ZVZZT").asks] == [house.order_id]
    assert [each.cl_ord_id for each in gateway.orders(session="BROKER1", open=True)] == [order.ClOrdID]
    (trade,) = gateway.trades(session="BROKER1")
    assert gateway.correct_trade(trade, "9.98").price == "9.98"
    assert gateway.break_trade(trade.trade_id).broken
    assert gateway.cancel(order, "By the desk").status == "cancelled"
    report = client.expect(order, ExecType="Cancelled", Text="By the desk")
    assert gateway.order(report).history[0].event == "accepted"
    assert "tickgate_orders_total 2" in gateway.metrics()


def call_sessions_and_faults(gateway):
    assert gateway.sessions("BRO") == [gateway.session("BROKER1")]
    assert gateway.refused_logons() == []
    assert [each.name for each in gateway.messages(direction="in", type="D").messages] == ["NewOrderSingle"]
    slow = gateway.add_fault("BROKER1", "latency", match={"MsgType": "ExecutionReport"}, ms=5, name="slow")
    assert (slow.match, gateway.fault("slow")) == ({35: "8"}, slow)
    other = gateway.add_fault("BROKER1", "duplicate")
    gateway.remove_fault("slow")
    assert gateway.faults() == [other]
    gateway.clear_faults()
    assert gateway.faults() == []
    trader = gateway.connect("STREAMED")
    trader.expect(trader.buy("ZXZZT", 1000, "1.00"), ExecType="New")
    assert gateway.start_stream("STREAMED", 1000, rate=0.01).sending
    assert gateway.stop_stream("STREAMED").sent == gateway.stream("STREAMED").sent == 1


def call_scenarios(gateway, client):
    assert "no-answer" in [each.name for each in gateway.scenario_presets()]
    slow = gateway.add_scenario("pending", "wait", {"do": "fill", "price": 9.5}, match={"Side": ["Buy", 2]})
    assert slow.match == {54: ["1", "2"]}
    pending = client.expect(client.buy("ZVZZT", 100, "10.00"), ExecType="A")
    assert gateway.scenario(slow.name).waiting == 1
    assert gateway.release(slow).waiting == 0
    assert gateway.order(pending).average_price == "9.50"
    other = gateway.add_scenario(preset="too-late-to-cancel", session="BROKER1")
    gateway.remove_scenario(slow)
    assert gateway.scenarios() == [other]
    gateway.clear_scenarios()
    assert gateway.scenarios() == []


def call_the_wire(gateway, client):
    assert gateway.send("BROKER1", "35=B", {148: "a|b"}).connected
    assert client.expect(MsgType="B").text(148) == "a|b"
    assert [each.direction for each in gateway.wire("BROKER1", contains="|35=B|")] == ["out"]
    assert "\x01148=a|b\x01" in gateway.wire_log()
    assert gateway.kill("BROKER1").locked_out
    assert not gateway.lift_lockout("BROKER1").locked_out


def call_books_chaos_and_failover(gateway, client):
    gateway.begin_chaos(3, rate=1, kinds=["rejects"])
    client.buy("ZAZZT", 100, "5.00")
    client.sync()
    assert [each["session"] for each in gateway.chaos()] == ["BROKER1"]
    gateway.end_chaos()
    assert gateway.reconcile("BROKER1", {"positions": {}}).agrees is False
    assert gateway.withdraw_quote("ZVZZT").quotes == []
    assert gateway.set_numbers("BROKER1", next_in=client.next_out).next_in == client.next_out
    gateway.reset(keep_sessions=True)
    assert (gateway.orders(), client.logged_on) == ([], True)
    assert gateway.failover().active_port == gateway.backup_port != gateway.fix_port


def call_the_day():
    listed = [{"symbol": "ACME", "auctions": True, "previous_close": "10.00"}]
    with Gateway.start(rulebook="bzx", day="2016-11-01T15:00", speed=0, securities=listed) as gateway:
        called = record_calls(gateway)
        client = gateway.connect()
        order = client.buy("ACME", 100, TimeInForce="7")
        client.sync()
        assert gateway.auction("ACME").imbalance == 100
        gateway.circuit_breaker(1)
        assert gateway.security("ACME").resumes_at == datetime(2016, 11, 1, 19, 15, tzinfo=UTC)
        gateway.set_clock("2016-11-01T15:30-04:00")
        assert gateway.script_auction("ACME", "10.03").scripted_price == "10.03"
        assert gateway.set_clock("2016-11-01T16:00-04:00", speed=2).speed == 2
        client.expect(order, LastPx="10.03")
        assert gateway.auction("ACME").last.shares == 100
    return called


def record_calls(gateway):
    called = []
    gateway._api.http.event_hooks["request"].append(
        lambda r: called.append(f"{r.method} {r.url.raw_path.decode()}")
    )
    return called


def test_every_route_of_the_api_has_a_method():
    with Gateway.start(feed={"source": "synthetic"}, backup_port=0) as gateway:
        called = record_calls(gateway)
        client = gateway.connect()
        call_the_feed(gateway)
        call_the_market(gateway)
        call_orders_and_trades(gateway, client)
        call_sessions_and_faults(gateway)
        call_scenarios(gateway, client)
        call_the_wire(gateway, client)
        call_books_chaos_and_failover(gateway, client)
        paths = httpx.get(f"{gateway.url}/openapi.json", trust_env=False).json()["paths"]
    called += call_the_day()
    routes = [f"{method.upper()} {path}" for path, methods in paths.items() for method in methods]
    patterns = [re.sub(r"\{\w+\}", "[^/]+", route) + r"(\?.*)?" for route in routes]
    assert len(routes) > 25
    assert [each for each in patterns if not any(re.fullmatch(each, call) for call in called)] == []

    assert not client.logged_on
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((gateway.host, gateway.fix_port))
    with pytest.raises(GatewayError, match="has been closed"):
        gateway.health()


def test_every_setting_of_a_fault_or_a_scenario_is_typed():
    assert {*ScenarioSettings.__annotations__, "match"} == set(ScenarioSpec.model_fields)
    assert {*FaultSettings.__annotations__, "session", "type", "match"} == set(FaultSpec.model_fields)


def test_a_test_waits_for_a_program_that_is_yet_to_start(tickgate):
    def program():
        client = tickgate.connect("OMS", version="4.4")
        client.buy("ZVZZT", 100, "9.00")
        client.replace(client.buy("ZVZZT", 200, "10.00"), 300)

    thread = threading.Thread(target=program)
    thread.start()
    assert tickgate.wait_for_logon("OMS", timeout=30).fix_version == "FIX.4.4"
    order = tickgate.wait_for_message("OMS", MsgType="D", Price=10, OrderCapacity="Agency", timeout=30)
    replace = tickgate.wait_for_message("OMS", order, timeout=30)
    thread.join()
    assert (replace.OrderQty, tickgate.fill(replace, 50).leaves) == ("300", 250)
    assert tickgate.cancel(cl_ord_id=order.ClOrdID, session="OMS").filled == 50
    assert tickgate.order(tickgate.wait_for_message("OMS")).limit_price == "9.00"
    with pytest.raises(AssertionError, match="There is no unread message"):
        tickgate.wait_for_message("OMS", timeout=0)


def test_a_wait_that_fails_shows_the_near_miss(tickgate):
    client = tickgate.connect()
    client.expect(client.buy("ZVZZT", 100, "10.00"))
    with pytest.raises(
        AssertionError, match=r"none came from BROKER1(?s:.*)\(44\): expected 10.05, got 10.00"
    ):
        tickgate.wait_for_message("BROKER1", Symbol="ZVZZT", Price="10.05", timeout=0.01)
    tickgate.reset(keep_sessions=True)
    with pytest.raises(AssertionError, match="There is no unread message"):
        tickgate.wait_for_message("BROKER1", Symbol="ZVZZT", timeout=0)
    with pytest.raises(SessionError):
        tickgate.connect("OMS", target="NYSE")
    with pytest.raises(AssertionError, match=r"expected OMS to log on.*\nRefused Logon of OMS: TargetCompID"):
        tickgate.wait_for_logon("OMS", timeout=0.01)


def test_the_audits_errors_fail_one_assertion_and_its_notes_do_not(tickgate):
    sound, flawed = tickgate.connect(), tickgate.connect()
    sound.expect(sound.buy("ZVZZT", 100, "10.00", Rule80A=None))
    flawed.cancel(flawed.buy("ZVZZT", 100, "10.00"), Side="Sell")
    flawed.sync()
    assert tickgate.session("BROKER1").findings
    tickgate.assert_no_errors("BROKER1")
    with pytest.raises(AssertionError, match=r"Finding for BROKER2: .*Side\(54\)"):
        tickgate.assert_no_errors()


def test_a_refused_call_raises_with_the_field_and_the_status(tickgate):
    with pytest.raises(GatewayError, match=r"PUT /quotes/ZCZZT: .*0\.05") as raised:
        tickgate.quote("ZCZZT", "10.01", "10.05")
    assert raised.value.status == 422
    with pytest.raises(GatewayError, match=r"symbol: \.\. is not listed"):
        tickgate.book("..")


def test_a_running_gateway_with_a_token_is_left_running(serve, monkeypatch):
    server = serve(SECURITIES, "--rulebook", "byx", environment={"TICKGATE_TOKEN": "s3cret"})
    with Gateway(server.url, token="wrong") as gateway, pytest.raises(GatewayError) as raised:
        gateway.reset()
    assert raised.value.status == 401
    monkeypatch.setenv("TICKGATE_TOKEN", "s3cret")
    with Gateway(f"127.0.0.1:{server.http_port}") as gateway, gateway.connect() as client:
        assert (gateway.comp_id, gateway.http_port) == ("BYXX", server.http_port)
        gateway.quote("ZCZZT", "10.00", "10.05")
        client.expect(client.buy("ZCZZT", 100), LastPx="10.05")
    assert server.get("/health")["resets"] == 0
    server.stop()
    with pytest.raises(GatewayError, match="no answer from the control API"):
        Gateway(server.url)


def test_settings_in_python_with_paths_from_the_current_folder(tmp_path, monkeypatch):
    authority = trustme.CA()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "gateway.pem")
    tls = ssl.create_default_context()
    authority.configure_trust(tls)
    (tmp_path / "list.csv").write_text("symbol,group\nABC,G1\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TICKGATE_RULEBOOK", "bzx")  # Meant for some other gateway.
    password = 'a "quoted" \\ word'
    with Gateway.start(
        securities_file=Path("list.csv"),
        refill_quotes=True,
        tls={"certificate": "gateway.pem", "key": "gateway.pem"},
        sessions=[{"sender": "DESK", "password": password}],
    ) as gateway:
        assert (gateway.rulebook, [each.symbol for each in gateway.securities()]) == ("edga", ["ABC"])
        with pytest.raises(SessionError, match="Password"):
            gateway.connect("DESK", tls=tls, password="guess")
        client = gateway.connect("DESK", tls=tls, password=password)
        gateway.quote("ABC", "10.00", "10.05")
        for _ in range(2):
            client.expect(client.buy("ABC", 100), OrdStatus="Filled")
        assert "DESK" in gateway.log()


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"rulebok": "byx"}, "did you mean rulebook"),
        ({"config": "venue.toml", "sessions": []}, "sessions is a table: put it in venue.toml"),
        ({"config": "missing.toml"}, "did not start: .*missing.toml"),
    ],
)
def test_a_gateway_that_cannot_start_says_why(settings, error):
    with pytest.raises(GatewayError, match=error):
        Gateway.start(**settings)


def test_the_public_surface_is_what_the_manual_declares():
    manual = (Path(__file__).parents[2] / "docs" / "pytest.md").read_text()
    classes = [getattr(harness, name) for name in harness.__all__]
    ours = [base for each in classes for base in each.__mro__ if base.__module__.startswith("tickgate.")]
    names = {*harness.__all__, *(name for base in ours for name in vars(base) if not name.startswith("_"))}
    assert [name for name in sorted(names) if not re.search(rf"`(\w+\.)?{name}\b", manual)] == []


def test_books_that_differ_fail_with_the_reports_behind_them(tickgate):
    client = tickgate.connect()
    order = client.sell("ZVZZT", 100, "10.00")
    tickgate.fill(order, 41, "10.005")
    booked = {"ref": order.ClOrdID, "working": 59, "value": Decimal("410.205")}
    tickgate.assert_books("BROKER1", {"orders": [booked], "positions": {"ZVZZT": -41}})
    with pytest.raises(AssertionError, match=r"(?s)ZVZZT, position: your books have 41.*\|32=41\|"):
        tickgate.assert_books("BROKER1", {"positions": {"ZVZZT": 41}})


@pytest.mark.tickgate(venues=["edga", "byx"], dialect="standard")
def test_a_client_chooses_its_venue(tickgate):
    orders = [tickgate.connect("FIRM", target=venue).buy("ZVZZT", 100, "9.00") for venue in tickgate.venues]
    assert [tickgate.order(order).session for order in orders] == ["FIRM", "FIRM@BYXX"]
    assert tickgate.session("FIRM@BYXX").dialect == "standard"
    assert len(tickgate.book("ZVZZT", venue="BYXX").bids) == 1
