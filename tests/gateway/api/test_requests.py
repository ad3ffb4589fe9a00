"""What holds for every request: a body that comes whole, and a warning for a parameter that is ignored."""

import pytest

from tickgate.gateway.api.access import Access


@pytest.mark.parametrize("arrived", [[], [b'{"quantity": 1}']])
async def test_a_request_whose_body_is_cut_short_reaches_no_route(arrived):
    async def status_after(last):
        events = [*({"type": "http.request", "body": part, "more_body": True} for part in arrived), last]
        sent = []

        async def route(scope, receive, send):
            await send({"type": "http.response.start", "status": 200, "headers": []})

        async def receive():
            return events.pop(0)

        async def send(message):
            sent.append(message)

        scope = {"type": "http", "path": "/orders/1/fill", "headers": [(b"host", b"localhost")]}
        await Access(route, None, True, 1024)(scope, receive, send)
        return sent[0]["status"]

    assert await status_after({"type": "http.request"}) == 200
    assert await status_after({"type": "http.disconnect"}) == 400


def test_an_unknown_query_parameter_is_ignored_and_named(gateway):
    gateway.house("buy", 100, "10.00")
    answer = gateway.http.get("/orders?sesion=NOBODY&limit=1&within=9")
    assert len(answer.json()) == 1
    assert answer.headers["Warning"] == (
        '299 tickgate "The unknown query parameter sesion was ignored; did you mean session?"'
    )
    assert "Warning" not in gateway.http.get("/orders?session=A&limit=1").headers
    assert " depth " in gateway.http.get("/books/NOPE?depth=1").headers["Warning"]


def test_a_parameters_name_stays_text_in_the_warning(gateway):
    assert " %22%0D%0A%E2%82%AC " in gateway.http.get("/clock", params={'"\r\n€': 1}).headers["Warning"]


def test_a_filter_in_a_body_or_beside_an_order_id_is_not_passed_over(gateway):
    gateway.logon("OTHER")
    gateway.logon().order("11=a")
    gateway.call("POST", "/scenarios", {"session": "BROKER1", "steps": []})
    assert gateway.http.request("DELETE", "/scenarios", json={"session": "OTHER"}).status_code == 422
    for query in ("session=OTHER", "cl_ord_id=b"):
        assert gateway.http.post(f"/orders/1/cancel?{query}").status_code == 422
    assert (len(gateway.get("/scenarios")), gateway.get("/orders/1")["status"]) == (1, "open")
    assert gateway.call("POST", "/orders/1/cancel", session="BROKER1", cl_ord_id="a")["status"] == "cancelled"


def test_a_restart_keeps_a_trades_former_price_and_takes_a_resent_iso_for_no_new_one(local, tmp_path):
    gateway = local(data=tmp_path, away_venues=["ARCA"])
    gateway.house("sell", 100, "10.00")
    peer = gateway.logon()
    peer.order("11=iso|18=f|59=3")
    corrected = gateway.call("POST", "/trades/1/correct", {"price": "9.99"})
    gateway.stop()
    gateway = local(data=tmp_path, away_venues=["ARCA"])
    assert gateway.get("/trades") == [corrected]
    gateway.quote("ZVZZT", "9.80", "9.90")
    peer = gateway.connect(next_out=peer.next_out)
    peer.logon()
    peer.order("11=iso|18=f|59=3", header="97=Y")
    gateway.advance(2)
    assert "iso_not_swept" not in gateway.findings()


def test_a_change_takes_each_parameter_once_and_a_search_takes_empty_ones(gateway):
    gateway.house("buy", 100, "10.00")
    assert gateway.http.delete("/scenarios?session=A&session=B").status_code == 422
    assert gateway.http.get("/orders?session=&cl_ord_id=&open=&status=").json() == gateway.get("/orders")
    assert " probe " in gateway.http.head("/health?probe=1").headers["Warning"]
