"""One message alone: its form, the habits of its header, and the rejects that either side sends."""

from typing import Final

from ...config.dialect import SHIPPED_DIALECTS
from ...fix import tags
from ...fix.dictionary import FIRST_USER_TAG, FIXT11, SESSION_TYPES, dictionary_for
from ...fix.drafts import LOGON, is_reject
from ...fix.header import Address, answering, found, sub_id_problem
from ...fix.message import Message
from ...fix.validation import (
    INVALID_MSG_TYPE,
    INVALID_TAG,
    MISPLACED_TAG,
    MISSING_TAG,
    WRONG_APPL_VER_ID,
    WRONG_VALUE,
    Problem,
)
from ...fix.values import quoted
from ..dialect.dialect import choose_dialect, dialect_for, spec_for
from ..dialect.rate import VENUE_RATE, RateWindow
from ..session.logon import VENUE_HEARTBEATS, sub_id_habits
from . import checks, coverage
from .checks import Check
from .client_rejects import ClientRejects
from .trail import Trail, tag_named_in

_SECURITY_ID: Final = 48
_MOST_PROBLEMS: Final = 20  # That are looked past in one message, in search of an error.


class MessageChecks:
    def __init__(self, trail: Trail) -> None:
        self._trail: Final = trail
        self._rejects: Final = ClientRejects(trail)
        self._rate: Final = RateWindow(trail.context.settings.max_rate or VENUE_RATE)
        self._begin_string = ""
        self._knows_version = False
        self._venue: Address | None = None  # As the Logon addressed it.

    def client_message(self, message: Message) -> None:
        trail, kind = self._trail, message.msg_type
        if kind == LOGON or message.get(tags.BEGIN_STRING) != self._begin_string:
            self._choose_dialect(message)
        self._check_form(message)
        if kind == LOGON:
            self._logon(message)
        elif self._venue is not None and (problem := sub_id_problem(message, self._venue)):
            trail.habit(checks.SUB_ID_MISMATCH, problem.tag or 0, problem.text)
        if is_reject(message):
            self._rejects.note(message)
        elif kind == "Q":
            text = f"The client does not know the execution with ExecID(17) {found(message, tags.EXEC_ID)}"
            trail.found(checks.DONT_KNOW_TRADE, tags.EXEC_ID, text)
        if kind not in SESSION_TYPES and self._rate.exceeded(trail.shown_time):
            text = f"Over {self._rate.limit:,} application messages came in one second"
            trail.habit(checks.OVER_RATE, tags.SENDING_TIME, text)

    def venue_message(self, message: Message) -> None:
        if is_reject(message) and not message.flag(tags.POSS_DUP_FLAG):
            self._trail.exercised.add(coverage.SESSION_REJECT)
            why = f": {message.get(tags.TEXT)[:200]}" if message.get(tags.TEXT) else ""
            text = f"The venue rejected the client's message {message.get(tags.REF_SEQ_NUM)[:10]}{why}"
            self._trail.found(checks.VENUE_REJECT, max(message.integer(tags.REF_TAG_ID), 0), text)

    def _choose_dialect(self, message: Message) -> None:
        trail, settings = self._trail, self._trail.context.settings
        self._begin_string, chosen = message.get(tags.BEGIN_STRING), choose_dialect(settings, message)
        appl_ver_id = message.get(tags.DEFAULT_APPL_VER_ID) if self._begin_string == FIXT11 else ""
        trail.dialect = dialect_for(settings, chosen, self._begin_string, appl_ver_id)
        trail.minds_habits = spec_for(settings, chosen).name in SHIPPED_DIALECTS
        dictionary = trail.dialect.dictionary
        has_version = dictionary.begin_string == self._begin_string
        self._knows_version = has_version and appl_ver_id in ("", dictionary.appl_ver_id)

    def _check_form(self, message: Message) -> None:
        trail, validator = self._trail, self._trail.dialect.validator
        if message.shape.places.get(tags.MSG_TYPE) != 2:
            trail.found(checks.MALFORMED_MESSAGE, tags.MSG_TYPE, "MsgType(35) must be the third field")
            return
        layout = validator.dictionary.layouts.get(message.msg_type)
        if not self._knows_version:
            self._check_any_version(message, coverage.OTHER_VERSION)
        elif not self._has_error(message) and (layout is None or layout.outbound):
            self._check_any_version(message, coverage.OTHER_TYPES)

    def _has_error(self, message: Message) -> bool:
        """Validation gives one problem. If that is only a note, a graver one may stand behind it."""
        trail, validator = self._trail, self._trail.dialect.validator
        for _ in range(_MOST_PROBLEMS):
            problem = validator.check(message)
            if problem is None:
                if tag := validator.ignored_tag(message):
                    check = checks.LATER_VERSION if tag < FIRST_USER_TAG else checks.UNKNOWN_TAG
                    trail.found(check, tag, f"Tag {tag} is not in this version or dialect, and is ignored")
                break
            tag = tags.MSG_TYPE if problem.tag is None else problem.tag
            check = self._check_broken_by(message, problem, tag)
            trail.found(check, tag, problem.text)
            if check is checks.MALFORMED_MESSAGE or not message.has(tag):
                return check is checks.MALFORMED_MESSAGE
            if problem.reason in (WRONG_VALUE, INVALID_MSG_TYPE):
                break  # Without the field, the message might lack one that it needs.
            message = Message.of([field for field in message.pairs() if field[0] != tag])
        return False

    def _check_broken_by(self, message: Message, problem: Problem, tag: int) -> Check:
        """FIX lets the parties agree on tags of their own, on later ones, and on a security's name."""
        dictionary, is_unknown = (
            self._trail.dialect.dictionary,
            problem.reason in (INVALID_TAG, MISPLACED_TAG),
        )
        if dictionary.is_users:
            return checks.MALFORMED_MESSAGE
        if is_unknown and tag < FIRST_USER_TAG and dictionary.came_later(tag, message.msg_type):
            return checks.LATER_VERSION
        if problem.reason == INVALID_MSG_TYPE and message.msg_type in dictionary_for(FIXT11).msg_types:
            return checks.LATER_VERSION
        later = dictionary_for(FIXT11).fields.get(tag) if problem.reason == WRONG_VALUE else None
        if later is not None and later.standard_values.issuperset(message.get(tag).split(" ")):
            return checks.LATER_VERSION
        has_other_name = problem.reason == MISSING_TAG and tag == tags.SYMBOL and message.has(_SECURITY_ID)
        if (is_unknown and tag >= FIRST_USER_TAG) or has_other_name or problem.reason == WRONG_APPL_VER_ID:
            return checks.VENUE_REFUSES
        return checks.MALFORMED_MESSAGE

    def _check_any_version(self, message: Message, unchecked: str) -> None:
        trail = self._trail
        trail.unchecked.add(unchecked)
        missing = [
            (tag, "is required") for tag in trail.dialect.dictionary.required_header if not message.has(tag)
        ]
        empty = [(tag, "has no value") for tag, value in message.pairs() if not value]
        for tag, complaint in (missing + empty)[:1]:
            trail.found(checks.MALFORMED_MESSAGE, tag, f"{trail.label(tag)} {complaint}")

    def _logon(self, logon: Message) -> None:
        self._venue = answering(logon)
        for kind, text in sub_id_habits(logon).items():
            self._trail.habit(checks.CHECKS[kind], tag_named_in(text), text)
        if logon.integer(tags.HEART_BT_INT) not in VENUE_HEARTBEATS and logon.has(tags.HEART_BT_INT):
            asked, allowed = quoted(logon.get(tags.HEART_BT_INT)), VENUE_HEARTBEATS
            text = f"HeartBtInt(108) is {asked}, and the venue allows {allowed[0]} to {allowed[-1]}"
            self._trail.habit(checks.HEARTBEAT_INTERVAL, tags.HEART_BT_INT, text)
