"""Each check finds its flaw on the right line and field, and lets the unusual but right pass."""

import pytest

from tests.gateway.audit.traffic import (
    LOGONS,
    RESET,
    after,
    cancel,
    messages,
    order,
    refusal,
    replace,
    report,
)
from tickgate.config.rulebook import load_rulebook
from tickgate.config.sessions import SessionOptions
from tickgate.engine.model.policy import Group
from tickgate.fix.message import parse
from tickgate.gateway.audit import coverage
from tickgate.gateway.audit.checks import CHECKS
from tickgate.gateway.audit.findings import Findings
from tickgate.gateway.audit.session_audit import SessionAudit
from tickgate.gateway.audit.trail import AuditContext

OPEN = [order("a"), report("a", "0")]
REPLACED = [*OPEN, replace("b", "a", "38=200"), report("b", "5", "41=a|151=200")]
REFUSED = [*OPEN, replace("b", "a", "38=200"), refusal("b")]
FILLED = [*OPEN, report("a", "2")]
BEAT = "> 35=0"
ASK = "> 35=2|7=2|16=0"
LOGON_AGAIN = "> 35=A|98=0|108=30"
NOW = 0.001


EDGA = load_rulebook("edga")
POLICIES = {"ACME": EDGA.policy(Group.G3), "PENNY": EDGA.policy(Group.C)}


def fed(traffic, **options):
    """The audit, with all that it found as `found`."""
    audit = SessionAudit(AuditContext(**options))
    audit.found = [
        found
        for line, (from_client, data) in enumerate(traffic, 1)
        for found in audit.feed(parse(data), from_client, line)
    ] + audit.finish()
    return audit


def audited(script, version="FIX.4.2", **options):
    return fed(messages(script, version), policy_of=POLICIES.get, **options)


def errors(audit):
    return [(each.kind, each.tag, each.place) for each in audit.found if each.severity == "error"]


def notes(audit):
    return {(each.kind, each.tag) for each in audit.found if each.severity == "note"}


# Kind, tag, the script after the Logons, and which of its lines is to blame.
FLAWS = [
    ("malformed", 44, [order("a", "44=1e2")], -1),
    ("malformed", 44, [order("a", "44=-")], -1),
    ("malformed", 38, [order("a", "38=-")], -1),
    ("malformed", 99, [order("a", "40=4")], -1),
    ("malformed", 41, [*OPEN, cancel("b", "-")], -1),
    ("malformed", 58, ["> 35=B|148=News|58="], -1),
    ("transact_time", 60, [order("a", "60=20010101-00:00:00")], -1),
    ("off_increment", 44, [order("a", "44=10.07")], -1),
    ("off_increment", 44, [order("a-client-order-id-of-great-length", "44=10.07")], -1),
    ("off_increment", 44, [order("a", "55=PENNY|44=10.001")], -1),
    ("off_increment", 44, [*OPEN, replace("b", "a", "44=10.01|55=-")], -1),
    ("off_increment", 44, [replace("b", "earlier", "44=10.01")], -1),
    ("off_increment", 99, [order("a", "40=4|99=10.01")], -1),
    ("barred_order", 18, [order("a", "40=P|18=P")], -1),
    ("barred_order", 389, [order("a", "388=0|389=0.05")], -1),
    ("duplicate_cl_ord_id", 11, [*OPEN, order("a"), report("a", "8"), after(9, cancel("b", "a"))], -3),
    ("duplicate_cl_ord_id", 11, [*FILLED, order("a")], -1),
    ("duplicate_cl_ord_id", 11, [*REPLACED, order("a")], -1),
    ("duplicate_cl_ord_id", 11, [*OPEN, cancel("a", "a")], -1),
    ("duplicate_cl_ord_id", 11, [*OPEN, replace("a", "a", "38=200")], -1),
    ("duplicate_cl_ord_id", 11, [*OPEN, replace("a", "a", "38=50|44=10.10")], -1),
    ("duplicate_cl_ord_id", 11, [*OPEN, "> 35=F|11=a|7700=1M"], -1),
    ("stale_orig_cl_ord_id", 41, [*REPLACED, after(NOW, cancel("c", "a"))], -1),
    ("stale_orig_cl_ord_id", 41, [*REFUSED, cancel("c", "b")], -1),
    ("stale_orig_cl_ord_id", 41, [*OPEN, cancel("c", "typo", "37=X1")], -1),
    ("stale_quantity", 38, [*REPLACED, cancel("c", "b", "38=100")], -1),
    ("stale_quantity", 38, [*REFUSED, cancel("c", "a", "38=200")], -1),
    ("closed_order", 41, [*FILLED, after(20, cancel("b", "a"))], -1),
    ("closed_order", 37, [*FILLED, after(20, cancel("b", "-", "37=X1"))], -1),
    ("closed_order", 41, [order("a"), report("a", "8"), after(20, replace("b", "a"))], -1),
    ("closed_order", 41, [*FILLED, "< 35=UCC|20=1|11=a|37=X1", after(20, cancel("b", "a"))], -1),
    ("closed_order", 41, [*OPEN, "> 35=F|11=m|7700=1M", report("m", "4"), after(20, cancel("b", "a"))], -1),
    ("request_mismatch", 55, [*OPEN, cancel("b", "a", "55=OTHER")], -1),
    ("request_mismatch", 54, [*OPEN, replace("b", "a", "54=2")], -1),
    ("request_mismatch", 54, [order("a", "54=5"), cancel("b", "a", "54=2")], -1),
    ("executed_twice", 11, [*OPEN, order("a", "97=Y"), report("a", "0", "37=X2")], -2),
    ("executed_twice", 11, [*FILLED, order("a", "97=Y"), report("a", "2", "37=X2")], -2),
    ("executed_twice", 11, [order("a"), order("a", "97=Y"), report("a", "0"), report("a", "0", "37=X2")], -3),
    ("malformed", 44, [order("a", "1028=N|44=1e2")], -1),
    ("number_too_low", 34, [BEAT, "> 35=A|34=2|98=0|108=30", "< 35=5"], -2),
    ("number_too_low", 34, [BEAT, "> 35=A|34=1|98=0|108=30", "< 35=5|58=MsgSeqNum too low"], -2),
    ("number_too_low", 34, [BEAT, order("a"), "> 35=A|34=2|98=0|108=30", *RESET], -3),
    ("number_too_low", 34, [BEAT, "> 35=A|34=1|98=0|108=30", "< 35=5"], -2),
    ("number_too_low", 34, [BEAT, "> 35=A|34=1|98=0|108=30", "< 35=5|58=Expected MsgSeqNum 3"], -2),
    ("number_too_low", 34, [BEAT, "> 35=A|34=2|98=0|108=30", "< 35=3|45=2", "< 35=5"], -3),
    ("number_too_low", 34, [BEAT, "> 35=A|34=2|98=0|108=30"], -1),
    ("gap_ignored", 34, ["< 35=0|34=3", ASK, "< 35=4|34=2|43=Y|123=Y|36=4", "< 35=0|34=9", order("a")], -2),
    ("gap_ignored", 34, ["< 35=0|34=3", "> 35=2|7=2|16=2", "< 35=0|34=9", order("a")], -2),
    ("closed_order", 41, [*OPEN, report("a", "3"), after(20, cancel("b", "a"))], -1),
    ("silent", 108, [after(73, BEAT)], -1),
    ("silent", 108, [after(30, "< 35=0")] * 3, -1),
    ("gap_ignored", 34, ["< 35=0|34=5", order("a")], -2),
    ("gap_ignored", 34, ["< 35=0|34=5", "> 35=2|7=5|16=0", order("a"), *RESET], -5),
    ("low_number_ignored", 34, ["< 35=0", "< 35=0|34=2|112=x", order("a")], -2),
    ("number_too_low", 34, [BEAT, "> 35=0|34=2"], -1),
    ("resent_without_poss_dup", 43, [order("a"), "< 35=2|7=2|16=0", order("a", "34=2")], -1),
    ("resend_storm", 7, ["< 35=0|34=5", ASK, ASK, ASK], -1),
    ("fast_heartbeats", 108, [BEAT] * 4, -1),
    ("unanswered_test_request", 112, ["< 35=1|112=t", BEAT], -2),
    ("unanswered_test_request", 112, ["< 35=1|112=t", "> 35=0|112=other"], -2),
    ("unanswered_test_request", 112, ["< 35=1|112=t", after(36, "< 35=5")], -2),
    ("silence_ignored", 108, [after(30, BEAT)] * 5, -1),
    ("logout_not_awaited", 35, ["> 35=5", LOGON_AGAIN], -2),
]


@pytest.mark.parametrize(("kind", "tag", "script", "place"), FLAWS)
def test_a_flaw_is_found_once_with_its_line_and_field(kind, tag, script, place):
    script = [*LOGONS, *script]
    assert errors(audited(script)) == [(kind, tag, len(script) + 1 + place)]


def test_every_error_of_the_sessions_own_has_a_case():
    kinds = {kind for kind, check in CHECKS.items() if check.severity == "error"}
    elsewhere = {"garbled", "iso_not_swept", "trade_at_iso_not_swept", "dropped_after_reject"}
    assert kinds - {kind for kind, *_ in FLAWS} == elsewhere


@pytest.mark.parametrize("last_word", ["< 35=3|45=2", "< 35=j|45=2|372=D|380=0", "< 35=4|36=50"])
def test_a_connection_that_ends_at_a_reject_is_an_error_only_where_it_is_known_who_hung_up(last_word):
    script = [*LOGONS, order("a"), last_word, LOGON_AGAIN]
    assert errors(audited(script, from_journal=True)) == [("dropped_after_reject", 35, 4)]
    assert errors(log := audited(script)) == [] and ("dropped_after_reject", 35) in notes(log)


SOUND = {
    "a cancel that crosses a fill": [*FILLED, cancel("b", "a"), refusal("b")],
    "replaces chained before their answers": [
        *(*OPEN, replace("b", "a"), replace("c", "b"), cancel("d", "c")),
        *(report("b", "5"), report("c", "5"), report("d", "4")),
    ],
    "answers that a resend brings out of order": [
        *(*OPEN, replace("b", "a"), replace("c", "b"), report("c", "5", "34=4"), "> 35=2|7=3|16=0"),
        *(report("b", "5", "34=3|43=Y"), cancel("d", "c")),
    ],
    "a chain whose start is rejected": [
        *(*OPEN, replace("b", "a"), replace("c", "b"), report("b", "E"), refusal("b"), refusal("c")),
        cancel("d", "a", "37=X1"),
    ],
    "reports with no OrderID": [order("a"), report("a", "0", "37=-"), cancel("b", "earlier")],
    "a chain that crosses a reject": [*REFUSED, after(0.01, replace("c", "b"))],
    "a cancel sent before the replace was answered": [*REPLACED, after(-0.5, cancel("c", "a"))],
    "a cancel while a replace is pending": [*OPEN, replace("b", "a"), report("b", "E"), cancel("c", "a")],
    "going back to the order after a reject": [*REFUSED, replace("c", "a", "38=200")],
    "a cancel tried again": [*OPEN, cancel("b", "a"), refusal("b"), cancel("c", "a")],
    "a lower quantity under the same ClOrdID": [
        *(*OPEN, replace("a", "a", "38=80"), report("a", "5"), replace("a", "a", "38=60"), report("a", "5")),
        cancel("b", "a", "38=60"),
    ],
    "a cancel that states the open shares": [*REPLACED, report("b", "1"), cancel("c", "b", "38=100")],
    "one kind of sell for another": [order("a", "54=2"), replace("b", "a", "54=5"), cancel("c", "b", "54=5")],
    "a share class spelt both ways": [order("a", "55=GEF|65=B"), cancel("b", "a", "55=GEF B")],
    "shares that the venue reopens": [*FILLED, report("a", "0", "20=1|14=0"), after(20, cancel("b", "a"))],
    "a status report for an unknown order": [*OPEN, report("a", "8", "20=3"), after(20, cancel("b", "a"))],
    "an order resent": [order("a"), "< 35=2|7=2|16=0", order("a", "34=2|43=Y"), order("a", "97=Y")],
    "an order sent again after a Reject": [order("a"), "< 35=3|45=2", order("a")],
    "a ClOrdID again after a reset": [*OPEN, *RESET, order("a")],
    "a ClOrdID again the next day": [*FILLED, after(86_400, order("a"))],
    "a new day whose Logon is not there": [
        *OPEN,
        after(86_400, order("a", "34=2")),
        report("a", "0", "34=2"),
    ],
    "an order from before the log": [cancel("b", "a"), report("b", "4"), order("a")],
    "a gap that is asked for": ["< 35=0|34=5", order("a"), ASK, "< 35=4|34=2|43=Y|123=Y|36=6", BEAT],
    "a gap asked for again, later": ["< 35=0|34=5", ASK, after(10, ASK), after(10, ASK)],
    "a gap asked for in parts": ["< 35=0|34=9", *(f"> 35=2|7={n}|16={n + 1}" for n in (2, 4, 6, 8))],
    "a gap left for the next Logon": ["< 35=5|34=5", "> 35=5", LOGON_AGAIN, "< 35=A|98=0|108=30", ASK],
    "a gap at the very end": [order("a"), "< 35=0|34=5"],
    "a log without Heartbeats": [after(70, report("x", "0", "34=4")), order("a"), order("b")],
    "a filtered log": [
        order("a", "34=9"),
        report("a", "0", "34=7"),
        order("b"),
        "< 35=1|112=t",
        "> 35=0|34=20",
    ],
    "lines written out of order": [order("b", "34=3"), order("a", "34=2")],
    "a hard SequenceReset": ["< 35=4|34=1|36=50", "< 35=0", order("a")],
    "a possible duplicate": [*OPEN, report("a", "0", "34=2|43=Y"), order("b")],
    "a Logout for too low a number": ["< 35=0", "< 35=0|34=2|112=x", "> 35=5", LOGON_AGAIN],
    "an order that crosses a TestRequest": ["< 35=1|112=t", order("a"), "> 35=0|112=t"],
    "a TestRequest lost in a gap": ["< 35=1|112=t", BEAT, LOGON_AGAIN, ASK],
    "a TestRequest cut off": ["< 35=1|112=t", after(30, LOGON_AGAIN), order("a")],
    "many answers to TestRequests": [
        line for n in range(9) for line in (f"< 35=1|112={n}", f"> 35=0|112={n}")
    ],
    "hanging up on silence": [after(30, BEAT), after(6, "> 35=1|112=t"), after(36, "> 35=5"), LOGON_AGAIN],
    "a connection that outlives a Reject": ["< 35=3|45=1", "< 35=0", LOGON_AGAIN],
    "a Logout that is answered": ["> 35=5", "< 35=5", LOGON_AGAIN],
    "a Logout that the venue never answers": ["> 35=5", after(10, LOGON_AGAIN)],
    "the answer to a Logout": ["< 35=5", "> 35=5", LOGON_AGAIN],
    "a security named by its SecurityID": [order("a", "55=-|48=037833100|22=1"), replace("b", "a", "55=-")],
    "a later version's tags": [order("a", "1028=N|453=1|448=FUND|447=D|452=3")],
    "a later version's message": ["> 35=q|11=m|530=7|60=now"],
    "a new day's Logon that is refused": [BEAT, "> 35=A|34=1|98=0|108=30", "< 35=5|34=1"],
    "a second gap that the resend will cover": ["< 35=0|34=3", ASK, "< 35=0|34=9", order("a")],
    "a GTC order that is done for the day": [
        *(order("a", "59=1"), report("a", "0"), report("a", "3"), after(20, cancel("b", "a")))
    ],
    "a filled order that a replace adds to": [
        *(*FILLED, replace("b", "a", "38=200"), report("b", "5", "41=a"), after(20, cancel("c", "b")))
    ],
    "a later version's value": [order("a", "59=7")],
    "a reset that the venue asks for": [
        *(BEAT, "> 35=A|34=57|98=0|108=30", RESET[1], "> 35=0|34=1", order("a", "34=2"))
    ],
    "a Logon whose lower number the venue takes": [BEAT, order("a"), "> 35=A|34=2|98=0|108=30", LOGONS[1]],
    "a new day's Logon with a wrong password": [BEAT, "> 35=A|34=1|98=0|108=30", "< 35=5|58=Wrong password"],
    "a cancel for the restated quantity": [
        *REPLACED,
        report("b", "D", "39=0|38=100"),
        cancel("c", "b", "38=100"),
    ],
    "a cancel that misses a restatement": [
        *REPLACED,
        report("b", "D", "39=0|38=100"),
        cancel("c", "b", "38=200"),
    ],
    "a TestRequest that a gap fill covers": [
        *("< 35=0|34=3", ASK, "< 35=1|112=t", "< 35=4|34=2|43=Y|123=Y|36=5", order("a"), order("b"))
    ],
    "a cancel that names a lost replace": [*OPEN, "> 35=4|43=Y|123=Y|36=4", cancel("c", "b", "37=X1")],
    "a resent order that gets its status": [*OPEN, order("a", "97=Y"), report("a", "0", "20=3")],
    "a resent order that had been lost": [order("a"), order("a", "97=Y"), report("a", "0"), report("a", "2")],
    "a log that leaves out Heartbeats": [after(500, order("a", "34=18")), report("a", "0", "34=18")],
    "another venue's tags": [order("a", "20001=x"), "> 35=0|5001=x"],
}


@pytest.mark.parametrize("name", SOUND)
def test_the_unusual_but_right_is_no_error(name):
    assert errors(audited([*LOGONS, *SOUND[name]])) == []


@pytest.mark.parametrize("name", SOUND)
def test_nor_is_it_when_the_log_begins_anywhere_or_has_one_direction(name):
    whole = list(messages([*LOGONS, *SOUND[name]]))
    parts = [whole[start:] for start in range(1, len(whole))]
    for part in [*parts, [each for each in whole if not each[0]]]:
        assert errors(fed(part)) == [], f"from {part[0][1]}"


@pytest.mark.parametrize("name", SOUND)
def test_nor_in_the_clients_direction_alone(name):
    audit = fed(each for each in messages([*LOGONS, *SOUND[name]]) if each[0])
    # Only the venue's answer shows that this ClOrdID, or these numbers, were free again.
    needs_venue = ("an order sent again after a Reject", "a reset that the venue asks for")
    assert bool(errors(audit)) == (name in needs_venue)
    assert coverage.NO_VENUE in audit.trail.unchecked


def test_the_resend_of_a_refused_order_opens_nothing_and_leaves_its_cl_ord_id_free():
    audit = audited([*LOGONS, order("a"), "< 35=3|45=2", order("a", "34=2|43=Y"), order("a")])
    assert (errors(audit), [each.working for each in audit.ledger.orders]) == ([], [0, 100])


def test_nextexpected_asks_for_the_gap():
    script = [*LOGONS, "> 35=A|98=0|108=30|789=2", "< 35=A|34=7|98=0|108=30", order("a", "47=-|528=A")]
    assert errors(audited(script, "FIX.4.4")) == []


def test_a_venue_whose_clock_is_behind_makes_no_order_long_closed():
    slow = "52=20161101-14:29:00"
    assert errors(audited([*LOGONS, order("a"), report("a", "2", slow), cancel("b", "a")])) == []


@pytest.mark.parametrize(
    ("kind", "tag", "script"),
    [
        ("no_sender_sub_id", 50, ["> 35=A|50=-|98=0|108=30"]),
        ("target_sub_id", 57, ["> 35=A|57=PROD|98=0|108=30"]),
        ("heartbeat_interval", 108, ["> 35=A|98=0|108=1"]),
        ("sub_id_mismatch", 50, [*LOGONS, "> 35=0|50=-"]),
        ("no_capacity", 47, [order("a", "47=-"), order("b", "47=-")]),
        ("poss_dup", 43, [order("a", "43=Y")]),
        ("poss_resend", 97, [order("a", "97=Y")]),
        ("ignored_exec_inst", 18, [order("a", "18=1")]),
        ("unknown_tag", 5001, [order("a", "5001=x")]),
        ("later_version", 1028, [order("a", "1028=N")]),
        ("later_version", 1028, [order("a", "57=-|1028=N")]),
        ("venue_reject", 1, [order("a"), "< 35=3|45=1|371=1"]),
        ("dont_know_trade", 17, ["> 35=Q|37=X|17=e|127=D|55=ACME|54=1|38=1"]),
        ("client_reject", 45, ["> 35=3|45=1"]),
        ("venue_refuses", 38, [order("a", "38=30000")]),
        ("venue_refuses", 11, [order("a" * 36)]),
        ("venue_refuses", 54, [order("a", "54=3")]),
        ("venue_refuses", 47, [order("a", "47=I")]),
        ("venue_refuses", 9479, [order("a", "9479=v")]),
        ("venue_refuses", 9303, [order("a", "9416=T")]),
        ("request_mismatch", 59, [order("a"), replace("b", "a", "59=1")]),
        ("rate", 52, [after(0, order(n)) for n in range(5001)]),
    ],
)
def test_what_only_this_venue_minds_is_one_note(kind, tag, script):
    audit = audited(script)
    assert (notes(audit), errors(audit)) == ({(kind, tag)}, [])


def test_a_replace_may_spell_out_its_orders_defaults():
    assert audited([order("a"), replace("b", "a", "59=0|9303=R|211=0.00")]).found == []


def test_another_venues_dialect_has_its_own_tags_and_none_of_our_habits(tmp_path):
    (tmp_path / "acme.toml").write_text('echo = [20001]\n[read]\n"59=S" = "59=0"\n')
    script = ["> 35=A|50=-|98=0|108=30", order("a", "47=-|59=S|20001=x")]
    assert errors(audited(script)) == [("malformed", 59, 2)]
    assert audited(script, settings=SessionOptions(dialect=str(tmp_path / "acme.toml"))).found == []


def test_only_a_client_that_reads_at_once_is_held_to_a_reject_by_its_heartbeat():
    script = [*REFUSED, *(after(NOW, line) for line in ("< 35=1|112=t", "> 35=0|112=t", cancel("c", "b")))]
    assert errors(audited(script)) == []
    assert errors(audited(script, reads_at_once=True)) == [("stale_orig_cl_ord_id", 41, 7)]


def test_a_pilot_finding_cites_the_rulebook():
    (finding,) = audited([order("a", "40=P|18=P")]).found
    assert (finding.field, finding.rule) == ("ExecInst(18)", "EDGA Rule 11.21(c)(2)")


def test_in_a_journal_a_price_is_wrong_only_if_the_venue_said_so():
    script = [order("a", "44=10.01"), report("a", "0"), order("b", "44=10.01"), report("b", "8")]
    assert errors(audited(script, from_journal=True)) == [("off_increment", 44, 3)]


def test_an_older_version_gets_the_checks_that_need_no_dictionary():
    audit = audited([order("a", "60=-"), order("b", "1="), order("a")], "FIX.4.1")
    assert errors(audit) == [("malformed", 1, 2), ("duplicate_cl_ord_id", 11, 3)]
    assert coverage.OTHER_VERSION in audit.trail.unchecked


def test_it_says_what_was_exercised():
    audit = audited([*LOGONS, *REPLACED, report("b", "1"), report("b", "4")])
    assert audit.trail.exercised == {"Logon", "limit order", "replace", "partial fill", "unsolicited cancel"}


def test_occurrences_past_the_limit_are_counted_and_the_latest_is_kept():
    findings = Findings(most_listed=3)
    for found in audited([order(f"o{n}", "44=10.01") for n in range(5)]).found:
        findings.add(found)
    (finding,) = findings.listed
    assert [(each.number, each.cl_ord_id) for each in finding.occurrences] == [
        (1, "o0"),
        (2, "o1"),
        (5, "o4"),
    ]
    assert (finding.count, findings.errors) == (5, 5)


CLOSED = [line for n in range(20) for line in (order(n), report(n, "2", f"37=Y{n}"))]


def test_a_forgotten_order_still_cannot_be_sent_or_taken_twice():
    script = [*CLOSED, order(0), order(1, "97=Y"), report(1, "2", "37=Z")]
    assert errors(audited(script, most_closed=5)) == [
        ("duplicate_cl_ord_id", 11, 41),
        ("executed_twice", 11, 42),
    ]


def test_forgetting_cl_ord_ids_is_stated():
    assert ("not_audited", 11) in notes(audited(CLOSED, most_cl_ord_ids=10))


def test_a_client_may_keep_the_shorter_interval_that_it_asked_for():
    logons = ["> 35=A|98=0|108=1", "< 35=A|98=0|108=5"]
    assert errors(audited([*logons, *[after(1, BEAT)] * 5])) == []
