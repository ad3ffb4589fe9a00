"""The Market view, and the controls on orders and trades."""

import pytest
from playwright.sync_api import expect

from tests.console.page import go_to, rows, rung, submit

pytestmark = pytest.mark.browser


def test_an_order_sent_over_fix_appears_and_its_history_opens(server, console):
    page = console(server.url, "market")
    rows(page, "securities").filter(has_text="ZCZZT").click()
    expect(page.locator("#summary .bars")).to_contain_text("Market PegEDGA Rule 11.21(c)(2)")
    expect(page.locator("#ladder")).to_contain_text("No quotes and no orders")
    server.quote("ZCZZT", "10.00", "10.15", ask_size=800)
    peer = server.logon()
    for changes in ("44=9.95|38=200", "44=10.05|38=300|9479=I", "44=10.15|38=700|9303=B"):
        peer.order(f"55=ZCZZT|{changes}")

    expect(rung(page, "9.95").locator(".chip.displayed")).to_have_text("200")
    expect(rung(page, "10.05").locator(".chip.concealed")).to_have_text("300")
    expect(rung(page, "10.125").locator(".chip.slid")).to_have_text("700at 10.10")
    expect(rung(page, "10.15").locator(".sell .away")).to_have_text("800ARCA")
    expect(rung(page, "10.10")).to_contain_text("NBB")
    rung(page, "10.125").get_by_role("button").click()
    expect(page.locator("#inspector .history cite")).to_have_text("EDGA Rule 11.21(c)(8)")


def test_a_quote_set_on_the_page_moves_a_peg(server, console):
    server.quote("ZVZZT", "10.00", "10.10")
    server.logon().order("40=P|18=M", without=[44])
    page = console(server.url)
    expect(rung(page, "10.05").get_by_role("button")).to_have_text("100peg")
    submit(page, "#quote-form", "Set quote", bid="10.001", ask="10.11")
    expect(page.locator("#quote-form output.bad")).to_contain_text("bid")
    submit(page, "#quote-form", "Set quote", bid="10.06", bid_size="1,200")
    expect(rung(page, "10.085").get_by_role("button")).to_have_text("100peg")
    expect(rung(page, "10.05").get_by_role("button")).to_have_count(0)
    assert server.get("/securities/ZVZZT")["quotes"][0]["bid_size"] == 1200


def test_a_crossed_quote_is_labelled_and_goes_only_when_it_is_withdrawn(server, console):
    page = console(server.url)
    labels = page.locator("#ladder h2 .badge, #securities .badge.warn, #summary h2 .badge.warn")
    for ask, label in [("10.05", "Locked"), ("10.00", "Crossed")]:
        submit(page, "#quote-form", "Set quote", bid="10.05", ask=ask)
        expect(labels).to_have_text([label] * 3)
    submit(page, "#quote-form", "Set quote", bid="", ask="")
    expect(page.locator("#quote-form output.bad")).to_contain_text("Enter a bid")
    assert server.get("/securities/ZVZZT")["away"] == {"bid": "10.05", "ask": "10.00"}
    submit(page, "#quote-form", "Withdraw")
    expect(page.locator("#ladder")).to_contain_text("No quotes and no orders")


def test_market_states_are_set_and_lifted(server, console):
    page = console(server.url)
    badges = page.locator("#summary h2 .badge")
    for button, shown in [
        ("Halt", ["C", "Halted"]),
        ("Restrict short sales", ["C", "Halted", "Short sales restricted"]),
        ("Resume", ["C", "Short sales restricted"]),
        ("Lift the restriction", ["C"]),
    ]:
        submit(page, "#state-form", button)
        expect(badges).to_have_text(shown)
        assert server.get("/securities/ZVZZT")["halted"] == ("Halted" in shown)


def test_a_house_order_trades_and_the_trade_is_corrected_and_broken(server, console):
    peer = server.logon()
    peer.order()
    peer.expect("150=0")
    page = console(server.url)
    submit(page, "#house-form", "Place order", side="sell", quantity="300", price="10.00", displayed=False)
    peer.expect("150=2|32=100|31=10.00")
    expect(rung(page, "10.00").locator(".sell .chip.concealed")).to_have_text("200")
    expect(page.locator("#chart circle")).to_have_text("100 at 10.00")
    go_to(page, "Trades")
    rows(page, "trades").click()
    submit(page, "#correct-form", "Correct", price="9.99")
    peer.expect("35=8|20=2|31=9.99")
    submit(page, "#break-form", "Break trade")
    peer.expect("35=8|20=1")
    expect(rows(page, "trades")).to_contain_text("Broken")


def test_a_clients_order_is_filled_in_part_and_cancelled(server, console):
    peer = server.logon()
    peer.order()
    peer.expect("150=0")
    page = console(server.url, "orders")
    rows(page, "orders").click()
    submit(page, "#fill-form", "Fill", quantity="40")
    peer.expect("150=1|32=40|151=60")
    submit(page, "#cancel-form", "Cancel order", text="Called by the desk")
    peer.expect("150=4", "Called by the desk")
    expect(page.locator("#inspector .history b")).to_have_text(["Accepted", "Filled", "Cancelled"])
    expect(page.locator("#order-actions")).to_be_hidden()


def test_several_venues_stand_side_by_side_under_the_days_bands_and_auction(serve, console):
    server = serve(
        'venues = ["bzx", "edga"]\n[day]\nstart = "2016-11-01T15:00:00"\nspeed = 0\n'
        '[[securities]]\nsymbol = "ACME"\nprevious_close = "10.00"\nauctions = true\n'
    )
    server.house("sell", 100, "10.02", "ACME")
    server.logon(target="BATS").order("55=ACME|38=500|44=10.05|59=7")
    page = console(server.url, "market")
    expect(page.locator("#ladder th.venue")).to_have_text(["BATS", "EDGA"])
    submit(page, "#house-form", "Place order", venue="EDGA", quantity="300", price="9.99")
    expect(rung(page, "9.99").locator(".queue")).to_have_text(["", "", "300", ""])
    expect(rung(page, "10.02").locator(".queue")).to_have_text(["", "100", "", ""])
    for fact in ("NBBO9.99 \u00d7 10.02", "Bands9.00 to 11.00", "Imbalance400 to buy"):
        expect(page.locator("#summary .facts")).to_contain_text(fact)
    expect(page.locator("#clock")).to_contain_text("Phase Regular")


def test_no_control_is_covered_in_a_window_of_any_size(server, console):
    server.house("buy", 100, "10.00", "ZCZZT")
    page = console(server.url, "market?symbol=ZCZZT")
    rows(page, "latest-orders").click()
    for width, height in [(1440, 860), (1280, 600), (900, 700), (390, 800)]:
        page.set_viewport_size({"width": width, "height": height})
        if width < 1000:  # There the inspector lies over the view.
            page.keyboard.press("Escape")
        for button in page.locator("#tickets button").all():
            button.click(trial=True)
        assert page.evaluate("document.documentElement.scrollWidth") == width
