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
from tests.harness.certify.local_run import LocalRun, Venue, having
from tests.harness.certify.support import Certify, until
from tickgate.config.settings import Settings
from tickgate.harness import FixClient
from tickgate.harness.certify.plain import summarise

FIRM = """
[[steps]]
id = "account"
title = "Name <the> account"
mandatory = false

[[steps.script]]
use = "buy"
send = "35=D|55=ZVZZT|54=1|38=100|40=2|44=10|1=~FUND"
"""


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    return Venue(tmp_path_factory.mktemp("run"))


def junit(run):
    return ElementTree.parse(run.reports / "junit.xml").find("testsuite")


def test_retry_skip_and_select_through_the_routes(venue):
    with LocalRun(venue, "duplicate-fill,nickel-g*", attended=True) as run:
        client = Client(run, "counts a duplicate fill")
        assert having(client.follow(), "failed") == ["duplicate-fill"]
        assert run.call("select", steps=["nickel-g9"]).status_code == 422

        client.flaw = "sends penny prices in G2"
        run.call("retry")
        assert having(client.follow(), "failed") == ["nickel-g2"]

        run.call("skip")
        client.follow(lambda current: current["id"] == "nickel-g3")
        prompt = run.current()["prompt"]
        assert run.call("skip", prompt=prompt - 1).status_code == 409
        assert run.call("skip", prompt=prompt).is_success
        client.follow()
        assert [run.call("skip").status_code, run.call("report", "GET").status_code] == [409, 409]

        client.flaw = None
        run.call("select", steps=["cancel"])
        steps = client.follow()
        run.call("finish")
        report = run.report()
        assert "certification failed" in run.call("report", "GET").text
    assert (report["state"], having(steps, "failed")) == ("failed", ["nickel-g2"])
    assert having(steps, "passed") == ["cancel", "duplicate-fill", "nickel-g1"]
    assert steps["nickel-g3"].detail == "Skipped by the operator."
    assert [each.outcome for each in steps["duplicate-fill"].attempts] == ["failed", "passed"]


def test_a_selection_that_passes_is_not_a_pass(venue):
    with LocalRun(venue, "log*") as run:
        assert having(Client(run).follow(), "passed") == ["logon", "logout"]
        assert run.report()["state"] == "incomplete"
    assert junit(run).get("failures") == "1"
    page = (run.reports / "report.html").read_text()
    assert all(
        words in page for words in ("This is not a pass", "venue&#39;s certification", "tickgate explore")
    )


def test_a_reset_of_the_gateway_restarts_the_step(venue):
    with LocalRun(venue, "cancel") as run:
        Client(run).follow(lambda current: current["msg_type"] == "F")
        run.gateway.reset()
        steps = Client(run).follow()
    assert [each.outcome for each in steps["cancel"].attempts] == ["abandoned", "passed"]


def test_a_position_is_judged_by_its_change_once_an_attempt_has_spoiled_it(venue):
    with LocalRun(venue, "position", attended=True) as run:
        client = Client(run, "loses a sell's fill")
        assert "loses a sell's fill" in client.follow()["position"].detail
        run.call("retry")
        assert client.follow()["position"].status == "failed"
        client.flaw = None
        run.call("retry")
        assert client.follow()["position"].status == "passed"


def test_posted_books_are_compared_whole_and_a_difference_fails_only_the_step_that_made_it(venue):
    with LocalRun(venue, "order-ack,cancel,nickel-g*") as run:
        client = Client(run, habits=["posts its books"])
        client.follow(lambda current: current["id"] == "nickel-g1")
        client.books.orders[0].closed = False  # No question is about this order any more.
        steps = client.follow()
    assert having(steps, "failed") == ["nickel-g1"]
    assert "working: your books have 3000, and the venue has 0" in steps["nickel-g1"].detail


def test_a_clients_bytes_stay_text_in_every_report(tmp_path, capsys):
    (tmp_path / "firm.toml").write_text(FIRM)
    with LocalRun(Venue(tmp_path, steps=[tmp_path / "firm.toml"]), "account") as run:
        Client(run, extra="|1=<b>x</b>]]>&\x00\x1b[2J\n\x85\xff").follow()
        report = run.report()
        summarise(run.run)
    shown = r"Account(1): expected text with FUND, got <b>x</b>]]>&\x00\x1b[2J\n\x85ÿ"
    assert report["state"] == "incomplete"  # The step is optional, so its failure is not the run's.
    assert shown in report["steps"]["account"]["detail"]
    assert shown in capsys.readouterr().out
    assert shown in junit(run).find("testcase[@name='account: Name <the> account']/skipped").text
    page = (run.reports / "report.html").read_text()
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert not re.search(r"<b>x|<the>|<script|\x1b|https?:", page)


def test_ctrl_c_writes_the_reports(tmp_path):
    with Certify(tmp_path, "--sender", "DESK&9", token="s3cret") as run:
        assert httpx.get(run.http.base_url.join("/certification"), trust_env=False).status_code == 401
        with FixClient(port=run.fix_port, sender="DESK&9", timeout=support.PATIENCE):
            until(lambda: "PASSED logon: Log on\n" in run.output)
            run.process.send_signal(signal.SIGINT)
            code, report = run.wait()
    assert (code, report["stopped_because"]) == (3, "it was interrupted")
    assert "Certification INCOMPLETE: 1 of" in run.output
    assert junit(run).get("failures") == "1"


def test_a_config_sets_the_comp_id_and_session_options_but_not_the_market(tmp_path):
    (tmp_path / "venue.toml").write_text(
        'comp_id = "OURS"\n[session_defaults]\nvendor_tags = false\n[feed]\nsource = "synthetic"\n'
    )
    with LocalRun(Venue(tmp_path, config=tmp_path / "venue.toml"), "trade-break,trade-corr*") as run:
        assert run.gateway.settings.feed == Settings().feed
        assert having(Client(run, "has a stock dictionary").follow(), "passed") == [
            "trade-break",
            "trade-correction",
        ]
        assert run.report()["comp_id"] == "OURS"


def test_the_time_limit_ends_the_run(venue):
    with LocalRun(venue, time_limit=0.5) as run:
        steps = Client(run, "never connects").follow()
    assert having(steps, "failed") == ["logon"]
    assert steps["logon"].detail.startswith("The run's time limit ran out")
    assert steps["logout"].detail == "Not reached: the time limit of 0.5 s ran out."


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
    with Terminal("--report", tmp_path, "--only", "odd-lot,off-increment") as terminal:
        port = terminal.press(b"", r"fix=\S+:(\d+) .*Log on as")[1]
        with FixClient(port=int(port), timeout=support.PATIENCE) as client:
            terminal.press(b"", "buy 3000 ZVZZT")
            client.buy("ZVZZT", 3000, "10.00")
            shares = client.expect(ExecType="1").LastShares
            terminal.press(b"", "FILLED")
            terminal.press(b"1,2\r", "should be a number")
            terminal.press(b"\x7f\x7f\x7f%b\r" % shares.encode(), "press x")
            terminal.press(b"x", r"INCOMPLETE: 1 of \d+ mandatory steps passed, \d+ skipped; 1 of")
