"""Each mutant of a sound client fails its own step and is told why, with a profile and without.

Each is played against that step and a few bystanders. With TICKGATE_TEST_ALL_STEPS=1 it plays every step.
Runs mostly wait, so they go side by side, and one client takes several flaws in turn, to share a venue.
"""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness.certify.client import Client
from tests.harness.certify.support import PROFILE, Certify

ALL_STEPS = bool(os.environ.get("TICKGATE_TEST_ALL_STEPS"))
LANES = 3

# The step that each fails, and what its cause must say. The slow ones are first, so each lane has some.
FLAWS = {
    "never hangs up": ("silent-venue", "never hangs up on a silent venue"),
    "ignores TestRequests": ("test-request", "must answer a TestRequest"),
    "ignores ResendRequests": ("client-gap", "ResendRequest for MsgSeqNum"),
    "ignores a gap": ("venue-gap", "ignores a gap"),
    "verifies no checksums": ("bad-checksum", "does not verify CheckSum(10)"),
    "misses heartbeats": ("heartbeat", "misses heartbeats"),
    "sends heartbeats too fast": ("heartbeat", "heartbeats far faster"),
    "counts a rejected order as open": ("order-reject", "counts a rejected order as open"),
    "keeps the old quantity": ("replace-after-fill", "keeps the old quantity after a replace"),
    "forgets fills at a replace": ("replace-after-fill", "forgets fills at a replace"),
    "keeps the terms of a rejected replace": ("replace-reject", "keeps the terms of a rejected replace"),
    "counts a resent fill twice": ("resent-fill", "counts a fill twice when it comes again"),
    "thinks orders are open after cancel on disconnect": ("reconnect", "open after cancel on disconnect"),
    "reopens shares after a trade break": ("trade-break-open", "reopens shares after a trade break"),
    "dies on a restatement": ("restatement", "breaks on a restatement"),
    "takes a restatement for a new order": ("restatement", "breaks on a restatement"),
    "cancels with the other side": ("cancel", "another symbol or side"),
    "replaces with the other side": ("replace", "another symbol or side"),
    "replaces with another symbol": ("replace-after-fill", "another symbol or side"),
    "sends an old TransactTime": ("order-ack", "TransactTime(60) that is far from the present"),
    "sends many ResendRequests": ("venue-gap", "many ResendRequests for one gap"),
    "closes without waiting for the Logout": ("logout", "without waiting for the answer to its Logout"),
    "carries on after too low a number": ("low-number", "carries on after too low a MsgSeqNum"),
    "dies on a Reject": ("session-reject", "dies on a Reject"),
    "dies on a BusinessMessageReject": ("business-reject", "dies on a BusinessMessageReject"),
    "dies on a hard SequenceReset": ("sequence-reset", "dies on a hard SequenceReset"),
    "ignores a hard SequenceReset": ("sequence-reset", "ignores a hard SequenceReset"),
    "sends SubIDs only on the Logon": ("order-ack", "SubIDs only on the Logon"),
    "uses a ClOrdID again": ("full-fill", "uses a ClOrdID(11) twice"),
    "takes like fills for one": ("partial-fill", "two fills of one size and price"),
    "closes an order whose cancel was rejected": ("replace-reject", "on an OrderCancelReject"),
    "discards every PossDup": ("venue-gap", "throws away a resent report"),
    "counts a duplicate fill": ("duplicate-fill", "counts a duplicate fill"),
    "sends penny prices in G2": ("nickel-g2", "penny prices in Test Group Two"),
    "rounds every Pilot price": ("penny-control", "still quoted in pennies"),
    "resets numbers on reconnect": ("reconnect", "resets sequence numbers"),
    "ignores trade breaks": ("trade-break", "ignores a trade break"),
    "has a stock dictionary": ("trade-break", "tickgate dictionary"),
    "ignores unsolicited cancels": ("unsolicited-cancel", "missed an unsolicited cancel"),
    "applies a replace at once": ("replace-reject", "rejected"),
    "replaces with the open quantity": ("replace-after-fill", "the order's new total"),
    "rounds fills": ("midpoint-fill", "must not round LastPx(31)"),
    "hangs up without a Logout": ("logout", "closed with no Logout"),
}
# It comes after most others. No flaw fails it, unless that flaw is in every order or its failure spills over.
BYSTANDER = "nickel-g3"
IN_EVERY_ORDER = {"sends an old TransactTime", "sends SubIDs only on the Logon", "uses a ClOrdID again"}


def try_flaws(folder, flaws, with_profile):
    outcomes = {}
    with Certify(folder, "--attended", "--only", "logon,order-ack", profile=with_profile and PROFILE) as run:
        client = Client(run)
        run.command("skip")  # A step that has not passed keeps an attended run open.
        client.play_out()
        for client.flaw in flaws:
            run.command("select", *["*"] if ALL_STEPS else [FLAWS[client.flaw][0], BYSTANDER])
            outcomes[with_profile, client.flaw] = {step["id"]: step for step in client.play_out()["steps"]}
        client.close()
    return outcomes


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    lanes = 4 * LANES if ALL_STEPS else LANES
    with ThreadPoolExecutor(2 * lanes) as pool:
        runs = [
            pool.submit(try_flaws, tmp_path_factory.mktemp("lane"), list(FLAWS)[lane::lanes], with_profile)
            for with_profile in (False, True)
            for lane in range(lanes)
        ]
    return {key: steps for run in runs for key, steps in run.result().items()}


def test_each_flaw_fails_its_own_step_with_its_own_cause(outcomes):
    """One test, because each worker of a parallel run would play every lane again."""
    wrong = {}
    for (with_profile, flaw), steps in outcomes.items():
        name, cause = FLAWS[flaw]
        step, bystander = steps[name], steps[BYSTANDER]
        is_optional = name == "trade-break-open" and not with_profile
        if (step["status"], step["mandatory"]) != ("failed", not is_optional) or cause not in step["detail"]:
            wrong[with_profile, flaw] = step
        elif (bystander["status"] == "failed") != (flaw in IN_EVERY_ORDER):
            wrong[with_profile, flaw] = bystander
    assert len(outcomes) == 2 * len(FLAWS)
    assert not wrong, "\n".join(
        f"{key}: {step['id']} {step['status']}\n{step['detail']}" for key, step in wrong.items()
    )
