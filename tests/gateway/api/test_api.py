"""The control API, and who may call it."""

from contextlib import nullcontext

import pytest
from fastapi import HTTPException, Request, Response

from tests.gateway.api.support import detail
from tests.support import SECURITIES, run, stamp
from tickgate.gateway.api.search import IdSearch


def test_health_and_description(gateway):
    assert gateway.get("/health").items() >= {"status": "ok", "rulebook": "edga", "comp_id": "EDGA"}.items()
    assert "/quotes/{symbol}" in gateway.get("/openapi.json")["paths"]


@pytest.mark.parametrize(
    ("status", "method", "path", "body", "named"),
    [
        (422, "PUT", "/quotes/ZCZZT", {"bid": "10.01", "ask": "10.05"}, "bid"),
        (422, "PUT", "/quotes/ZCZZT", {"bid": "10.00", "ask": "NaN"}, "ask"),
        (422, "PUT", "/quotes/ZCZZT", {"bid": "10.00", "bid_size": -1}, "bid_size"),
        (422, "PUT", "/quotes/ZCZZT", {"bdi": "10.00"}, "bdi"),
        (422, "PUT", "/quotes/ZCZZT", {"bid": "10.00", "venue": "a\x01b"}, "venue"),
        (404, "PUT", "/quotes/NOPE", {"bid": "10.00"}, "symbol"),
        (422, "PUT", "/securities/NEW", {"group": "G4"}, "group"),
        (422, "PATCH", "/status/ZCZZT", {"halted": True, "lower_band": 11, "upper_band": 9}, "band"),
        (422, "PUT", "/clock", {"time": "2016-11-01T09:30:00"}, "time"),
        (422, "PUT", "/clock", {"time": "9999-11-01T09:30:00Z"}, "time"),
        (422, "POST", "/orders", {"symbol": "ZCZZT", "side": "buy", "quantity": 1, "price": 10.01}, "price"),
        (422, "POST", "/orders", {"symbol": "ZCZZT", "side": "hold", "quantity": 1, "price": 10}, "side"),
        (404, "POST", "/orders/7/cancel", None, "order_id"),
        (404, "GET", "/orders/abc", None, "order_id"),
        (404, "POST", "/trades/7/break", None, "trade_id"),
        (404, "GET", "/books/NOPE", None, "symbol"),
        (422, "GET", "/orders?limit=0", None, "limit"),
        (409, "POST", "/feed/step", None, "no feed"),
        (422, "PUT", "/securities/ZCZZT", {"group": "G3", "tick": "0.005"}, "tick"),
        (422, "PUT", "/securities/NEW", {"group": "none", "tick": "0.003"}, "tick"),
        (422, "PUT", "/securities/NEW", {"group": "none", "round_lot": 0}, "round_lot"),
        (422, "GET", "/orders/-", None, "cl_ord_id"),
        (404, "POST", "/orders/-/fill?session=NOBODY&cl_ord_id=a", None, "session"),
        (404, "POST", "/sessions/NOBODY/send", {"message": "35=B"}, "session"),
        (422, "POST", "/reset?session=BROKER1", None, "session: this call has no such"),
        (422, "DELETE", "/scenarios?sesion=A", None, "did you mean session"),
        (422, "DELETE", "/faults?session=", None, "session: it is empty"),
        (422, "GET", "/books/ZVZZT?venue=BYXX", None, "venue: BYXX has no book here; the venues are EDGA"),
        (422, "PUT", "/securities/NEW", {"group": "C", "tier": True}, "tier"),
        (404, "DELETE", "/quotes/ZVZZT?venue=ARKA", None, "ARKA does not quote ZVZZT"),
        (422, "GET", "/messages?wait=nan", None, "wait"),
        (422, "GET", "/messages?wait=1&before=9", None, "wait"),
    ],
)
def test_a_bad_request_names_its_field_and_changes_nothing(gateway, status, method, path, body, named):
    before = [gateway.get(route) for route in ("/securities", "/orders")]
    assert named in detail(gateway, status, method, path, body)
    assert [gateway.get(route) for route in ("/securities", "/orders")] == before


def test_a_body_is_json_whatever_it_is_called(gateway):
    form = {"content-type": "application/x-www-form-urlencoded"}
    assert (
        gateway.http.put("/quotes/ZCZZT", content='{"bid": 10}', headers=form).json()["nbbo"]["bid"]
        == "10.00"
    )
    assert "body" in detail(gateway, 422, "PUT", "/quotes/ZCZZT", content="{")
    assert "body" in detail(gateway, 400, "PUT", "/quotes/ZCZZT", content=b'{"venue": "\xff"}')
    assert "65,536" in detail(gateway, 413, "PUT", "/quotes/ZCZZT", content=b" " * 80_000)


def test_the_book_and_an_orders_story(gateway):
    gateway.quote("ZCZZT", "10.00", "10.10")
    hidden = gateway.house("buy", 100, "10.00", "ZCZZT", displayed=False)
    seller = gateway.house("sell", 100, "10.00", "ZCZZT", time_in_force="ioc")
    [entry] = gateway.get("/books/ZCZZT")["bids"]
    assert (entry["order_id"], entry["ranked_price"], entry["display_price"]) == (hidden, "10.00", None)
    history = gateway.get(f"/orders/{seller}")["history"]
    assert [step["event"] for step in history] == ["accepted", "noted", "cancelled"]
    assert history[1]["rule"] == "EDGA Rule 11.21(a)(6)(D)"
    assert history[1]["nbbo"] == {"bid": "10.00", "ask": "10.10"}


def test_a_security_keeps_its_tick_and_round_lot_until_they_are_changed(gateway):
    def put(**body):
        view = gateway.call("PUT", "/securities/NEW", body)
        return view["tick"], view["increment"], view["round_lot"]

    assert put(group="none") == (None, "0.01", 100)
    assert put(group="none", tick="0.005", round_lot=10) == put(group="C") == ("0.005", "0.005", 10)
    gateway.house("buy", 10, "10.005", "NEW")
    assert gateway.get("/books/NEW")["nbbo"]["bid"] == "10.005"
    assert put(group="C", tick=None) == (None, "0.01", 10)
    put(group="C", tick="0.005")
    assert put(group="G1") == (None, "0.05", 10)


def test_orders_and_trades_are_filtered_and_paged(gateway):
    peer = gateway.logon()
    for _ in range(5):
        peer.order()
    peer.send("G", "11=renamed|41=o5|38=50")
    peer.drain()
    gateway.house("sell", 300, "10.00")

    def found(path, key, **query):
        return [item[key] for item in gateway.get(path, **query)]

    assert found("/orders", "order_id", session="BROKER1", open=True) == ["5", "4"]
    assert found("/orders", "order_id", limit=2, before=4) == ["3", "2"]
    assert found("/orders", "cl_ord_id", cl_ord_id="o5") == ["renamed"]
    assert found("/orders", "order_id", session="BROKER1", status="filled") == ["3", "2", "1"]
    assert found("/orders", "order_id", symbol="ZCZZT") == []
    assert found("/trades", "buy_order_id", limit=2) == ["3", "2"]
    assert found("/trades", "trade_id", before=2) == found("/trades", "trade_id", order_id=1) == ["1"]
    assert found("/trades", "trade_id", session="NOBODY") == []


@pytest.mark.parametrize(("route", "key"), [("/orders", "order_id"), ("/trades", "trade_id")])
def test_a_search_may_be_held_within_the_latest_ids(gateway, route, key):
    for symbol in ("ZCZZT", "ZVZZT", "ZVZZT", "ZVZZT"):
        gateway.call("POST", f"/orders/{gateway.house('buy', 100, '10.00', symbol)}/fill")

    def search(**query):
        answer = gateway.http.get(route, params=query)
        return [item[key] for item in answer.json()], answer.headers.get("Resume-Before")

    assert search(symbol="ZCZZT", within=3) == ([], "2")
    assert search(symbol="ZCZZT", within=3, before=2) == search(symbol="ZCZZT") == (["1"], None)
    assert search(within=2) == (["4", "3"], "3")
    assert search(within=2, limit=2) == (["4", "3"], None)


@pytest.mark.parametrize(("event", "ends"), [("http.disconnect", True), ("http.request", False)])
async def test_a_search_ends_when_its_caller_leaves(event, ends):
    async def receive():
        return {"type": event}

    looked_at, items = [], {number: number for number in range(1, 20_000)}
    search = IdSearch(Request({"type": "http"}, receive), Response(), None, None, 1)
    with pytest.raises(HTTPException) if ends else nullcontext():
        await search.newest(items, 20_000, looked_at.append, str)
    assert (1 not in looked_at) == ends


def test_messages_are_decoded_filtered_and_paged(gateway):
    peer = gateway.logon()
    gateway.logon("BROKER2")
    peer.socket.sendall(b"".join(peer.encode("D", peer.order_body("1=" + "x" * 60)) for _ in range(5000)))
    peer.drain()
    [ack] = gateway.get("/messages", cl_ord_id="o7", direction="out")["messages"]
    assert (ack["session"], ack["name"]) == ("BROKER1", "ExecutionReport")
    assert {"tag": 54, "name": "Side", "value": "1", "meaning": "Buy"} in ack["fields"]
    assert [m["type"] for m in gateway.get("/messages", session="BROKER2")["messages"]] == ["A", "A"]
    assert gateway.get("/messages", session="NOBODY")["messages"] == []

    def walk(direction, cursor):
        query = {"type": "D", "contains": "0|21=", "limit": 70}
        while (page := gateway.get("/messages", **query, **{direction: cursor}))["messages"]:
            cursor = page["cursor"]
            yield from (message["fields"][7]["value"] for message in page["messages"])

    every_tenth = [f"o{n}" for n in range(10, 5001, 10)]
    assert list(walk("after", 0)) == every_tenth
    assert list(walk("before", 1 << 50)) == every_tenth[::-1]

    near = gateway.get("/messages", cl_ord_id="o5000", after=0, within_mb=1)
    rest = gateway.get("/messages", cl_ord_id="o5000", after=near["cursor"], within_mb=10)
    assert [(len(page["messages"]), page["cut_short"]) for page in (near, rest)] == [(0, True), (2, False)]


def test_a_reset_gives_the_same_answers_again(gateway):
    def play():
        gateway.call("PUT", "/securities/NEW", {"group": "Test Group 1"})
        gateway.call("PUT", "/clock", {"time": "2016-11-01T10:00:00-04:00"})
        gateway.house("sell", 100, "10.00", "NEW")
        peer = gateway.logon()
        peer.order("55=NEW|38=150")
        return peer, [{tag: m[tag] for tag in m.keys() - {10, 52}} for m in peer.drain()]

    peer, first = play()
    gateway.call("POST", "/reset")
    peer.expect_closed()
    assert (len(gateway.get("/securities")), gateway.get("/clock")["mode"]) == (5, "default")
    assert gateway.get("/messages")["messages"] == gateway.get("/orders") == []
    assert play()[1] == first
    assert first[0][60] == "20161101-14:00:00.000"


def test_a_reset_may_keep_sessions(gateway):
    peer = gateway.logon()
    gateway.quote("ZVZZT", "9.00", "11.00")
    peer.order()
    first = peer.expect("150=0")
    gateway.call("POST", "/faults", {"session": "BROKER1", "type": "reject_order"})
    gateway.call("POST", "/reset", {"keep_sessions": True})
    cancel = peer.expect("34=3|150=4|11=o1", "reset")
    assert gateway.get("/books/ZVZZT")["nbbo"] == {"bid": None, "ask": None}
    peer.order()
    second = peer.expect("34=4|150=0|37=2")
    assert int(first[17]) < int(cancel[17]) < int(second[17])


def test_the_clock_moves_only_forward_and_midnight_starts_a_day(gateway):
    peer = gateway.logon()
    gateway.call("PUT", "/clock", {"time": "2016-11-01T10:00:00-04:00"})
    peer.order()
    assert abs(int(peer.expect("150=0")[52][:8]) - int(stamp()[:8])) <= 1
    assert "forward" in detail(gateway, 422, "PUT", "/clock", {"time": "2016-11-01T09:59:59-04:00"})
    gateway.call("PUT", "/clock", {"time": "2016-11-02T10:00:00-04:00"})
    peer.expect("150=C|60=20161101-20:00:00.000")
    peer.expect("35=5", "trading day")
    peer.expect_closed()
    assert gateway.connect().logon()[34] == "1"


def test_an_operator_cancels_an_order(gateway):
    peer = gateway.logon()
    peer.order()
    order_id = peer.expect("150=0")[37]
    gateway.call("POST", f"/orders/{order_id}/cancel", {"text": "no\x0158=forged \u20ac"})
    peer.expect("150=4|11=o1|58=A: no?58=forged ?", absent=[41])
    assert "already cancelled" in detail(gateway, 409, "POST", f"/orders/{order_id}/fill")


def test_a_trade_is_broken_only_once(gateway):
    gateway.call("POST", f"/orders/{gateway.house('buy', 100, '10.00')}/fill")
    assert gateway.call("POST", "/trades/1/break")["broken"]
    assert detail(gateway, 422, "POST", "/trades/1/break").startswith("trade_id: ")


def test_metrics(gateway):
    peer = gateway.logon()
    for changes in ("38=300", "54=2", "55=NOPE"):
        peer.order(changes)
    peer.drain()
    lines = gateway.http.get("/metrics").text.splitlines()
    assert {
        "tickgate_orders_total 2.0",
        "tickgate_fills_total 2.0",
        'tickgate_rejects_total{reason="unknown_symbol"} 1.0',
        "tickgate_sessions 1.0",
        'tickgate_backlog_bytes{session="BROKER1"} 0.0',
        'tickgate_book_orders{symbol="ZVZZT"} 1.0',
        "tickgate_feed_lag_seconds 0.0",
    } <= set(lines)
    assert (
        float(next(line for line in lines if line.startswith("tickgate_turn_seconds_count")).split()[1]) > 0
    )


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Origin", "https://shop.example"),
        ("Origin", "null"),
        ("Origin", "http://127.0.0.1:1"),
        ("Host", "shop.example"),
    ],
)
def test_other_sites_are_refused(gateway, header, value):
    assert header in detail(gateway, 403, "POST", "/reset", headers={header: value})


def test_the_gateways_own_origin_is_not(gateway):
    local = "localhost:9880"
    assert gateway.http.post("/reset", headers={"Host": local, "Origin": f"http://{local}"}).is_success


def test_securities_and_sessions_are_filtered_and_paged(gateway):
    def symbols(**query):
        return [security["symbol"] for security in gateway.get("/securities", **query)]

    assert symbols(offset=1, limit=2) == ["ZVZZT", "ZAZZT"]
    assert (symbols(group="G3"), symbols(group="none")) == (["ZCZZT"], ["ZXZZT"])
    assert symbols(prefix="ZB", offset=1) == []
    assert "group" in gateway.http.get("/securities?group=G4").json()["detail"]
    for sender in ("A1", "B1", "B2", "B3"):
        gateway.logon(sender)
    page = gateway.get("/sessions", prefix="B", offset=1, limit=1)
    assert [session["session"] for session in page["sessions"]] == ["B2"]


def test_health_tells_a_reset_from_a_new_process(gateway, local):
    before, after = gateway.get("/health"), gateway.call("POST", "/reset")
    assert (after["started"], after["resets"]) == (before["started"], before["resets"] + 1)
    assert local().get("/health")["started"] != before["started"]


def test_a_token_guards_all_but_health_and_the_console(serve):
    def refusal(method, path, **options):
        answer = gateway.http.request(method, path, **options)
        assert answer.status_code == 401
        return answer.json()["detail"]

    gateway = serve(SECURITIES, environment={"TICKGATE_TOKEN": "s3cret"})
    assert [
        gateway.http.get(path).status_code
        for path in ("/health", "/", "/docs", "/docs/swagger-ui.css", "/console/index.html")
    ] == [200] * 5
    for path in ("/securities", "/metrics", "/openapi.json", "/nothing"):
        assert "bearer" in refusal("GET", path)
    assert "bearer" in refusal("POST", "/reset", headers={"Authorization": "Bearer s3cre"})
    assert gateway.http.get("/securities", headers={"Authorization": "Bearer s3cret"}).is_success


def test_no_token_no_listening_beyond_loopback():
    result = run("serve", "--host", "0.0.0.0", "--fix-port", 0, "--http-port", 0)
    assert (result.returncode, result.stdout) == (2, "")
    assert "TICKGATE_TOKEN" in result.stderr


@pytest.mark.parametrize(
    ("route", "body"), [("/scenarios", {"steps": []}), ("/faults", {"type": "reject_order"})]
)
def test_one_sessions_triggers_are_removed_alone(gateway, route, body):
    for session in ("ONE", "TWO"):
        gateway.call("POST", route, body | {"session": session})
    assert [each["session"] for each in gateway.get(route, session="ONE")] == ["ONE"]
    gateway.call("DELETE", route, session="ONE")
    assert [each["session"] for each in gateway.get(route)] == ["TWO"]


def test_a_cl_ord_id_finds_every_order_that_had_it(gateway):
    peer = gateway.logon()
    for changes in ("11=a|59=3", "11=b", "11=a", "11=a"):
        peer.order(changes)
    found = gateway.get("/orders", cl_ord_id="a")
    assert [(each["order_id"], each["status"]) for each in found] == [
        ("4", "rejected"),
        ("3", "open"),
        ("1", "cancelled"),
    ]
    assert found[0]["reason"].startswith("ClOrdID(11) is already")
    assert gateway.get("/orders", cl_ord_id="A") == []
    assert gateway.get("/orders", cl_ord_id="A", session="broker1", symbol="zvzzt", any_case=True) == found


def test_broken_shares_and_a_corrected_price_are_accounted_for(gateway):
    order_id = gateway.house("buy", 1000, "10.00")
    for _ in range(2):
        gateway.call("POST", f"/orders/{order_id}/fill", {"quantity": 400})
    gateway.call("POST", "/trades/1/break")
    assert gateway.call("POST", "/trades/2/correct", {"price": "9.99"})["former_price"] == "10.00"
    order = gateway.get(f"/orders/{order_id}")
    assert [order[key] for key in ("leaves", "filled", "broken", "average_price")] == [200, 400, 400, "9.99"]


def test_one_quote_is_withdrawn_and_the_feed_goes_on(local):
    gateway = local(SECURITIES + "[feed]\nevery_venue = true\npaused = true\n")
    view = gateway.call("DELETE", "/quotes/ZVZZT", venue="NYSE")
    assert ([quote["venue"] for quote in view["quotes"]], view["fed"], view["open_orders"]) == (
        ["ARCA", "NSDQ"],
        True,
        2,
    )
    assert gateway.call("DELETE", "/quotes/ZVZZT", venue="EDGA")["open_orders"] == 0
    assert not gateway.call("PUT", "/quotes/ZVZZT", {"bid": "9.00"})["fed"]


def test_a_venues_own_quote_is_withdrawn_by_any_name_that_sets_it(local):
    gateway = local(venues=["bzx"])
    assert gateway.call("PUT", "/quotes/ZVZZT", {"bid": "9.00", "venue": "BZX"})["open_orders"] == 1
    assert gateway.call("DELETE", "/quotes/ZVZZT", venue="BZX")["open_orders"] == 0


def test_each_venue_has_a_book_of_its_own(local):
    gateway = local(venues=["edga", "bzx"], away_venues=["ARCA"])
    health = gateway.get("/health")
    assert (health["venues"], health["away_venues"]) == (["EDGA", "BATS"], ["ARCA"])
    order_id = gateway.house("sell", 100, "10.05", venue="BATS")
    first, second = gateway.get("/books/ZVZZT"), gateway.get("/books/ZVZZT", venue="BATS")
    assert (first["asks"], first["away"]["ask"], second["asks"][0]["order_id"]) == ([], "10.05", order_id)
    assert [each["venue"] for each in gateway.get("/orders", venue="BATS")] == ["BATS"]
    assert gateway.get("/orders", venue="EDGA") == []


def test_a_restart_changes_no_order(local, tmp_path):
    config = SECURITIES + "[feed]\npaused = true\n[session_defaults]\ncancel_on_disconnect = false\n"
    gateway = local(config, data=tmp_path)
    gateway.quote("ZVZZT", "9.00", "11.00")
    peer = gateway.logon()
    for changes in ("11=a", "11=a", "11=b|59=3"):
        peer.order(changes)
        gateway.advance(1)
    before = [gateway.get(route) for route in ("/orders", "/securities/ZVZZT")]
    log = gateway.http.get("/messages?format=log").content
    gateway.stop()
    gateway = local(config, data=tmp_path)
    assert [gateway.get(route) for route in ("/orders", "/securities/ZVZZT")] == before
    assert gateway.http.get("/messages?format=log").content == log and log.count(b"\x0135=D\x01") == 3
    assert [each["type"] for each in gateway.get("/messages", until=before[0][1]["time"])["messages"]] == [
        "8",
        "D",
        "A",
        "A",
    ]


def test_a_trigger_says_when_its_sessions_version_rules_it_out(gateway):
    for match in ({"20": "0"}, {"150": "2", "54": "1"}):
        gateway.call("POST", "/faults", {"session": "BROKER1", "type": "duplicate", "match": match})
    assert [each.get("never_fires") for each in gateway.get("/faults")] == [None, None]
    gateway.logon(version="FIX.4.4")
    never, may = gateway.get("/faults")
    assert "speaks FIX.4.4, which has no ExecTransType(20)" in never["never_fires"]
    assert "never_fires" not in may
