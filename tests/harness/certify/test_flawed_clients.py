"""Each mutant of a sound client fails its own step and is told why, whatever the profile.

Each is played against that step and a bystander. With TICKGATE_TEST_ALL_STEPS=1 it plays every step.
"""

import os

import pytest

from tests.harness.certify.client import Client
from tests.harness.certify.local_run import LocalRun, Venue
from tests.harness.certify.support import PROFILE, USES_ALL

ALL_STEPS = bool(os.environ.get("TICKGATE_TEST_ALL_STEPS"))

# The step that each fails, and what its cause must say.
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
    "changes only the price": ("replace", "changed one term, and not OrderQty(38)"),
    "loses a sell's fill": ("sell-fill", "loses a sell's fill"),
    "adds sales to its position": ("position", "adds sales to its position"),
    "gives a fill to the oldest open order": ("two-orders", "the wrong one of two open orders"),
    "gives a fill to the newest open order": ("two-orders", "the wrong one of two open orders"),
    "drops a fill before the acknowledgement": ("fill-before-ack", "drops a fill that comes before"),
    "lets a late acknowledgement reopen shares": ("fill-before-ack", "lets a late acknowledgement reopen"),
    "forgets ExecIDs at a reconnect": ("reconnect", "forgets ExecIDs at a reconnect"),
    "jumps a second gap": ("second-gap", "jumps a second gap during a resend"),
    "voids fills at an expiry": ("cut-and-expire", "voids fills at an expiry"),
    "ignores a restatement that cuts the quantity": ("cut-and-expire", "ignores a restatement that cuts"),
    "leaves an order pending after a Reject": ("session-reject", "leaves an order pending after a Reject"),
    "ignores corrections": ("trade-correction", "ignores a correction"),
    "breaks the latest fill": ("trade-break", "breaks the wrong fill"),
    "breaks the first fill": ("trade-break", "breaks the wrong fill"),
    "corrects the latest fill": ("trade-correction", "corrects the wrong fill"),
    "corrects the first fill": ("trade-correction", "corrects the wrong fill"),
    "knows a fill only by its first ExecID": ("trade-correction", "mishandles a second correction"),
    "ignores a break after a replace": ("replace-after-fill", "mishandles a break after a replace"),
    "ignores a break after a cancel": ("cancel-race", "mishandles a break after the order's end"),
    "ignores a break after a full fill": ("full-fill", "mishandles a break after the order's end"),
    "sweeps only a round lot": ("iso-sweep", "sends an ISO without sweeping"),
    "forgets the equal price under Trade-at": ("trade-at-sweep", "or equal to, its limit"),
}
# It comes after most others. No flaw fails it, unless that flaw is in every order or its failure spills over.
BYSTANDER = "nickel-g3"
IN_EVERY_ORDER = {"sends an old TransactTime", "sends SubIDs only on the Logon", "uses a ClOrdID again"}
FIRMS = {
    "default": ("", "bats", "edga", "FIX.4.2"),
    "own prices and every extra": (USES_ALL, "standard", "bzx", "FIX.4.4"),
    "dearest": (PROFILE.replace("151.37", "10000").replace("48.10", "9999.95"), "bats", "byx", "FIXT.1.1"),
}


@pytest.fixture(scope="module", params=FIRMS)
def firm(request, tmp_path_factory):
    profile, dialect, rulebook, version = FIRMS[request.param]
    return Venue(tmp_path_factory.mktemp("run"), profile, dialect=dialect, rulebook=rulebook), version


def test_each_flaw_fails_its_own_step_with_its_own_cause(firm):
    """One test for a firm, because each worker of a parallel run would make its venue again."""
    (venue, version), wrong = firm, []
    for seed, (flaw, (name, cause)) in enumerate(FLAWS.items()):
        if flaw == "has a stock dictionary" and version != "FIX.4.2":
            continue  # Only FIX 4.2 has the venue's own trade break.
        if name not in [planned.step.id for planned in venue.plan]:
            assert name.endswith("-sweep")
            continue
        with LocalRun(venue, "*" if ALL_STEPS else f"order-ack,{name},{BYSTANDER}", seed=seed) as run:
            steps = Client(run, flaw, version).follow()
        step, bystander = steps[name], steps[BYSTANDER]
        if (step.status, step.mandatory) != ("failed", True) or cause not in step.detail:
            wrong.append(f"{flaw}: {name} {step.status}\n{step.detail}")
        elif (bystander.status == "failed") != (flaw in IN_EVERY_ORDER):
            wrong.append(f"{flaw}: {BYSTANDER} {bystander.status}\n{bystander.detail}")
    assert not wrong, "\n".join(wrong)
