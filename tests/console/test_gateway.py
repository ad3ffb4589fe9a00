"""The gateway as a whole: its reset, token, feed, loss and return."""

import pytest
from playwright.sync_api import expect

from tests.console.page import rows, submit
from tests.gateway.api.support import operations
from tests.support import SECURITIES

pytestmark = pytest.mark.browser


@pytest.mark.parametrize("keep_sessions", [False, True])
def test_a_reset_empties_the_page(server, console, keep_sessions):
    peer = server.logon()
    peer.order()
    peer.expect("150=0")
    page = console(server.url, "orders")
    rows(page, "orders").click()
    page.locator("#reset").click()
    submit(page, "#reset-dialog", "Keep everything")
    assert len(server.get("/orders")) == 1
    page.locator("#reset").click()
    submit(page, "#reset-dialog", "Reset", keep_sessions=keep_sessions)
    expect(page.locator("#orders")).to_contain_text("No orders yet")
    expect(page.locator("#inspector")).to_be_hidden()
    if keep_sessions:
        peer.expect("150=4")
    else:
        peer.expect_closed()


def test_the_token_is_asked_for_and_then_the_feed_is_paused(serve, console):
    server = serve(None, environment={"TICKGATE_TOKEN": "s3crét"})
    page = console(server.url)
    submit(page, "#token-dialog", "Unlock", token="guess")
    expect(page.locator("#token-dialog output")).to_have_text("That is not this gateway's token.")
    submit(page, "#token-dialog", "Unlock", token="s3crét")
    expect(rows(page, "securities")).to_have_count(5)
    page.reload()
    for button, state in [("Pause feed", "paused"), ("Resume feed", "running")]:
        submit(page, "#feed-form", button)
        expect(page.locator("#feed-form b")).to_have_text(state)


def test_a_gateway_is_lost_and_regained(serve, console):
    first = serve()
    first.logon("BEFORE")
    page = console(first.url, "messages")
    expect(rows(page, "messages")).to_contain_text(["BEFORE"] * 2)
    first.stop(kill=True)
    expect(page.get_by_role("alert")).to_contain_text("not answering")
    serve(SECURITIES, "--http-port", first.http_port).logon("AFTER")
    expect(rows(page, "messages").locator("td:nth-child(2)")).to_have_text(["AFTER"] * 2)
    expect(page.get_by_role("alert")).to_be_hidden()


def test_the_api_page_names_the_tokens_header_and_asks_nothing_of_another_site(server, console):
    page = console(server.url, "", path="/docs")
    expect(page.locator(".opblock")).to_have_count(len(operations(server.get("/openapi.json"))))
    expect(page.locator(".info")).to_contain_text("Authorization: Bearer")
    expect(page.locator(".info")).to_contain_text("curl")
