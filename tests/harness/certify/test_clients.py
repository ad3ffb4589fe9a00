"""Right clients pass, and each wrong one fails where it should. Runs mostly wait, so they go side by side."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from tests.harness.certify.support import EXAMPLE, Certify, Client, having
from tests.support import PATIENCE, clean_environment

EXAMPLE_RUNS = [("edga", "4.2"), ("byx", "4.4"), ("bzx", "4.2")]

# The flaw, the step that it fails, and what the failure must say. The first four are slow: one to a lane.
FLAWS = {
    "ignores a gap": ("venue-gap", ["No ResendRequest came", "ignores a gap"]),
    "misses heartbeats": ("heartbeat", ["Heartbeat", "misses heartbeats"]),
    "ignores TestRequests": ("test-request", ["No Heartbeat", "must answer a TestRequest"]),
    "ignores ResendRequests": ("client-gap", ["No SequenceReset came", "ResendRequest"]),
    "discards every PossDup": ("venue-gap", ["OrderQty(38)", "throws away a resent report"]),
    "counts a duplicate fill": ("duplicate-fill", ["OrderQty(38)", "counts a duplicate fill"]),
    "sends penny prices in G2": ("nickel-g2", ["Price(44)", "penny prices in Test Group Two"]),
    "rounds every Pilot price": ("penny-control", ["Price(44) is 10.00", "still quoted in pennies"]),
    "resets numbers on reconnect": ("reconnect", ["ResetSeqNumFlag(141) is Y", "resets sequence numbers"]),
    "ignores trade breaks": ("trade-break", ["OrderQty(38)", "ignores a trade break"]),
    "has a stock dictionary": ("trade-break", ["rejected the venue's TradeCancel", "tickgate dictionary"]),
    "ignores unsolicited cancels": ("unsolicited-cancel", ["OrderQty(38)", "missed an unsolicited cancel"]),
    "applies a replace at once": ("replace-reject", ["OrigClOrdID(41)", "replace that the venue rejected"]),
    "replaces with the open quantity": ("replace-after-fill", ["OrderQty(38)", "the order's new total"]),
    "rounds fills to pennies": ("midpoint-fill", ["OrderQty(38)", "must not round LastPx(31)"]),
    "takes a reject for an ack": ("barred-market-peg", ["OrderQty(38)", "the venue rejected it"]),
    "hangs up without a Logout": ("logout", ["closed with no Logout"]),
}
# These come before, between and after the others. No flaw above touches them, unless its failure spills over.
BYSTANDERS = {"logon", "partial-fill", "cancel", "nickel-g3"}


def run_example(folder, rulebook, version):
    with Certify(folder, "--rulebook", rulebook, token="s3cret") as run:
        client = subprocess.run(
            [sys.executable, "-P", EXAMPLE, "--http-port", str(run.http_port), "--fix", version],
            env=clean_environment(TICKGATE_TOKEN="s3cret"),
            capture_output=True,
            text=True,
            timeout=8 * PATIENCE,
        )
        return client, *run.wait()


def run_right_client(folder):
    with Certify(folder) as run:
        client = Client(run, version="FIX.4.4")
        client.follow()
        client.close()
        return client, *run.wait()


def check_that_right_clients_passed_every_step(examples, our_own):
    for (rulebook, version), run in zip(EXAMPLE_RUNS, examples, strict=True):
        client, code, report = run.result()
        assert {name: step["detail"] for name, step in report["steps"].items() if step["detail"]} == {}
        assert (code, client.returncode, report["state"]) == (0, 0, "passed"), client.stderr
        assert (report["rulebook"], report["fix_version"]) == (rulebook, f"FIX.{version}")
        assert len(having(report, "passed")) == len(report["steps"]) >= 30
        assert report["findings"] == []

    client, code, report = our_own.result()
    assert (code, having(report, "passed")) == (0, list(report["steps"]))
    questions = [prompt for prompt in client.prompts if prompt["work_out"]]
    assert len(questions) >= 30
    assert not [prompt for prompt in questions if prompt["work_out"].keys() & prompt["fields"].keys()]


def try_flaws(folder, flaws):
    """One client takes each flaw in turn, which spares starting a venue for each."""
    outcomes = {}
    with Certify(folder, "--attended", "--only", "logon,logout") as run:
        client = Client(run)
        for client.flaw in flaws:
            selected = {FLAWS[client.flaw][0], *BYSTANDERS}
            run.command("select", *selected)
            progress = client.play_out()
            outcomes[client.flaw] = {step["id"]: step for step in progress["steps"] if step["id"] in selected}
        client.close()
    return outcomes


def check_that_each_wrong_client_failed_at_its_own_step_and_was_told_why(lanes):
    outcomes = {flaw: steps for lane in lanes for flaw, steps in lane.result().items()}
    for flaw, (failing, words) in FLAWS.items():
        statuses = {name: step["status"] for name, step in outcomes[flaw].items()}
        assert statuses == dict.fromkeys(BYSTANDERS, "passed") | {failing: "failed"}, outcomes[flaw]
        detail = outcomes[flaw][failing]["detail"]
        assert all(each in detail for each in words), detail


def test_the_example_passes_on_each_rulebook_and_each_wrong_client_fails(tmp_path):
    """One test, so that all the waits for heartbeats and for answers that never come overlap."""
    with ThreadPoolExecutor(8) as pool:
        examples = [pool.submit(run_example, tmp_path / run[0], *run) for run in EXAMPLE_RUNS]
        our_own = pool.submit(run_right_client, tmp_path / "own")
        lanes = [pool.submit(try_flaws, tmp_path / str(n), list(FLAWS)[n::4]) for n in range(4)]
    check_that_right_clients_passed_every_step(examples, our_own)
    check_that_each_wrong_client_failed_at_its_own_step_and_was_told_why(lanes)


def test_the_venues_own_refusals_are_passed_on(tmp_path):
    with Certify(tmp_path, "--only", "logon,order-ack") as run:
        client = Client(run, "has the wrong TargetSubID")
        notice = client.follow(lambda progress: progress["current"]["notice"])["current"]["notice"]
        assert notice.startswith("A Logon was refused: TargetSubID(57) is")
        client.flaw = "sends no capacity"
        client.log_on(run.progress())
        client.follow()
        client.close()
        code, report = run.wait()
    assert (code, having(report, "passed")) == (1, ["logon"])
    assert "request: C: An order has no OrderCapacity" in report["steps"]["order-ack"]["detail"]
    assert {each["kind"]: each["steps"] for each in report["findings"]} == {
        "target_sub_id": ["logon"],
        "refused_logon": ["logon"],
        "no_capacity": ["order-ack"],
    }


def test_a_client_that_never_connects_passes_nothing(tmp_path):
    with Certify(tmp_path, "--step-limit", 0.2) as run:
        code, report = run.wait()
    assert (code, having(report, "passed"), having(report, "failed")) == (1, [], ["logon", "heartbeat"])
    assert "not logged on" in report["stopped_because"]


def test_a_client_that_only_keeps_its_session_up_passes_no_step_about_orders(tmp_path):
    idle = "--step-limit", 0.05, "--skip", "logon,heartbeat,test-request,silent-venue,*logout"
    with Certify(tmp_path, *idle, "--attended") as run:
        client = Client(run, "sends no orders")
        client.log_on(run.progress())
        run.command("retry", "order-ack")
        progress = client.play_out()
        run.command("finish")
        client.close()
        _, report = run.wait()
    assert having(report, "passed") == []
    assert len(having(report, "failed")) == len(progress["steps"]) - 6
