"""One message of the client's, alone: its form, and the habits of its header."""

from typing import Final, final

from ..fix import tags
from ..fix.dictionary import FIRST_USER_TAG, FIX50SP2, FIXT11
from ..fix.message import Message
from ..fix.validation import (
    INVALID_TAG,
    MISPLACED_TAG,
    MISSING_TAG,
    WRONG_APPL_VER_ID,
    Problem,
    Validator,
    quoted,
)
from ..session.envelope import sub_id_problem
from ..session.logon import logon_habits
from ..session.peer_rules import BUSINESS_MESSAGE_REJECT, LOGON, REJECT
from . import checks, coverage
from .context import AuditContext
from .trail import Trail, tag_named_in

_SECURITY_ID: Final = 48
_MSG_TYPE_PLACE: Final = 2


@final
class MessageChecks:
    def __init__(self, context: AuditContext, trail: Trail) -> None:
        self._context: Final = context
        self._trail: Final = trail
        self._begin_string = b""
        self._validator: Validator | None = None
        self._sub_ids: tuple[bytes, bytes] | None = None  # The Logon's.

    def check(self, message: Message, kind: int) -> None:
        if kind == LOGON or not message.equals(tags.BEGIN_STRING, self._begin_string):
            self._choose_version(message)
        self._check_form(message)
        if kind == LOGON:
            self._logon(message)
        elif self._sub_ids is not None:
            self._check_sub_ids(message, self._sub_ids[0], self._sub_ids[1])
        if kind in (REJECT, BUSINESS_MESSAGE_REJECT):
            text = f"The client rejected a message of the venue's: {quoted(message.value(tags.TEXT))}"
            self._trail.found(checks.CLIENT_REJECT, tags.REF_SEQ_NUM, text)

    def _choose_version(self, message: Message) -> None:
        self._begin_string = message.value(tags.BEGIN_STRING)
        self._validator = self._context.validator(self._begin_string)
        if self._validator is not None:
            self._trail.dictionary = self._validator.dictionary
        if self._begin_string == FIXT11 and message.value(tags.DEFAULT_APPL_VER_ID) not in (b"", FIX50SP2):
            self._validator = None

    def _check_form(self, message: Message) -> None:
        trail, validator = self._trail, self._validator
        if message.index(tags.MSG_TYPE) != _MSG_TYPE_PLACE:
            trail.found(checks.MALFORMED_MESSAGE, tags.MSG_TYPE, "MsgType(35) must be the third field")
        elif validator is None:
            trail.unchecked.add(coverage.OTHER_VERSION)
            self._check_any_version(message)
        elif (problem := validator.check(message)) is not None:
            self._report(message, problem)
        elif validator.ignored_tag:
            text = f"Tag {validator.ignored_tag} is not in the venue's dialect, and is ignored"
            trail.found(checks.UNKNOWN_TAG, validator.ignored_tag, text)
        else:
            layout = validator.dictionary.layouts.get(message.value(tags.MSG_TYPE))
            if layout is None or layout.outbound:
                trail.unchecked.add(coverage.OTHER_TYPES)
                self._check_any_version(message)

    def _report(self, message: Message, problem: Problem) -> None:
        """FIX leaves user-defined tags, the application version and a security's name to the parties."""
        tag = tags.MSG_TYPE if problem.tag is None else problem.tag
        is_unknown = problem.reason == INVALID_TAG or problem.reason == MISPLACED_TAG
        has_other_name = problem.reason == MISSING_TAG and tag == tags.SYMBOL and message.has(_SECURITY_ID)
        if (is_unknown and tag >= FIRST_USER_TAG) or has_other_name or problem.reason == WRONG_APPL_VER_ID:
            self._trail.found(checks.VENUE_REFUSES, tag, problem.text)
        else:
            self._trail.found(checks.MALFORMED_MESSAGE, tag, problem.text)

    def _check_any_version(self, message: Message) -> None:
        for tag in self._trail.dictionary.required_header:
            if not message.has(tag):
                self._malformed(tag, "is required")
                return
        for index in range(message.count):
            if message.starts[index] == message.ends[index]:
                self._malformed(int(message.tags[index]), "has no value")
                return

    def _malformed(self, tag: int, complaint: str) -> None:
        self._trail.found(checks.MALFORMED_MESSAGE, tag, f"{self._trail.dictionary.label(tag)} {complaint}")

    def _logon(self, logon: Message) -> None:
        self._sub_ids = (logon.value(tags.SENDER_SUB_ID), logon.value(tags.TARGET_SUB_ID))
        for kind, text in logon_habits(logon):
            self._trail.found(checks.CHECKS[kind], tag_named_in(text), text)

    def _check_sub_ids(self, message: Message, sender_sub_id: bytes, target_sub_id: bytes) -> None:
        problem = sub_id_problem(message, sender_sub_id, target_sub_id)
        if problem is not None:
            self._trail.found(checks.SUB_ID_MISMATCH, problem.tag or 0, problem.text)
