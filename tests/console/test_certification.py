"""A certification that a person follows on the page."""

import pytest
from playwright.sync_api import expect

from tests.console.page import button, let_polls_pass, submit
from tests.harness.certify.support import PROFILE, Certify, until
from tests.support import PATIENCE, stamp
from tickgate.harness import FixClient

pytestmark = pytest.mark.browser


def obey(run, client, stop):
    """Log on and send what is asked for, up to the instruction that `stop` picks."""
    done = None
    while not stop(current := until(lambda: (now := run.progress()["current"]) != done and now)):  # noqa: B023
        done = current
        if current["action"] == "logon" and not client.logged_on:
            client.logon()
        elif current["action"] == "send":
            routine = {35: current["msg_type"], 11: f"c{current['prompt']}", 21: 1, 47: "A", 60: stamp()}
            client.send(routine | {int(tag): value for tag, value in current["fields"].items()})


def test_a_run_with_a_skipped_step_is_stopped_and_gives_its_verdict(console, user, tmp_path):
    with Certify(tmp_path, "--attended", "--only", "logon,nickel-g2") as run:
        page = console(f"http://127.0.0.1:{run.http_port}", "")
        expect(page.locator(".instruction")).to_contain_text(run.progress()["current"]["instruction"])
        obey(run, FixClient(port=run.fix_port, timeout=PATIENCE), lambda now: now["id"] == "nickel-g2")
        expect(page.locator(".to-send")).to_be_visible()
        user.press_twice(button(page, "Skip"))
        expect(page.locator(".instruction")).to_contain_text("Paused")
        expect(page.locator("#certification-tab .badge")).to_contain_text("1/")
        user.press(button(page, "Stop"))
        expect(page.locator(".instruction")).to_contain_text("Verdict: incomplete")
        expect(page.locator(".instruction")).to_contain_text(f"tickgate certify --resume {run.reports}")
        run.wait()
        expect(page.get_by_role("alert")).to_contain_text("has ended, with the verdict: incomplete")
        with page.expect_download() as saved:
            user.press(button(page, "Save the report"))
        assert "nickel-g2" in saved.value.path().read_text("utf-8")


def test_a_person_answers_wrongly_retries_and_says_that_an_order_was_refused(console, tmp_path):
    steps = "logon,partial-fill,off-increment"
    with Certify(tmp_path, "--attended", "--only", steps, profile=PROFILE) as run:
        page = console(f"http://127.0.0.1:{run.http_port}", "certification")
        client = FixClient(port=run.fix_port, timeout=PATIENCE)
        obey(run, client, lambda now: now["question"])
        submit(page, "#answer-form", "Answer", answer="some")
        expect(page.locator("#answer-form output.bad")).to_contain_text("answer")
        page.locator("#answer-form input").fill("987,654")
        let_polls_pass(page)
        submit(page, "#answer-form", "Answer")
        expect(page.locator("#certification tr[data-status=failed]")).to_contain_text("987")
        expect(page.locator("#certification tr[data-status=failed]")).to_be_in_viewport()
        submit(page, "#step-form", "Retry")
        expect(page.locator(".instruction")).to_contain_text("attempt 2")
        submit(page, "#step-form", "Skip")
        obey(run, client, lambda now: now["refusable"])
        expect(page.locator(".to-send")).to_contain_text("55=CRUX")
        submit(page, "#refusal-form", "My system refused it")
        expect(page.locator("#certification tr[data-status=passed]").last).to_contain_text("refused")
