"""FIX traffic as text, for a failed test's report. It is the gateway's own record, so any client shows."""

from typing import Final

from ..gateway.api.models import MessageView
from ..gateway.fix.decoding import DecodedField
from .client.message import content, outcome_of, printable, rows, spell
from .errors import GatewayError
from .gateway import Gateway

MESSAGES_SHOWN: Final = 100
_WIDTH: Final = 96


def transcript(gateway: Gateway, since: int) -> str:
    """The latest messages after a place in the record, then refused Logons, findings and faults."""
    try:
        return "\n".join([*_traffic(gateway, since), *_remarks(gateway)])
    except GatewayError as error:
        return f"The traffic could not be read: {error}\n{gateway.log()}"


def _traffic(gateway: Gateway, since: int) -> list[str]:
    latest = [m for m in gateway.messages(limit=MESSAGES_SHOWN + 1).messages if m.id > since]
    lines = [f"Only the last {MESSAGES_SHOWN} messages are shown."] if len(latest) > MESSAGES_SHOWN else []
    for message in reversed(latest[:MESSAGES_SHOWN]):
        lines += _message_lines(message, gateway.comp_id)
    return lines or ["No message reached the gateway."]


def _message_lines(message: MessageView, comp_id: str) -> list[str]:
    fields = content(DecodedField(**field.model_dump()) for field in message.fields)
    number = next((field.value for field in fields if field.tag == 34), "?")
    sender, target = (message.session, comp_id) if message.direction == "in" else (comp_id, message.session)
    time = message.time.strftime("%H:%M:%S.%f")[:-3]
    title = f"{time} {sender} -> {target} #{number} {message.name or f'35={message.type}'}"
    title += outcome_of(fields)
    body = rows((spell(field) for field in fields if field.tag != 34), _WIDTH)
    return [printable(title), *("    " + "  ".join(row) for row in body)]


def _remarks(gateway: Gateway) -> list[str]:
    lines = [f"Refused Logon of {r.sender}: {r.why}" for r in reversed(gateway.refused_logons())]
    lines += [f"Finding for {s.session}: {f.text}" for s in gateway.sessions() for f in s.findings]
    lines += [f"Fault {f.name} on {f.session}, times fired: {f.fired}" for f in gateway.faults()]
    return [printable(line) for line in lines]
