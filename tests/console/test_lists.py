"""Sessions, messages, orders and faults."""

from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from tests.console.page import go_to, rows, submit

pytestmark = pytest.mark.browser

MARKUP = "<b>x</b>"


def test_sessions_show_numbers_findings_and_refusals(gateway, console):
    peer = gateway.logon()
    peer.order(without=[47])
    peer.expect("150=0")
    gateway.connect("LOST", target="NYSE").send("A", "98=0|108=30")
    page = console(gateway.url, "sessions")
    expect(rows(page, "refusals")).to_contain_text("TargetCompID(56) is 'NYSE', expected EDGA")
    rows(page, "sessions").click()
    expect(page.locator("#inspector .facts")).to_contain_text("Next in3Next out3")
    expect(page.locator("#inspector .history")).to_contain_text("No capacity")


def test_the_message_log_is_decoded_filtered_and_paused(gateway, console):
    peer = gateway.logon()
    peer.order()
    page = console(gateway.url, "messages")
    log = rows(page, "messages")
    expect(log).to_contain_text(["ExecutionReport", "NewOrderSingle", "Logon", "Logon"])
    page.get_by_label("MsgType").fill("D")
    expect(log).to_have_count(1)
    expect(log).to_contain_text("ClOrdID o1 Symbol ZVZZT Side Buy")

    page.get_by_role("button", name="Pause").click()
    peer.order()
    peer.drain()
    for _ in range(2):  # A live log would have been read again by now.
        page.wait_for_event("response", lambda response: response.url.endswith("/health"))
    assert log.count() == 1
    page.get_by_role("button", name="Resume").click()
    expect(log).to_contain_text(["o2", "o1"])
    log.first.click()
    expect(rows(page, "inspector").filter(has_text="OrdType")).to_have_text("40OrdType2Limit")


def test_a_clients_markup_stays_text_in_every_view(gateway, console):
    gateway.call("PUT", f"/securities/{MARKUP}", {"group": "C"})
    peer = gateway.logon(MARKUP)
    for side in "112":
        peer.order(f"11={MARKUP}{peer.next_out}|55={MARKUP}|54={side}")
    peer.drain()
    gateway.connect(MARKUP, target=MARKUP).send("A", "98=0|108=30")
    gateway.call("POST", "/faults", {"session": MARKUP, "type": "reject_order", "text": MARKUP})
    page = console(gateway.url, f"market?symbol={quote(MARKUP)}")
    for view, panel in [
        ("Market", "latest-orders"),
        ("Orders", "orders"),
        ("Trades", "trades"),
        ("Sessions", "refusals"),
        ("Sessions", "sessions"),
        ("Messages", "messages"),
        ("Faults", "faults"),
    ]:
        go_to(page, view)
        rows(page, panel).filter(has_text=MARKUP).first.locator("td").first.click()
        expect(page.locator("#inspector .detail")).to_contain_text(MARKUP)
        assert page.locator("b:text-is('x')").count() == 0


def test_polls_read_only_what_is_recent_but_a_search_finds_the_oldest(gateway, console):
    quiet, busy = gateway.logon("QUIET"), gateway.logon("BUSY")
    quiet.order("11=oldest")
    quiet.expect("150=0")
    page = console(gateway.url, "messages?session=QUIET&type=D")
    expect(rows(page, "messages")).to_have_count(1)
    go_to(page, "Faults")
    busy.socket.sendall(
        b"".join(busy.encode("D", busy.order_body("55=ZCZZT|1=" + "x" * 60)) for _ in range(6000))
    )
    while b"\x0111=o6000\x01" not in busy.receive_raw():
        pass

    go_to(page, "Messages")
    expect(page.locator("#messages .pager")).to_contain_text("1 message, and some may be missing")
    page.get_by_role("button", name="Search again").click()
    expect(page.locator("#messages .pager span")).to_have_text("Live · 1 message")
    page.goto(f"{gateway.url}/#market?symbol=ZVZZT")
    expect(page.locator("#latest-orders")).to_contain_text("None of the latest 5,000 orders is in ZVZZT")
    page.get_by_role("link", name="All orders").click()
    expect(rows(page, "orders")).to_contain_text(["oldest"])
    asked = []
    page.on("request", lambda request: "/orders?" in request.url and asked.append(request.url))
    quiet.order("11=newest")
    expect(rows(page, "orders")).to_contain_text(["newest", "oldest"])
    assert {"within=5000" in url for url in asked} == {True}

    page.locator("#orders").get_by_label("Symbol").fill("zczzt")
    page.locator("#orders").get_by_role("button", name="Next").click()
    expect(rows(page, "orders").first).to_contain_text("o5950")


def test_a_fault_is_added_fires_and_is_removed(gateway, console):
    peer = gateway.logon()
    page = console(gateway.url, "faults?session=BROKER1")
    kinds = gateway.get("/openapi.json")["components"]["schemas"]["FaultSpec"]["properties"]["type"]["enum"]
    offered = page.locator("#fault-form [name=type] option").evaluate_all("all => all.map(one => one.value)")
    assert sorted(offered) == sorted(kinds)
    submit(
        page, "#fault-form", "Add fault", type="reject_order", text="No credit", match="54=2", name="credit"
    )
    expect(rows(page, "faults")).to_contain_text("Armed")
    peer.order()
    peer.order("54=2|44=11")
    peer.expect("150=0")
    peer.expect("150=8", "No credit")
    submit(page, "#fault-form", "Add fault", type="latency", ms="2.5", name="slow")
    page.get_by_role("button", name="Remove credit").click()
    expect(rows(page, "faults").locator("td:first-child")).to_have_text(["slow"])
    page.get_by_role("button", name="Remove all").click()
    expect(page.locator("#faults")).to_contain_text("No faults are set")
    assert gateway.get("/faults") == []
