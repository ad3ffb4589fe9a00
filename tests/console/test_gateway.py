"""The gateway as a whole: its reset, token, feed, loss and return, and a certification run."""

import pytest
from playwright.sync_api import expect

from tests.console.page import let_polls_pass, rows, submit
from tests.gateway.api.support import operations
from tests.harness.certify.client import Client
from tests.harness.certify.support import PROFILE, Certify
from tests.support import SECURITIES

pytestmark = pytest.mark.browser


@pytest.mark.parametrize("keep_sessions", [False, True])
def test_a_reset_empties_the_page(gateway, console, keep_sessions):
    peer = gateway.logon()
    peer.order()
    peer.expect("150=0")
    page = console(gateway.url, "orders")
    rows(page, "orders").click()
    page.locator("#reset").click()
    submit(page, "#reset-dialog", "Keep everything")
    assert len(gateway.get("/orders")) == 1
    page.locator("#reset").click()
    submit(page, "#reset-dialog", "Reset", keep_sessions=keep_sessions)
    expect(page.locator("#orders")).to_contain_text("No orders yet")
    expect(page.locator("#inspector")).to_be_hidden()
    if keep_sessions:
        peer.expect("150=4")
    else:
        peer.expect_closed()


def test_the_token_is_asked_for_and_then_the_feed_is_paused(serve, console):
    gateway = serve(None, environment={"TICKGATE_TOKEN": "s3crét"})
    page = console(gateway.url)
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


def test_the_apis_reference_has_every_route_and_asks_nothing_of_another_site(gateway, console):
    page = console(gateway.url, "", path="/docs")
    expect(page.locator(".operation")).to_have_count(len(operations(gateway.get("/openapi.json"))))
    quote = page.locator(".operation", has_text="/quotes/{symbol}")
    quote.locator("summary").first.click()
    expect(quote.get_by_text("The away venue whose quote this replaces")).to_be_visible()
    expect(quote.get_by_text("The symbol is not listed")).to_be_visible()


def test_certification_shows_its_instruction_and_its_progress(console, tmp_path):
    with Certify(tmp_path, "--attended", "--only", "logon,nickel-g2") as run:
        page = console(f"http://127.0.0.1:{run.http_port}", "")
        expect(page.locator(".instruction")).to_be_visible()
        expect(page.locator(".instruction")).to_contain_text(run.progress()["current"]["instruction"])
        client = Client(run, "sends penny prices in G2")
        progress = client.follow(lambda progress: progress["state"] == "paused")
        [failed] = [step for step in progress["steps"] if step["status"] == "failed"]
        expect(page.locator("#certification tr[data-status=failed]")).to_contain_text(failed["detail"])
        expect(page.locator("#certification tr[data-status=failed]")).to_be_in_viewport()
        expect(page.locator("#certification tr[data-status=passed]")).to_contain_text("logon")
        expect(page.locator("#certification-tab .bad")).to_be_visible()
        submit(page, "#step-form", "Retry")
        expect(page.locator(".instruction")).to_contain_text("attempt 2")
        submit(page, "#step-form", "Skip")
        expect(page.locator(".instruction")).to_be_hidden()
        client.close()


def test_a_person_answers_a_profiles_questions(console, tmp_path):
    with Certify(
        tmp_path, "--attended", "--only", "logon,partial-fill,off-increment", profile=PROFILE
    ) as run:
        page = console(f"http://127.0.0.1:{run.http_port}", "certification")
        client = Client(run)
        client.follow_until(lambda current: current["question"])
        submit(page, "#answer-form", "Answer", answer="some")
        expect(page.locator("#answer-form output.bad")).to_contain_text("answer")
        page.locator("#answer-form input").fill("987,654")
        let_polls_pass(page)
        submit(page, "#answer-form", "Answer")
        expect(page.locator("#certification tr[data-status=failed]")).to_contain_text("987")
        submit(page, "#step-form", "Skip")
        refusable = client.follow_until(lambda current: current["refusable"])
        client.prompts.append(refusable)  # It is for the person, so the client passes it by.
        expect(page.locator(".to-send")).to_contain_text("55=CRUX")
        submit(page, "#refusal-form", "My system refused it")
        client.follow(lambda progress: progress["state"] == "paused")
        expect(page.locator("#certification tr[data-status=passed]").last).to_contain_text("refused")
        client.close()
