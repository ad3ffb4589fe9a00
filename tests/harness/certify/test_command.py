"""The command: retrying, skipping and selecting, its limits, its reports and its terminal."""

import os
import pty
import re
import select
import signal
import subprocess
from xml.etree import ElementTree

import httpx
import pytest

from tests import support
from tests.harness.certify.client import Client
from tests.harness.certify.support import Certify, having, until
from tickgate.harness import FixClient

FIRM = """
[[steps]]
id = "account"
title = "Name <the> account"
mandatory = false

[[steps.script]]
use = "buy"
send = "35=D|55=ZVZZT|54=1|38=100|40=2|44=10|1=~FUND"
"""


def paused(progress):
    return progress["state"] == "paused"


def statuses(progress):
    return {step["id"]: step["status"] for step in progress["steps"]}


def junit(run):
    return ElementTree.parse(run.reports / "junit.xml").find("testsuite")


def test_retry_skip_and_select_through_the_routes(tmp_path):
    with Certify(tmp_path, "--attended", "--only", "duplicate-fill,nickel-g*", token="s3cret") as run:
        assert httpx.get(run.http.base_url.join("/certification"), trust_env=False).status_code == 401
        client = Client(run, "counts a duplicate fill")
        assert statuses(client.follow(paused))["duplicate-fill"] == "failed"
        assert run.command("select", "nickel-g9").status_code == 422

        client.flaw = "sends penny prices in G2"
        run.command("retry")
        assert statuses(client.follow(paused))["nickel-g2"] == "failed"

        client.flaw = "sends no orders"
        run.command("skip")
        client.follow_until(lambda current: current["id"] == "nickel-g3")
        run.command("skip")
        client.follow(paused)
        assert run.command("skip").status_code == 409

        client.flaw = None
        run.command("select", "cancel")
        client.follow(paused)
        run.command("finish")
        code, report = run.wait()
        client.close()
    assert (code, having(report, "failed")) == (1, ["nickel-g2"])
    assert having(report, "passed") == ["cancel", "duplicate-fill", "nickel-g1"]
    assert report["steps"]["nickel-g3"]["detail"] == "Skipped by the operator."
    assert [each["outcome"] for each in report["steps"]["duplicate-fill"]["attempts"]] == ["failed", "passed"]


def test_a_selection_that_passes_is_not_a_pass(tmp_path):
    with Certify(tmp_path, "--only", "log*", "--sender", "DESK&9") as run:
        client = Client(run)
        assert client.follow()["state"] == "incomplete"
        code, report = run.wait()
    assert (code, having(report, "passed")) == (3, ["logon", "logout"])
    assert "PASSED logon: Log on\n" in run.output
    assert "Certification INCOMPLETE: 2 of" in run.output
    assert junit(run).get("failures") == "1"
    page = (run.reports / "report.html").read_text()
    assert "This is not a pass" in page
    assert "not the venue&#39;s certification" in page


def test_a_reset_of_the_gateway_restarts_the_step(tmp_path):
    with Certify(tmp_path, "--only", "cancel") as run:
        client = Client(run)
        client.follow_until(lambda current: current["msg_type"] == "F")
        run.http.post("/reset")
        client.close()
        client = Client(run)
        client.follow()
        _, report = run.wait()
        client.close()
    assert [each["outcome"] for each in report["steps"]["cancel"]["attempts"]] == ["abandoned", "passed"]


def test_a_clients_bytes_stay_text_in_every_report(tmp_path):
    (tmp_path / "firm.toml").write_text(FIRM)
    with Certify(tmp_path, "--steps", tmp_path / "firm.toml", "--only", "account") as run:
        client = Client(run, extra="|1=<b>x</b>]]>&\x00\x1b[2J\n\x85\xff")
        client.follow()
        code, report = run.wait()
        client.close()
    shown = r"Account(1) is <b>x</b>]]>&\x00\x1b[2J\n\x85ÿ, expected text with FUND"
    assert code == 3  # The step is optional, so its failure is not the run's.
    assert shown in report["steps"]["account"]["detail"]
    assert shown in run.output
    assert shown in junit(run).find("testcase[@name='account: Name <the> account']/skipped").text
    page = (run.reports / "report.html").read_text()
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert not re.search(r"<b>x|<the>|<script|\x1b|https?:", page)


def test_ctrl_c_writes_the_reports(tmp_path):
    with Certify(tmp_path) as run:
        client = Client(run)
        client.follow_until(lambda current: current["id"] == "heartbeat")
        run.process.send_signal(signal.SIGINT)
        code, report = run.wait()
        client.close()
    assert (code, having(report, "passed"), report["stopped_because"]) == (3, ["logon"], "it was interrupted")
    assert junit(run).get("failures") == "1"


def test_a_config_sets_the_comp_id_and_session_options_but_not_the_market(tmp_path):
    (tmp_path / "venue.toml").write_text(
        'comp_id = "OURS"\n[session_defaults]\nvendor_tags = false\n[feed]\nsource = "synthetic"\n'
    )
    with Certify(tmp_path, "--config", tmp_path / "venue.toml", "--only", "trade-break,trade-corr*") as run:
        assert run.http.get("/feed").json()["state"] == "none"
        client = Client(run, "has a stock dictionary")
        client.follow()
        _, report = run.wait()
        client.close()
    assert (report["comp_id"], having(report, "passed")) == ("OURS", ["trade-break", "trade-correction"])


def test_the_time_limit_ends_the_run(tmp_path):
    with Certify(tmp_path, "--time-limit", 0.5) as run:
        code, report = run.wait()
    assert (code, having(report, "failed")) == (1, ["logon"])
    assert report["steps"]["logon"]["detail"].startswith("The run's time limit ran out")
    assert report["steps"]["logout"]["detail"] == "Not reached: the time limit of 0.5 s ran out."


@pytest.mark.parametrize(
    ("flags", "error"),
    [
        (["--report", f"{__file__}/reports"], "cannot write in the folder"),
        (["--only", "nothing"], "'nothing' matches no step"),
        (["--steps", "missing.toml"], "missing.toml"),
    ],
)
def test_what_is_wrong_is_refused_at_the_start(flags, error):
    done = support.run("certify", "--fix-port", 0, "--http-port", 0, *flags, COLUMNS="200")
    assert (done.returncode, done.stdout) == (2, "")
    assert error in done.stderr


class Terminal:
    """`tickgate certify` on a pseudo-terminal."""

    def __init__(self, *flags):
        self._ours, self._theirs = pty.openpty()
        self.process = subprocess.Popen(
            [*support.COMMAND, "certify", "--fix-port", "0", "--http-port", "0", *flags],
            stdin=self._theirs,
            stdout=self._theirs,
            env=support.clean_environment(TERM="xterm", COLUMNS="80", LINES="24"),
        )

    def press(self, keys, expected):
        """Returns the match of a pattern in what is drawn from then on."""
        screen = bytearray()

        def shows():
            while select.select([self._ours], [], [], 0)[0]:
                screen.extend(os.read(self._ours, 1 << 16))
            return re.search(expected, screen.decode(errors="ignore"), re.DOTALL)

        os.write(self._ours, keys)
        return until(shows, 3 * support.PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait()
        os.close(self._ours)
        os.close(self._theirs)


def test_the_checklist_and_its_keys(tmp_path):
    with Terminal("--report", tmp_path) as terminal:
        terminal.press(b"", "Log on in FIX 4.2, 4.4 or 5.0")
        terminal.press(b"r", "logon, attempt 2: running")
        terminal.press(b"s", "heartbeat: running")
        terminal.press(b"\x1b[B\x1b[B\r", "order-ack: running")
        terminal.press(b"q", "Certification INCOMPLETE")
        assert terminal.process.wait(support.PATIENCE) == 3


def test_a_question_and_a_refusal_at_the_keyboard(tmp_path):
    (tmp_path / "empty.toml").touch()
    flags = "--report", tmp_path, "--profile", tmp_path / "empty.toml", "--only", "odd-lot,off-increment"
    with Terminal(*flags) as terminal:
        port = terminal.press(b"", r"fix=\S+:(\d+) .*Log on as")[1]
        with FixClient(port=int(port), timeout=support.PATIENCE) as client:
            terminal.press(b"", "buy 3000 ZVZZT")
            client.buy("ZVZZT", 3000, "10.00")
            shares = client.expect(ExecType="1").LastShares
            terminal.press(b"", "FILLED")
            terminal.press(b"1,2\r", "should be a number")
            terminal.press(b"\x7f\x7f\x7f%b\r" % shares.encode(), "press x")
            terminal.press(b"x", r"INCOMPLETE: 1 of \d+ mandatory steps passed, \d+ skipped; 1 of")
