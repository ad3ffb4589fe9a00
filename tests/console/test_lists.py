"""Sessions, messages, orders, scenarios and faults."""

from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from tests.console.page import go_to, let_polls_pass, rows, submit

pytestmark = pytest.mark.browser

MARKUP = "<b>x</b>"


def test_sessions_show_numbers_findings_and_refusals(server, console):
    peer = server.logon()
    peer.order(without=[47])
    peer.expect("150=0")
    server.connect("LOST", target="NYSE").send("A", "98=0|108=30")
    page = console(server.url, "sessions")
    expect(rows(page, "refusals")).to_contain_text("TargetCompID(56) is 'NYSE', expected EDGA")
    rows(page, "sessions").click()
    expect(page.locator("#inspector .facts")).to_contain_text("Next in3Next out3")
    expect(page.locator("#inspector .history")).to_contain_text("No capacity")


def test_the_message_log_is_decoded_filtered_and_paused(server, console):
    peer = server.logon()
    peer.order()
    page = console(server.url, "messages")
    log = rows(page, "messages")
    expect(log).to_contain_text(["ExecutionReport", "NewOrderSingle", "Logon", "Logon"])
    page.get_by_label("MsgType").fill("D")
    expect(log).to_have_count(1)
    expect(log).to_contain_text("ClOrdID o1 Symbol ZVZZT Side Buy")

    page.get_by_role("button", name="Pause").click()
    peer.order()
    peer.drain()
    let_polls_pass(page)
    assert log.count() == 1
    page.get_by_role("button", name="Resume").click()
    expect(log).to_contain_text(["o2", "o1"])
    log.first.click()
    expect(rows(page, "inspector").filter(has_text="OrdType")).to_have_text("40OrdType2Limit")


def test_rejects_are_found_with_their_time_and_the_list_is_paused(server, console):
    server.call("PUT", "/clock", {"time": "2016-11-01T10:00:00-04:00"})
    peer = server.logon()
    peer.order()
    peer.order("55=NOPE")
    peer.drain()
    page = console(server.url, "orders")
    page.locator("#orders").get_by_label("Status").select_option("rejected")
    expect(rows(page, "orders").locator("td:nth-child(-n+4)")).to_have_text(
        ["2", "14:00:00.000", "BROKER1", "o2"]
    )
    page.get_by_role("button", name="Pause").click()
    peer.order("55=NOPE")
    peer.drain()
    let_polls_pass(page)
    assert rows(page, "orders").count() == 1
    page.get_by_role("button", name="Resume").click()
    expect(rows(page, "orders")).to_contain_text(["o3", "o2"])


def test_a_session_shows_its_errors_and_is_killed_and_let_back_in(server, console):
    peer = server.logon()
    peer.order("11=twice|59=3")
    peer.order("11=twice")
    peer.drain()
    page = console(server.url, "sessions")
    rows(page, "sessions").click()
    expect(page.locator("#inspector .history li:has(.badge.bad)")).to_contain_text("ClOrdID(11)")
    submit(page, "#kill-form", "Kill")
    peer.expect("150=4|11=twice")
    expect(rows(page, "sessions")).to_contain_text("Locked out")
    submit(page, "#lift-form", "Lift lockout")
    expect(page.locator("#kill-form")).to_be_visible()
    peer.order()
    peer.expect("150=0")


def test_a_rejected_vendor_tag_raises_a_banner_that_names_the_flag(server, console):
    peer, other = server.connect(), server.logon("OTHER")
    peer.logon(header="50=A|57=TEST")
    other.send("3", "45=1|371=108|373=5")
    other.drain()
    peer.send("3", "45=1|371=9730|373=0")
    page = console(server.url)
    expect(page.locator("#dialect-hint")).to_contain_text("--dialect standard")
    expect(page.locator("#dialect-hint b")).to_have_text("BROKER1")
    expect(page.locator("#dialect-hint")).to_be_visible()


def test_scenarios_are_added_released_and_removed(server, console):
    peer = server.logon()
    page = console(server.url, "scenarios")
    submit(page, "#scenario-form", "Add scenario", preset="too-late-to-cancel")
    expect(rows(page, "scenarios")).to_contain_text("pending → fill → reject")
    submit(page, "#scenario-form", "Add scenario", on="order", steps="pending\nack\nack", name="mine")
    expect(page.locator("#scenario-form output.bad")).to_contain_text("step 3 (ack)")
    steps = 'pending\n\nwait\nfill quantity=40% price=9.90\ncancel text="It said \\"no\\""'
    submit(page, "#scenario-form", "Add scenario", steps=steps, match="Account=A|Account=B")
    expect(rows(page, "scenarios")).to_have_count(2)
    peer.order("1=B")
    peer.expect("150=A")
    page.get_by_role("button", name="Release mine").click()
    assert [report[150] for report in (peer.receive(), peer.receive())] == ["0", "1"]
    peer.expect("150=4|14=40", 'It said "no"')
    page.get_by_role("button", name="Remove mine").click()
    expect(rows(page, "scenarios").locator("td:first-child")).to_have_text(["too-late-to-cancel"])


def test_a_clients_markup_stays_text_in_every_view(server, console):
    server.call("PUT", f"/securities/{MARKUP}", {"group": "C"})
    peer = server.logon(MARKUP)
    for side in "112":
        peer.order(f"11={MARKUP}{peer.next_out}|55={MARKUP}|54={side}")
    peer.drain()
    server.connect(MARKUP, target=MARKUP).send("A", "98=0|108=30")
    server.call("POST", "/faults", {"session": MARKUP, "type": "reject_order", "text": MARKUP})
    script = {"match": {"Account": MARKUP}, "steps": [{"do": "reject", "text": MARKUP}]}
    server.call("POST", "/scenarios", script)
    page = console(server.url, f"market?symbol={quote(MARKUP)}")
    for view, panel in [
        ("Market", "latest-orders"),
        ("Orders", "orders"),
        ("Trades", "trades"),
        ("Sessions", "refusals"),
        ("Sessions", "sessions"),
        ("Messages", "messages"),
        ("Scenarios", "scenarios"),
        ("Faults", "faults"),
    ]:
        go_to(page, view)
        rows(page, panel).filter(has_text=MARKUP).first.locator("td").first.click()
        expect(page.locator("#inspector .detail")).to_contain_text(MARKUP)
        assert page.locator("b:text-is('x')").count() == 0


def test_polls_read_only_what_is_recent_but_a_search_finds_the_oldest(server, console):
    quiet, busy = server.logon("QUIET"), server.logon("BUSY")
    quiet.order("11=oldest")
    quiet.expect("150=0")
    page = console(server.url, "messages?cl_ord_id=oldest&type=D")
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
    page.goto(f"{server.url}/#market?symbol=ZVZZT")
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


def test_a_fault_is_added_fires_and_is_removed(server, console):
    peer = server.logon()
    page = console(server.url, "faults?session=BROKER1")
    kinds = server.get("/openapi.json")["components"]["schemas"]["FaultSpec"]["properties"]["type"]["enum"]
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
    assert server.get("/faults") == []
