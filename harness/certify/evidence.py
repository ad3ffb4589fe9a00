"""The messages of one attempt, and the search among them for evidence."""

from collections.abc import Iterator
from itertools import pairwise, takewhile
from typing import Final

from ...gateway.fix import tags
from .attempts import Attempt, Failure
from .patterns import Pattern
from .traffic import (
    BUSINESS_REJECT,
    HEARTBEAT,
    LOGON,
    LOGOUT,
    NEW_ORDER,
    ORDER_REPORTS,
    ORDER_REQUESTS,
    REJECT,
    TEST_REQUEST,
    RecordedMessage,
    is_session_type,
    label,
    number,
)

MAX_MESSAGES: Final = 10_000
CATCH_UP: Final = "CAUGHT-UP-"  # How the TestReqID of a routine check begins.
# Reports that only some sessions get, so that no step counts on one unless it names it: by ExecType(150),
# a restatement, the three pending states and a status; and FIX 4.2's ExecTransType(20) for a status.
_ASIDES: Final = ("D", "A", "6", "E", "I")
_STATUS: Final = "3"

_SUB_IDS: Final = (
    "The client sends its SubIDs only on the Logon, or changes them. The venue wants the Logon's "
    "SenderSubID(50) and TargetSubID(57) on every message, Heartbeats included."
)
_DIALECT: Final = (
    "The client's dictionary or handlers lack part of the venue's dialect. `tickgate dictionary` prints it "
    "for QuickFIX, and `--dialect standard` keeps to the stock one."
)


class Evidence:
    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._messages: list[RecordedMessage] = []
        self._floor = 0  # What is below came while the known state was being set up.
        self._position = 0  # Just past the latest evidence.

    def __len__(self) -> int:
        return len(self._messages)

    def add(self, messages: list[RecordedMessage]) -> None:
        if len(self._messages) + len(messages) > MAX_MESSAGES:
            raise Failure(f"There were more than {MAX_MESSAGES:,} messages in this one step.")
        for message in messages:
            is_test = message.type in (HEARTBEAT, TEST_REQUEST)
            message.routine = is_test and message.values.get(tags.TEST_REQ_ID, "").startswith(CATCH_UP)
        self._messages += messages
        self._attempt.story += messages

    def begin_script(self) -> None:
        self._floor = self._position = len(self._messages)
        for message in self._messages:
            message.routine = True

    def claim(self, message: RecordedMessage) -> None:
        message.claimed = True
        self._position = self._messages.index(message) + 1

    def since(self, start: int) -> list[RecordedMessage]:
        return self._messages[start:]

    def _unclaimed(self, start: int, *, from_client: bool) -> Iterator[RecordedMessage]:
        return (m for m in self._messages[start:] if m.from_client is from_client and not m.claimed)

    def next_request(self, pattern: Pattern | None = None) -> RecordedMessage | None:
        """The client's earliest order, cancel or the like that no move has accounted for."""
        for message in self._unclaimed(self._floor, from_client=True):
            is_request = message.type in ORDER_REQUESTS or (pattern and pattern.is_about(message))
            if is_request and not message.is_resent and not message.routine:
                return message
        return None

    def excuse_orders(self, logon: RecordedMessage | None) -> list[str]:
        """Orders that follow a Logon unasked are legal, and no evidence. Returns their ClOrdIDs."""
        start = 0 if logon is None else self._messages.index(logon)
        orders = [m for m in self._unclaimed(start, from_client=True) if m.type == NEW_ORDER]
        for order in orders:
            order.routine = True
        return [order.values.get(tags.CL_ORD_ID, "") for order in orders if not order.is_resent]

    def cl_ord_ids(self) -> list[str]:
        """Of the orders that the step has asked for."""
        orders = (m for m in self._messages if m.claimed and m.from_client and m.type == NEW_ORDER)
        return [order.values.get(tags.CL_ORD_ID, "") for order in orders]

    def candidate(self, pattern: Pattern) -> RecordedMessage | None:
        """The client's message that is to be judged against a pattern, right or wrong."""
        if pattern.type == LOGON:
            return self._accepted_logon()
        if not is_session_type(pattern.type) and pattern.example.get(tags.POSS_DUP_FLAG) != "Y":
            return self.next_request(pattern)
        # Heartbeats come for several reasons, and one may cross the request that it does not answer.
        return next((m for m in self.like(pattern) if pattern.type != HEARTBEAT or pattern.matches(m)), None)

    def like(self, pattern: Pattern) -> list[RecordedMessage]:
        unclaimed = self._unclaimed(self._position, from_client=True)
        return [message for message in unclaimed if pattern.is_about(message) and not message.routine]

    def _accepted_logon(self) -> RecordedMessage | None:
        """The journal has refused Logons too. Only the venue's own Logon follows an accepted one."""
        for logon, answer in pairwise(self._messages[self._position :]):
            if logon.from_client and not answer.from_client and logon.type == answer.type == LOGON:
                return logon
        return None

    def reply(self, pattern: Pattern) -> RecordedMessage | None:
        """The venue's next message of the pattern's kind: a report, unless it names a session message."""
        for message in self._unclaimed(self._position, from_client=False):
            if is_session_type(pattern.type):
                if pattern.is_about(message) and not message.routine:
                    return message
            elif (message.type in ORDER_REPORTS or pattern.is_about(message)) and not _is_aside(
                message, pattern
            ):
                return message
        return None

    def check_for_rejects(self, cause: str = "") -> None:
        """A Reject in either direction ends the attempt, unless a move was waiting for it."""
        script = self._messages[self._floor :]
        rejects = [m for m in script if m.type in (REJECT, BUSINESS_REJECT) and not m.claimed]
        if not rejects:
            return
        numbered = {(m.from_client, number(m.values.get(tags.MSG_SEQ_NUM, ""))): m for m in script}
        for reject in rejects:
            rejected = numbered.get((not reject.from_client, number(reject.values.get(tags.REF_SEQ_NUM, ""))))
            if rejected is None:
                continue
            # To ask for what the venue does not offer, such as an order's status, is legal.
            if reject.from_client or reject.type == REJECT or rejected.type in ORDER_REQUESTS:
                raise _rejection(reject, rejected, cause)

    def last_logout(self) -> RecordedMessage | None:
        """The Logout that began the latest parting, if there was one."""
        parting = takewhile(lambda message: message.type != LOGON, reversed(self._messages))
        logouts = [message for message in parting if message.type == LOGOUT]
        return logouts[-1] if logouts else None


def _is_aside(report: RecordedMessage, pattern: Pattern) -> bool:
    exec_type = report.values.get(tags.EXEC_TYPE)
    if pattern.names(tags.EXEC_TYPE, exec_type):
        return False
    return exec_type in _ASIDES or report.values.get(tags.EXEC_TRANS_TYPE) == _STATUS


def _rejection(reject: RecordedMessage, rejected: RecordedMessage, cause: str) -> Failure:
    tag = int(number(reject.values.get(tags.REF_TAG_ID, "")) or 0)
    if tag:
        rejected.wrong_tags.add(tag)
    if not reject.from_client:
        summary = f"The venue rejected the client's {rejected.name}: {reject.text}"
        is_about_sub_ids = tag in (tags.SENDER_SUB_ID, tags.TARGET_SUB_ID)
        return Failure(summary, came=rejected.brief, cause=_SUB_IDS if is_about_sub_ids else "")
    about = f", over {label(tag)}" if tag else ""
    return Failure(
        f"The client rejected the venue's {rejected.name}{about}: {reject.text}",
        expected=f"no Reject of {rejected.brief}",
        came=reject.brief,
        cause=f"{cause} Or: {_DIALECT}" if cause else _DIALECT,
    )
