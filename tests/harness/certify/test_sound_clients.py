"""Every kind of sound client passes, and one that does nothing passes nothing."""

import json

import pytest

from tests import support
from tests.harness.certify.client import Client
from tests.harness.certify.local_run import LocalRun, Venue, details, having
from tests.harness.certify.support import PROFILE, USES_ALL
from tickgate.harness.certify.attempts import REFUSED_BY_CLIENT

HABITS = (
    "marks sells short",
    "uses RHO for Day",
    "asks for status after a reconnect",
    "sends an order straight after Logon",
    "cancels an order that it gap-filled",
)
CLIENTS = {
    "plain": (PROFILE, "bats", "byx", "FIX.4.2", ()),
    "habits": ("", "bats", "edga", "FIX.4.4", (*HABITS, "uses 789", "chains two replaces at once")),
    "every extra": (USES_ALL, "bats", "bzx", "FIX.4.2", ("changes the price, and then the quantity",)),
    "whole books": (
        USES_ALL,
        "standard",
        "edga",
        "FIX.4.2",
        (*HABITS, "posts its books", "asks for closed ranges"),
    ),
    "standard": (
        USES_ALL,
        "standard",
        "edga",
        "FIXT.1.1",
        (*HABITS, "uses 789", "chains two replaces at once"),
    ),
}


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    return Venue(tmp_path_factory.mktemp("run"))


def audit_errors(folder, wire_log):
    listing = "".join(f"{symbol},{group}\n" for group, symbol in support.SYMBOLS.items())
    (folder / "securities.csv").write_text(f"symbol,group\n{listing}")
    (folder / "wire.log").write_text(wire_log)
    audit = support.run("audit", folder / "wire.log", "--securities", folder / "securities.csv", "--json")
    return [(f["tag"], f["kind"]) for f in json.loads(audit.stdout)["findings"] if f["severity"] == "error"]


@pytest.mark.parametrize("kind", CLIENTS)
def test_a_sound_client_passes_every_step(tmp_path, kind):
    profile, dialect, rulebook, version, habits = CLIENTS[kind]
    with LocalRun(Venue(tmp_path, profile, dialect=dialect, rulebook=rulebook)) as run:
        client = Client(run, version=version, habits=habits, extra="|1=FUND|9999=ours" if habits else "")
        steps = client.follow()
        assert details(steps) == {}
        report, wire_log = run.report(), run.wire_log()
    ruled_out = having(steps, "not_applicable")
    assert (len(ruled_out), having(steps, "skipped")) == (3 if dialect == "standard" else 0, [])
    assert (report["state"], report["fix_version"], report["dialect"]) == ("passed", version, dialect)
    assert not [each for each in report["findings"] if each["severity"] == "error"]
    assert not [prompt for prompt in client.prompts if prompt["work_out"].keys() & prompt["fields"].keys()]
    if kind == "plain":
        typed = [prompt for prompt in client.prompts if prompt["action"] == "send"]
        assert len([prompt for prompt in typed if steps[prompt["id"]].mandatory]) <= 48
    assert ("on-close" in steps) == (rulebook == "bzx")
    if kind == "habits":
        asked_for = [(18, "barred_order")] * 4 + [(44, "off_increment"), (9622, "barred_order")]
        assert sorted(audit_errors(tmp_path, wire_log)) == asked_for


@pytest.mark.parametrize(
    "habit",
    [
        "sends a gap-filled order anew",
        "sends a gap-filled order with 97=Y",
        "cancels what is open at a Logon",
    ],
)
def test_a_request_that_a_sound_client_sends_unasked_fails_nothing(venue, habit):
    with LocalRun(venue, "reconnect,lost-order,venue-logout") as run:
        steps = Client(run, habits=[habit, "posts its books"]).follow()
    assert having(steps, "passed") == ["reconnect", "lost-order", "venue-logout"], details(steps)


def test_a_system_that_refuses_barred_orders_passes_on_its_operators_word(tmp_path):
    venue = Venue(tmp_path, "[refuses]\nbarred_orders = true\n")
    with LocalRun(venue, "barred-*,off-increment") as run:
        steps = Client(run, habits=["refuses what it may"]).follow()
    assert len(having(steps, "passed")) == 6
    assert details(steps) == dict.fromkeys(having(steps, "passed"), REFUSED_BY_CLIENT)


def test_the_venues_own_refusals_are_passed_on(venue):
    with LocalRun(venue, "logon,order-ack") as run:
        client = Client(run, "has the wrong TargetSubID")
        client.follow(lambda _: client.prompts)
        client.flaw = "sends no capacity"
        run.call("retry", steps=["logon"])
        steps = client.follow()
        findings = run.report()["findings"]
    assert "A Logon was refused: TargetSubID(57) is" in steps["logon"].attempts[0].failure.cause
    assert having(steps, "passed") == ["logon"]
    assert "request: C: " in steps["order-ack"].detail
    assert {"refused_logon": ["logon"], "no_capacity": ["order-ack"]}.items() <= {
        each["kind"]: each["steps"] for each in findings
    }.items()


def test_a_client_that_never_connects_passes_nothing(venue):
    with LocalRun(venue, step_limit=1) as run:
        steps = Client(run, "never connects").follow()
        assert "not logged on" in run.report()["stopped_because"]
    assert (having(steps, "passed"), having(steps, "failed")) == ([], ["logon", "heartbeat"])


def test_a_client_that_only_keeps_its_session_up_passes_no_step_about_orders(venue):
    with LocalRun(venue, step_limit=1) as run:
        assert having(Client(run, "sends no orders").follow(), "passed") == [
            *("logon", "heartbeat", "test-request", "client-gap", "venue-logout"),
            *("sequence-reset", "low-number", "silent-venue", "logout"),
        ]


def test_a_dialect_file_beside_the_profile_translates_and_requires(tmp_path):
    (tmp_path / "acme.toml").write_text('require = [1]\n[read]\n"59=S" = "59=0"\n')
    venue = Venue(tmp_path, 'dialect = "acme.toml"')
    with LocalRun(venue, "order-ack,cancel,replace") as run:
        steps = Client(run, version="FIX.4.4", habits=["has its own word for Day"], extra="|1=FUND").follow()
    assert having(steps, "passed") == ["order-ack", "cancel", "replace"], details(steps)
    with LocalRun(venue, "order-ack") as run:
        assert "Account(1)" in Client(run).follow()["order-ack"].detail
