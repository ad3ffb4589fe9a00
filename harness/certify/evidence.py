"""The messages of one attempt, and the search among them for evidence."""

from collections.abc import Callable, Iterator
from itertools import pairwise, takewhile
from typing import Final

from ...fix import tags
from ...fix.dictionary import SESSION_TYPES
from ...fix.drafts import BUSINESS_MESSAGE_REJECT, HEARTBEAT, LOGON, LOGOUT, REJECT
from ...fix.order_state import PENDING, RESTATED, STATUS, outcome_of
from .attempts import Attempt, Failure
from .expressions import Wanted
from .traffic import NEW_ORDER, ORDER_REPORTS, ORDER_REQUESTS, RecordedMessage, label

# Whether a request is the one that a sound client may send, unasked, after something that a step did.
Habit = Callable[[RecordedMessage], bool]

MAX_MESSAGES: Final = 10_000
CATCH_UP: Final = "CAUGHT-UP-"  # How the TestReqID of a routine check begins.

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
        self.messages: list[RecordedMessage] = []
        self._attempt = attempt
        self._floor = 0  # What is below came while the known state was being set up.
        self._position = 0  # Just past the latest evidence.
        self._excused: set[str] = set()  # ClOrdIDs. Their answers are no evidence either.

    def add(self, messages: list[RecordedMessage]) -> None:
        if len(self.messages) + len(messages) > MAX_MESSAGES:
            raise Failure(f"There were more than {MAX_MESSAGES:,} messages in this one step.")
        for message in messages:
            message.routine = message.fix.get(tags.TEST_REQ_ID).startswith(CATCH_UP)
        self.messages += messages
        self._attempt.story += messages

    def begin_script(self) -> None:
        self._floor = self._position = len(self.messages)
        for message in self.messages:
            message.routine = True

    def claim(self, message: RecordedMessage) -> None:
        message.claimed = True
        self._position = self.messages.index(message) + 1

    def _unclaimed(self, start: int, *, from_client: bool) -> Iterator[RecordedMessage]:
        later = self.messages[start:]
        return (m for m in later if m.from_client is from_client and not m.claimed and not m.routine)

    def next_request(self, wanted: Wanted | None = None) -> RecordedMessage | None:
        """The client's earliest order, cancel or the like that no move has accounted for."""
        for message in self._unclaimed(self._floor, from_client=True):
            if (
                message.type in ORDER_REQUESTS or (wanted and wanted.is_about(message))
            ) and not message.is_resent:
                return message
        return None

    def excuse(self, habits: list[Habit], awaited: Wanted | None) -> None:
        """Pass over one request for each of these habits, which is then spent."""
        for message in self._unclaimed(self._floor, from_client=True) if habits else ():
            habit = next((habit for habit in habits if habit(message)), None)
            if habit is not None and not (awaited and awaited.matches(message)):
                habits.remove(habit)
                message.routine = True
                self._excused.add(message.fix.get(tags.CL_ORD_ID))

    def excuse_requests(self, after: RecordedMessage | None) -> list[str]:
        """Those that have followed this message are legal, and no evidence. Returns their ClOrdIDs."""
        start = 0 if after is None else self.messages.index(after)
        requests = [m for m in self._unclaimed(start, from_client=True) if m.type in ORDER_REQUESTS]
        for request in requests:
            request.routine = True
        names = [request.fix.get(tags.CL_ORD_ID) for request in requests if not request.is_resent]
        self._excused.update(names)
        return names

    def cl_ord_ids(self) -> list[str]:
        """Of the orders that the step has asked for."""
        orders = (m for m in self.messages if m.claimed and m.from_client and m.type == NEW_ORDER)
        return [order.fix.get(tags.CL_ORD_ID) for order in orders]

    def candidate(self, wanted: Wanted) -> RecordedMessage | None:
        """The client's message that is to be judged against a pattern, right or wrong."""
        if wanted.type == LOGON:
            return self._accepted_logon()
        if wanted.type not in SESSION_TYPES and wanted.example.get(tags.POSS_DUP_FLAG) != "Y":
            return self.next_request(wanted)
        # Heartbeats come for several reasons, and one may cross the request that it does not answer.
        return next((m for m in self.like(wanted) if wanted.type != HEARTBEAT or wanted.matches(m)), None)

    def like(self, wanted: Wanted) -> list[RecordedMessage]:
        return list(filter(wanted.is_about, self._unclaimed(self._position, from_client=True)))

    def _accepted_logon(self) -> RecordedMessage | None:
        """The journal has refused Logons too. Only the venue's own Logon follows an accepted one."""
        for logon, answer in pairwise(self.messages[self._position :]):
            if logon.from_client and not answer.from_client and logon.type == answer.type == LOGON:
                return logon
        return None

    def reply(self, wanted: Wanted) -> RecordedMessage | None:
        """The venue's next message of the pattern's kind: a report, unless it names a session message."""
        for message in self._unclaimed(self._position, from_client=False):
            is_report = message.type in ORDER_REPORTS and wanted.type not in SESSION_TYPES
            if (is_report or wanted.is_about(message)) and not self._is_aside(message, wanted):
                return message
        return None

    def _is_aside(self, report: RecordedMessage, wanted: Wanted) -> bool:
        """Only some sessions get these, so no step counts on one unless it names it."""
        outcome = outcome_of(report.fix)
        if report.fix.get(tags.CL_ORD_ID) in self._excused or report.fix.get(tags.EXEC_TRANS_TYPE) == "3":
            return True
        is_named = wanted.names(tags.EXEC_TYPE, report.fix.get(tags.EXEC_TYPE))
        return outcome in (PENDING, RESTATED, STATUS) and not is_named

    def check_for_rejects(self, cause: str = "") -> None:
        """A Reject in either direction ends the attempt, unless a move was waiting for it."""
        script = self.messages[self._floor :]
        for reject in (m for m in script if m.type in (REJECT, BUSINESS_MESSAGE_REJECT) and not m.claimed):
            other_way = (m for m in script if m.from_client is not reject.from_client)
            number = reject.fix.integer(tags.REF_SEQ_NUM)
            rejected = next((m for m in other_way if m.fix.integer(tags.MSG_SEQ_NUM) == number), None)
            # To ask for what the venue does not offer, such as an order's status, is legal.
            if rejected and (reject.from_client or reject.type == REJECT or rejected.type in ORDER_REQUESTS):
                raise _rejection(reject, rejected, cause)

    def last_logout(self) -> RecordedMessage | None:
        """The Logout that began the latest parting, if there was one."""
        parting = takewhile(lambda message: message.type != LOGON, reversed(self.messages))
        logouts = [message for message in parting if message.type == LOGOUT]
        return logouts[-1] if logouts else None


def _rejection(reject: RecordedMessage, rejected: RecordedMessage, cause: str) -> Failure:
    tag = max(reject.fix.integer(tags.REF_TAG_ID), 0)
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
