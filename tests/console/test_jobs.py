"""Jobs that a new user sets out to do, each with the mouse and with the keyboard alone."""

import pytest
from playwright.sync_api import expect

from tests.console.page import button, let_polls_pass, rows, rung
from tests.support import SECURITIES

pytestmark = pytest.mark.browser


def exported(page, user):
    with page.expect_download() as saved:
        user.press(button(page, "Export all"))
    return saved.value.path().read_text("latin-1").splitlines()


def test_each_occurrence_of_a_finding_opens_its_own_message(server, console, user):
    peer = server.logon()
    for name in "ab":
        peer.order(f"11={name}")
        peer.send("F", f"11=cancel-{name}|41={name}|55=ZVZZT|54=2")
    peer.drain()
    page = console(server.url, "sessions")
    for number, name in [(3, "cancel-a"), (5, "cancel-b")]:
        user.press(rows(page, "sessions"))
        mismatch = page.locator("#inspector li", has_text="Request mismatch")
        user.press(mismatch.get_by_role("button", name=f"MsgSeqNum {number}, ClOrdID {name}"))
        expect(page.locator("#inspector .wire")).to_contain_text(f"|11={name}|")


def test_broken_and_corrected_trades_are_accounted_for(server, console, user):
    peer = server.logon()
    peer.order("38=1000")
    peer.order()
    partly, wholly = (report[37] for report in peer.drain())
    server.call("POST", f"/orders/{partly}/fill", {"quantity": 400})
    server.call("POST", f"/orders/{wholly}/fill", {})
    page = console(server.url, "trades")
    user.press(rows(page, "trades").nth(1))
    user.type(page.get_by_label("Corrected price"), "9.99")
    user.press(button(page, "Correct"))
    expect(rows(page, "trades").nth(1)).to_contain_text("10.00 9.99")
    expect(rows(page, "trades").nth(1)).to_contain_text("Corrected")
    for trade in rows(page, "trades").all():
        user.press(trade)
        user.press(button(page, "Break trade"))
        expect(trade).to_contain_text("Broken")
    user.press(page.get_by_role("link", name="Orders", exact=True))
    expect(rows(page, "orders").locator("td:last-child")).to_have_text(["Broken", "Open400 broken"])
    user.press(rows(page, "orders").last)
    expect(page.locator("#inspector .facts")).to_contain_text("Open600Filled0Broken400")


def test_after_a_restart_orders_keep_their_times_and_export_has_every_message(serve, console, user, tmp_path):
    first = serve(SECURITIES, "--data", tmp_path / "data")
    peer = first.logon()
    peer.order()
    peer.expect("150=0")
    arrived = first.get("/orders")[0]["time"][11:23]
    first.stop(kill=True)
    second = serve(SECURITIES, "--data", tmp_path / "data")
    second.logon("LATER")
    page = console(second.url, "orders")
    expect(rows(page, "orders")).to_contain_text(arrived)
    user.press(page.get_by_role("link", name="Messages"))
    expect(rows(page, "messages").locator("td:nth-child(2)")).to_have_text(["LATER"] * 2 + ["BROKER1"] * 4)
    assert [line.split("\x0135=")[1][0] for line in exported(page, user)] == list("AAD8AA")


def test_one_press_is_one_act(server, console, user):
    peer = server.logon()
    peer.order()
    peer.expect("150=0")
    for name in "ab":
        server.call("POST", "/scenarios", {"name": name, "match": {"Account": name}, "steps": []})
    page = console(server.url, "orders")
    user.press(rows(page, "orders"))
    user.type(page.locator("#fill-form [name=quantity]"), "10")
    user.press_twice(button(page, "Fill"))
    user.press(page.get_by_role("link", name="Scenarios"))
    user.press_twice(rows(page, "scenarios").first.get_by_role("button"))
    user.press(page.get_by_role("link", name="Sessions"))
    user.press(rows(page, "sessions"))
    user.press_twice(button(page, "Kill"))
    let_polls_pass(page, 1)
    assert (len(server.get("/trades")), len(server.get("/scenarios"))) == (1, 1)
    assert server.get("/sessions/BROKER1")["locked_out"]


def test_withdraw_takes_one_venues_quote_and_spares_the_feed(serve, console, user):
    server = serve(SECURITIES + '[feed]\nsource = "synthetic"\n')
    server.call("PATCH", "/feed", {"paused": True})
    before = [quote["venue"] for quote in server.get("/securities/ZVZZT")["quotes"]]
    page = console(server.url)
    for venue, answer in [("ARCX", "ARCX"), (before[0].lower(), "is withdrawn, until the feed")]:
        user.type(page.locator("#quote-form [name=venue]"), venue)
        user.press(button(page, "Withdraw"))
        expect(page.locator("#quote-form output")).to_contain_text(answer)
    after = server.get("/securities/ZVZZT")
    assert ([quote["venue"] for quote in after["quotes"]], after["fed"]) == (before[1:], True) and before[1:]


def test_an_unknown_symbol_has_no_controls_and_enter_takes_the_exact_match(server, console, user):
    for symbol in ("ABCD", "AB"):
        server.call("PUT", f"/securities/{symbol}", {"group": "C"})
    page = console(server.url, "market?symbol=NOPE")
    expect(page.locator("#no-security")).to_contain_text("NOPE is not listed")
    expect(page.locator("#tickets")).to_be_hidden()
    user.type(page.get_by_label("Symbol starts with"), "ab")
    page.keyboard.press("Enter")
    expect(page.locator("#summary h2")).to_have_text("ABC")  # With its group.
    expect(rows(page, "securities").locator("td:first-child")).to_have_text(["AB", "ABCD"])


def test_a_scenario_of_your_own_is_added_and_says_why_a_step_was_skipped(server, console, user):
    peer = server.logon()
    page = console(server.url, "scenarios")
    expect(page.locator("#scenario-form option", has_text="no-answer")).to_be_attached()
    for label in ("no-answer", "Your own"):
        user.choose(page.locator("#scenario-form [name=preset]"), label)
    user.type(page.locator("#scenario-form [name=steps]"), 'ack fields="30=XTST"\nwait\nfill')
    user.press(button(page, "Add scenario"))
    expect(rows(page, "scenarios")).to_have_count(1)
    peer.order()
    peer.expect("150=0|30=XTST")
    peer.send("F", "11=c|41=o1")
    peer.expect("150=4")
    user.press(rows(page, "scenarios").get_by_role("button", name="Release"))
    user.press(rows(page, "scenarios"))
    expect(page.locator("#inspector .detail")).to_contain_text("Last skipped: step 3 (fill)")


def test_a_fault_shows_its_settings_and_that_it_cannot_fire(server, console, user):
    fault = {"session": "BROKER1", "type": "latency", "ms": 7, "jitter_ms": 2, "match": {"20": "0"}}
    server.call("POST", "/faults", fault)
    server.logon(version="FIX.4.4")
    page = console(server.url, "faults")
    expect(rows(page, "faults")).to_contain_text("Cannot fire")
    user.press(rows(page, "faults"))
    expect(page.locator("#inspector .facts")).to_contain_text("ms7jitter_ms2")


def test_messages_show_drops_resends_and_garbage_and_export_ignores_the_filter(server, console, user):
    server.call("POST", "/faults", {"session": "BROKER1", "type": "drop", "match": {"35": "8"}, "times": 1})
    peer = server.logon()
    peer.order()
    peer.drain()
    peer.send("2", "7=2|16=0")
    peer.socket.sendall(peer.encode("0", header="34=9")[:-4] + b"999\x01")
    peer.drain()
    page = console(server.url, "messages")
    marks = rows(page, "messages").locator(".badge")
    expect(marks).to_have_count(4)
    assert sorted(marks.all_inner_texts()) == ["dropped", "gap fill", "garbled", "resent"]
    user.press(rows(page, "messages").filter(has_text="dropped"))
    expect(page.locator("#inspector .detail")).to_contain_text("it never arrived")
    everything = rows(page, "messages").count()
    user.type(page.locator("#messages").get_by_label("ClOrdID"), "O1")
    expect(rows(page, "messages")).to_have_count(3)
    page.reload()
    expect(rows(page, "messages")).to_have_count(3)
    assert len(exported(page, user)) == everything - 1  # What was dropped is in no log.


def test_the_ladder_explains_a_house_order_and_a_slide_and_shows_a_long_queue(server, console, user):
    server.quote("ZCZZT", "10.00", "10.15")
    peer = server.logon()
    for number in range(5):
        peer.order(f"11=q{number}|55=ZCZZT|44=9.90")
    peer.order("55=ZCZZT|44=10.15|9303=B")
    peer.drain()
    page = console(server.url, "market?symbol=ZCZZT")
    user.press(rung(page, "10.125").get_by_role("button"))
    expect(page.locator("#inspector .history")).to_contain_text("midpoint of 10.")
    user.press(button(page, "Show 1 more at this price"))
    user.press(rung(page, "9.90").locator(".chip.displayed").nth(4))
    expect(page.locator("#inspector .facts")).to_contain_text("q4")
    server.house("sell", 100, "10.15", "ZCZZT", displayed=False)
    user.type(page.locator("#house-form [name=price]"), "10.15")
    user.press(button(page, "Place order"))
    expect(page.locator("#house-form output")).to_contain_text("Trade-at")


def test_a_logon_that_was_refused_for_its_number_is_let_in_by_a_reset(server, console, user):
    server.logon().logout()
    late = server.connect()
    late.send("A", "98=0|108=30")
    late.expect("35=5", "too low")
    page = console(server.url, "sessions")
    user.press(button(page, "Reset the numbers of BROKER1"))
    expect(page.locator("#refusals output")).to_contain_text("now expects 1")
    assert server.connect().logon()[34] == "1"
