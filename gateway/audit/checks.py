"""Every check: its kind, its severity, and the rule behind it.

An error is wrong at any venue, or breaks the Pilot's rules. A note is what only this venue minds. Test cases
are those of the FIX session protocol, by the numbers that QuickFIX's acceptance scripts also go by.
"""

from typing import Final, final

ERROR: Final = "error"
NOTE: Final = "note"


@final
class AuditCheck:
    def __init__(self, kind: str, severity: str, rule: str) -> None:
        self.kind: Final = kind
        self.severity: Final = severity
        self.rule: Final = rule


CHECKS: Final[dict[str, AuditCheck]] = {}


def _error(kind: str, rule: str) -> AuditCheck:
    check = CHECKS[kind] = AuditCheck(kind, ERROR, rule)
    return check


def _note(kind: str, rule: str = "The venue's dialect") -> AuditCheck:
    check = CHECKS[kind] = AuditCheck(kind, NOTE, rule)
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
UNANSWERED_TEST_REQUEST: Final = _error("unanswered_test_request", "FIX session test case 4b: TestRequest")
SILENCE_IGNORED: Final = _error("silence_ignored", "FIX session test case 6: send TestRequest")
DROPPED_AFTER_REJECT: Final = _error("dropped_after_reject", "FIX session test case 7: receive Reject")
LOGOUT_NOT_AWAITED: Final = _error("logout_not_awaited", "FIX session protocol: Logout")

WRONG_FRAME: Final = _note("wrong_frame", "FIX session test case 3: BodyLength and CheckSum")
CLIENT_REJECT: Final = _note("client_reject")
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
