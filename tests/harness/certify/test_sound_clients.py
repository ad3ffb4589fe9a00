"""Every kind of sound client passes. Runs mostly wait, so they go side by side."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests import support
from tests.harness.certify.client import Client
from tests.harness.certify.operator import Operator
from tests.harness.certify.support import EXAMPLES, PROFILE, Certify, having
from tests.support import PATIENCE, clean_environment
from tickgate.harness.certify.attempts import REFUSED
from tickgate.harness.certify.profile import Uses

FIRST_RELEASE = Path(__file__).with_name("data") / "first_release_client.py"
HABITS = (
    "marks sells short",
    "uses RHO for Day",
    "asks for status after a reconnect",
    "sends an order straight after Logon",
    "uses 789",
)
USES_ALL = (
    'drop_copy_sender = "COPY"\n' + PROFILE + "[uses]\n" + "".join(f"{k} = true\n" for k in Uses.model_fields)
)


def details(report):
    return {name: step["detail"] for name, step in report["steps"].items() if step["detail"]}


def run_program(folder, program, rulebook, version, profile=None):
    with Certify(folder, "--rulebook", rulebook, token="s3cret", profile=profile) as run:
        client = subprocess.run(
            [sys.executable, "-P", program, "--http-port", str(run.http_port), "--fix", version],
            env=clean_environment(TICKGATE_TOKEN="s3cret"),
            capture_output=True,
            text=True,
            timeout=8 * PATIENCE,
        )
        code, report = run.wait()
    assert (code, client.returncode, report["state"]) == (0, 0, "passed"), (details(report), client.stderr)
    assert (report["rulebook"], report["fix_version"], report["findings"]) == (rulebook, f"FIX.{version}", [])
    assert len(report["steps"]) >= 45
    return report


def the_first_releases_client_passes_unchanged(folder):
    report = run_program(folder, FIRST_RELEASE, "edga", "4.2")
    assert list(details(report)) == having(report, "failed") == ["trade-break-open"]


def the_example_passes(folder):
    assert details(run_program(folder, EXAMPLES / "certification_client.py", "byx", "4.4")) == {}


def the_example_passes_with_a_profile(folder):
    profile = PROFILE + "[refuses]\noff_increment = true\n"
    report = run_program(folder, EXAMPLES / "certification_client.py", "bzx", "4.2", profile)
    assert details(report) == {"off-increment": REFUSED}


def run_client(folder, *flags, profile=None, **traits):
    with Certify(folder, *flags, profile=profile) as run:
        client = Client(run, **traits)
        client.follow()
        client.close()
        (folder / "wire.log").write_text(run.http.get("/wire", params={"format": "log"}).text)
        code, report = run.wait()
    assert code == 0, details(report)
    return client, report


def audit_errors(folder):
    (folder / "securities.csv").write_text(
        "symbol,group\n" + "".join(f"{s},{g}\n" for g, s in support.SYMBOLS.items())
    )
    flags = "--sender", "BROKER1", "--securities", folder / "securities.csv", "--json"
    audit = json.loads(support.run("audit", folder / "wire.log", *flags).stdout)
    assert (folder / "wire.log").read_text().count("35=D") > 25
    return [(each["tag"], each["kind"]) for each in audit["findings"] if each["severity"] == "error"]


def legal_habits_fail_nothing(folder):
    client, report = run_client(folder, version="FIX.4.4", habits=HABITS, extra="|1=FUND|9999=ours")
    assert having(report, "passed") == list(report["steps"])
    questions = [prompt for prompt in client.prompts if prompt["work_out"]]
    assert len(questions) >= 30
    assert not [prompt for prompt in questions if prompt["work_out"].keys() & prompt["fields"].keys()]
    assert {prompt["action"] for prompt in client.prompts} == {"wait", "logon", "logout", "send"}
    errors = audit_errors(folder)
    asked_for = [(18, "barred_order")] * 4 + [(44, "off_increment"), (9622, "barred_order")]
    assert sorted(errors) == asked_for, errors


def a_standard_fixt_client_passes_all_that_a_profile_can_ask_for(folder):
    habits = (*HABITS, "refuses what it may")
    profile = USES_ALL + "[refuses]\nbarred_orders = true\n"
    flags = "--dialect", "standard"
    _, report = run_client(folder, *flags, profile=profile, version="FIXT.1.1", habits=habits, symbol="ACME")
    assert having(report, "passed") == list(report["steps"])
    assert (report["fix_version"], report["dialect"]) == ("FIXT.1.1", "standard")
    assert {"barred-market-peg", "barred-discretionary", "off-increment"} < details(report).keys()
    assert set(details(report).values()) == {"The client's own system refused the request."}
    assert audit_errors(folder) == []


def the_steps_on_what_a_firm_uses_pass_in_the_venues_dialect(folder):
    names = "drop-copy,mass-cancel,risk-reject,rate-limit,pending-states,gtd,fok,reserve,post-only,self-trade"
    with Certify(folder, "--only", names, "--rulebook", "bzx", profile=USES_ALL) as run:
        client = Client(run)
        client.follow()
        client.close()
        _, report = run.wait()
    assert having(report, "passed") == names.split(","), details(report)
    assert not any(attempt["refused"] for step in report["steps"].values() for attempt in step["attempts"])


def the_order_manager_passes_with_its_profile(folder):
    profile = (EXAMPLES / "certification_profile.toml").read_text()
    with Certify(folder, profile=profile) as run, Operator(run) as operator:
        operator.follow()
        code, report = run.wait()
    assert (code, having(report, "failed"), having(report, "skipped")) == (0, [], []), details(report)
    assert {"barred-market-peg", "midpoint-fill", "trade-at"} < set(having(report, "not_applicable"))
    assert report["steps"]["off-increment"]["attempts"][0]["refused"]
    assert 30 <= operator.requests_typed == report["requests"] <= 40
    first_page = (run.reports / "report.html").read_text().partition("Signature")[0]
    for words in (
        "Example Brokerage",
        "pegged orders",
        "Take a sub-penny fill at the midpoint",
        "Have a penny price rejected",
        "DYNE",
    ):
        assert words in first_page


def test_every_kind_of_sound_client_passes(tmp_path):
    """One test, so that all the waits for heartbeats overlap."""
    kinds = [
        the_first_releases_client_passes_unchanged,
        the_example_passes,
        the_example_passes_with_a_profile,
        legal_habits_fail_nothing,
        a_standard_fixt_client_passes_all_that_a_profile_can_ask_for,
        the_steps_on_what_a_firm_uses_pass_in_the_venues_dialect,
        the_order_manager_passes_with_its_profile,
    ]
    with ThreadPoolExecutor(len(kinds)) as pool:
        runs = [pool.submit(kind, tmp_path / kind.__name__) for kind in kinds]
    if failures := [run.exception() for run in runs if run.exception()]:
        raise ExceptionGroup("sound clients failed", failures)


def test_the_venues_own_refusals_are_passed_on(tmp_path):
    with Certify(tmp_path, "--only", "logon,order-ack") as run:
        client = Client(run, "has the wrong TargetSubID")
        notice = client.follow_until(lambda current: current["notice"])["notice"]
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
    idle = (
        "--step-limit",
        0.05,
        "--skip",
        "logon,heartbeat,test-request,silent-venue,sequence-reset,low-number,*logout",
    )
    with Certify(tmp_path, *idle, "--attended") as run:
        client = Client(run, "sends no orders")
        client.log_on(run.progress())
        run.command("retry", "order-ack")
        progress = client.play_out()
        run.command("finish")
        client.close()
        _, report = run.wait()
    assert having(report, "passed") == []
    assert len(having(report, "failed")) == len(progress["steps"]) - 8
