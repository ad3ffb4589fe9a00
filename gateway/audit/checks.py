"""Every check: its kind, its severity, and the rule behind it.

An error is wrong at any venue, or breaks the Pilot's rules. A note is what only this venue minds. Test cases
are those of the FIX session protocol, by the numbers that QuickFIX's acceptance scripts also go by.
"""

from typing import Final, Literal, NamedTuple

Severity = Literal["error", "note"]

ERROR: Final = "error"
NOTE: Final = "note"
DISTURBED: Final = "disturbed"  # No finding: the gateway lost or delayed a message on purpose, or hung up.


class Check(NamedTuple):
    kind: str
    severity: Severity
    rule: str


CHECKS: Final[dict[str, Check]] = {}


def _error(kind: str, rule: str) -> Check:
    check = CHECKS[kind] = Check(kind, ERROR, rule)
    return check


def _note(kind: str, rule: str = "The venue's dialect") -> Check:
    check = Check(kind, NOTE, rule)
    CHECKS.setdefault(kind, check)
    return check


# One message.
MALFORMED_MESSAGE: Final = _error("malformed", "FIX session test case 14: message validation")
GARBLED: Final = _error("garbled", "FIX session test case 2d: garbled message")
TRANSACT_TIME: Final = _error("transact_time", "FIX field definitions: TransactTime(60)")
OFF_INCREMENT: Final = _error("off_increment", "The venue's minimum price increment")
BARRED_ORDER: Final = _error("barred_order", "The venue's Tick Size Pilot rule")

# A request, against the order that it names.
DUPLICATE_CL_ORD_ID: Final = _error("duplicate_cl_ord_id", "FIX field definitions: ClOrdID(11)")
STALE_ORIG_CL_ORD_ID: Final = _error("stale_orig_cl_ord_id", "FIX field definitions: OrigClOrdID(41)")
STALE_QUANTITY: Final = _error("stale_quantity", "FIX Order Cancel Request")
CLOSED_ORDER: Final = _error("closed_order", "FIX Execution Report: OrdStatus(39)")
REQUEST_MISMATCH: Final = _error("request_mismatch", "FIX Order Cancel and Cancel/Replace Request")
EXECUTED_TWICE: Final = _error("executed_twice", "FIX session protocol: possible resends")

# Sequence numbers.
GAP_IGNORED: Final = _error("gap_ignored", "FIX session test case 2b: MsgSeqNum too high")
LOW_NUMBER_IGNORED: Final = _error("low_number_ignored", "FIX session test case 2c: MsgSeqNum too low")
NUMBER_TOO_LOW: Final = _error("number_too_low", "FIX session protocol: sequence numbers")
RESENT_WITHOUT_POSS_DUP: Final = _error(
    "resent_without_poss_dup", "FIX session protocol: possible duplicates"
)
RESEND_STORM: Final = _error("resend_storm", "FIX session protocol: message recovery")

# Staying on, and leaving.
FAST_HEARTBEATS: Final = _error("fast_heartbeats", "FIX session test case 4a: send Heartbeat")
SILENT: Final = _error("silent", "FIX session test case 4a: send Heartbeat")
UNANSWERED_TEST_REQUEST: Final = _error("unanswered_test_request", "FIX session test case 4b: TestRequest")
SILENCE_IGNORED: Final = _error("silence_ignored", "FIX session test case 6: send TestRequest")
DROPPED_AFTER_REJECT: Final = _error("dropped_after_reject", "FIX session test case 7: receive Reject")
LOGOUT_NOT_AWAITED: Final = _error("logout_not_awaited", "FIX session protocol: Logout")

# A router's orders, against the market's quotes.
ISO_NOT_SWEPT: Final = _error("iso_not_swept", "Regulation NMS Rules 600(b), 611(c) and 610")
TRADE_AT_ISO_NOT_SWEPT: Final = _error("trade_at_iso_not_swept", "Paragraph (a)(7) of the venue's Pilot rule")

WRONG_FRAME: Final = _note("wrong_frame", "FIX session test case 3: BodyLength and CheckSum")
LATER_VERSION: Final = _note("later_version", "FIX Extension Pack 270: later fields in earlier versions")
VENUE_REJECT: Final = _note("venue_reject", "FIX Reject and Business Message Reject")
CLIENT_REJECT: Final = _note("client_reject", "FIX Reject and Business Message Reject")
DONT_KNOW_TRADE: Final = _note("dont_know_trade", "FIX Don't Know Trade")
# A log does not show who hung up.
ENDED_AFTER_REJECT: Final = _note(DROPPED_AFTER_REJECT.kind, DROPPED_AFTER_REJECT.rule)
NOT_AUDITED: Final = _note("not_audited", "The audit's limits")
FIXED_FIELD: Final = _note("request_mismatch")
UNKNOWN_TAG: Final = _note("unknown_tag")
NO_SENDER_SUB_ID: Final = _note("no_sender_sub_id")
TARGET_SUB_ID: Final = _note("target_sub_id")
HEARTBEAT_INTERVAL: Final = _note("heartbeat_interval")
SUB_ID_MISMATCH: Final = _note("sub_id_mismatch")
NO_CAPACITY: Final = _note("no_capacity")
POSS_DUP: Final = _note("poss_dup")
POSS_RESEND: Final = _note("poss_resend")
IGNORED_EXEC_INST: Final = _note("ignored_exec_inst")
OVER_RATE: Final = _note("rate")
VENUE_REFUSES: Final = _note("venue_refuses")

# Only a gateway sees these.
OVERSIZED: Final = _note("oversized", "The gateway's limits")
SLOW_READER: Final = _note("slow_reader", "The gateway's limits")
GTC_AS_DAY: Final = _note("gtc_as_day", "The venue's TimeInForce")
RESEND_BEYOND: Final = _note("resend_beyond", "FIX session protocol: message recovery")
