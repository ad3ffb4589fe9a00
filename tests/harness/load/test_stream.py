"""`tickgate load --at`: its verdict on clients that are simulated exactly, and one run over real sockets."""

import pytest

from tests.harness.load.support import run_load
from tests.support import SECURITIES
from tickgate.gateway.api.models import StreamView, TimedAnswer
from tickgate.harness import FixClient
from tickgate.harness.load import report, stream
from tickgate.harness.load.plan import read_plan
from tickgate.harness.load.run import new_result
from tickgate.harness.load.target import find_target

CONFIG = (
    f'{SECURITIES}[[sessions]]\nsender = "DESK"\n[[sessions]]\nsender = "COPY"\ndrop_copy_of = ["DESK"]\n'
)


class Simulated:
    """A gateway that sends `sends` a second, and a client that has read message n at `reads_at(n)`."""

    def __init__(self, sends, reads_at):
        self.sends, self.reads_at, self.now, self.stopped = sends, reads_at, 0, None

    def start_stream(self, name, count, **_):
        self.count = count
        return self.stream(name, 0)

    def stop_stream(self, name):
        self.stopped = self.now

    def stream(self, name, after):
        self.now += 0.05
        end = min(self.count / self.sends, self.stopped or 1e9)
        sent_by = lambda time: round(self.sends * min(time, end))  # noqa: E731
        asked = [(n / self.sends, n) for n in range(100, sent_by(self.now) + 1, 100)]
        answers = [
            TimedAnswer(time=time, waited_ms=1000 * (time - at), read=n, sent=sent_by(time))
            for at, n in asked
            if (time := max(self.reads_at(n), at + 0.001)) <= self.now
        ]
        return StreamView(
            sending=self.now < end,
            connected=True,
            error=None,
            held=False,
            sent=sent_by(self.now),
            seconds=self.now,
            sending_seconds=min(self.now, end),
            answers=answers[after:],
            answer_count=len(answers),
            unanswered_ms=[1000 * (self.now - at) for at, _ in asked[len(answers) :]],
        )


@pytest.fixture
def judge(monkeypatch):
    monkeypatch.setattr(stream, "POLL", 0)

    def judge(sends, reads_at):
        plan = read_plan({"at": "COPY", "rate": 2000, "duration": 2, "timeout": 3})
        result = new_result(plan, find_target(plan))
        stream.follow(Simulated(sends, reads_at), stream.Watch(plan), result)
        return result, {check.name: check.detail for check in result.checks if not check.passed}

    return judge


@pytest.mark.parametrize(
    "reads_at",
    [
        pytest.param(lambda n: 0, id="prompt"),
        pytest.param(lambda n: n / 2000 + 0.3, id="far away"),
        pytest.param(lambda n: 1.15 if 2000 <= n < 2300 else 0, id="one pause"),
    ],
)
def test_a_client_that_keeps_up_passes(judge, reads_at):
    result, failed = judge(2000, reads_at)
    assert (result.passed, failed, result.summary.backlog.growth_rate) == (True, {}, 0)


def test_a_slow_client_is_told_how_fast_it_fell_behind(judge):
    result, failed = judge(2000, lambda n: n / 1600)
    assert failed == {"Kept up": "it read 1,600 a second, and fell behind by 400 a second"}
    assert result.summary.backlog.most == pytest.approx(800, abs=50)
    assert result.summary.latency_ms["max"] == pytest.approx(500, abs=1)


def test_a_client_that_stops_reading_is_charged_for_the_wait(judge):
    result, failed = judge(2000, lambda n: 0 if n <= 3000 else 1e9)
    assert failed["Every message read"].startswith("3,000 of 4,000")
    assert result.summary.backlog.at_end == 1000 and result.summary.latency_ms["max"] > 3000


def test_a_rate_that_could_not_be_sent_is_no_pass_and_is_not_blamed_on_the_client(judge):
    result, failed = judge(1000, lambda n: 0)
    assert (list(failed), report.outcome(result)) == (["Sent 2,000 a second"], "Failed")
    assert "The gateway set the pace" in result.warnings[0]


def test_a_real_client_is_reported_in_each_form(server, tmp_path):
    aim = ["--control", server.url, "--at", "COPY"]
    assert "COPY is not logged on" in run_load(tmp_path, *aim, "--burst", 1).stderr
    with FixClient(port=server.fix_port, sender="COPY") as client:
        done = run_load(tmp_path, *aim, "--burst", 1500)
        assert len(client.drain()) == 1500
    assert (done.exit_code, done.result["summary"]["counts"]["answered"]) == (0, 1500)
    assert (
        "COPY read" in done.stdout
        and "Backlog: " in done.stdout
        and "TestRequests answered in" in done.stdout
    )
    assert "Messages sent and not yet read" in done.html
    (tmp_path / "kept.json").write_text(done.json)
    assert "aimed at one client" in run_load(tmp_path, "--merge", tmp_path / "kept.json").stderr
