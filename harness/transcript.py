"""FIX traffic as text, for a failed test's report. It is the gateway's wire log, so any client shows."""

import re
from collections.abc import Callable
from datetime import datetime
from typing import Final

from ..fix import tags
from ..fix.decoding import decode
from ..gateway.api.models import FindingView, WireMessage
from .client.named_message import content, outcome_of, printable, rows, spell
from .control import Control
from .errors import GatewayError

MESSAGES_SHOWN: Final = 100
_WIDTH: Final = 96
_LONGEST_RAW: Final = 1000
_WHOLE_MESSAGE: Final = re.compile(r"8=[^|]*\|9=[^|]*\|35=.*\|10=[^|]*\|", re.DOTALL)


def latest_traffic(control: Control) -> datetime | None:
    """The time of the latest message, by the gateway's clock."""
    return max((message.time for message in _latest(control, 1)), default=None)


def transcript(control: Control, comp_id: str, since: datetime | None, log: Callable[[], str]) -> str:
    """The latest messages after a time, then refused Logons, findings, scenarios and faults."""
    try:
        return "\n".join([*_traffic(control, comp_id, since), *_remarks(control)])
    except GatewayError as error:
        return f"The traffic could not be read: {error}\n{log()}"


def finding_line(session: str, finding: FindingView) -> str:
    rule = f" ({finding.rule})" if finding.rule else ""
    return printable(f"Finding for {session}: {finding.text}{rule}")


def _latest(control: Control, count: int) -> list[WireMessage]:
    """With the wire log off, the journal still has each message as it was first sent."""
    return control.wire(limit=count) or [
        WireMessage(id=m.id, time=m.time, session=m.session, direction=m.direction, raw=m.raw, note="")
        for m in reversed(control.messages(limit=count).messages)
    ]


def _traffic(control: Control, comp_id: str, since: datetime | None) -> list[str]:
    latest = [m for m in _latest(control, MESSAGES_SHOWN + 1) if since is None or m.time > since]
    lines = [f"Only the last {MESSAGES_SHOWN} messages are shown."] if len(latest) > MESSAGES_SHOWN else []
    for message in latest[-MESSAGES_SHOWN:]:
        lines += _message_lines(message, comp_id)
    return lines or ["No message reached the gateway."]


def _message_lines(message: WireMessage, comp_id: str) -> list[str]:
    client = message.session or "?"
    sender, target = (client, comp_id) if message.direction == "in" else (comp_id, client)
    start = f"{message.time.strftime('%H:%M:%S.%f')[:-3]} {sender} -> {target}"
    note = f" [{message.note}]" if message.note else ""
    if not _WHOLE_MESSAGE.fullmatch(message.raw):
        return [printable(start + note), f"    {printable(message.raw[:_LONGEST_RAW])}"]
    # A value may hold a | of its own, so only one that a tag follows ends a field.
    pairs = (field.partition("=") for field in re.split(r"\|(?=[0-9]{1,9}=)", message.raw[:-1]))
    fields = decode((int(tag), value) for tag, _, value in pairs)
    msg_type = next(field for field in fields if field.tag == tags.MSG_TYPE)
    number = next((field.value for field in fields if field.tag == tags.MSG_SEQ_NUM), "?")
    title = f"{start} #{number} {msg_type.meaning or f'35={msg_type.value}'}{outcome_of(fields)}{note}"
    body = rows((spell(field) for field in content(fields) if field.tag != tags.MSG_SEQ_NUM), _WIDTH)
    return [printable(title), *("    " + "  ".join(row) for row in body)]


def _remarks(control: Control) -> list[str]:
    lines = [f"Refused Logon of {r.sender}: {r.why}" for r in reversed(control.refused_logons())]
    lines += [finding_line(s.session, finding) for s in control.sessions() for finding in s.findings]
    for scenario in control.scenarios():
        skipped = f", skipped {scenario.last_skipped}" if scenario.last_skipped else ""
        waiting = f", waiting for a release: {scenario.waiting}" if scenario.waiting else ""
        lines.append(f"Scenario {scenario.name}, times fired: {scenario.fired}{waiting}{skipped}")
    lines += [f"Fault {f.name} on {f.session}, times fired: {f.fired}" for f in control.faults()]
    return [printable(line) for line in lines]
