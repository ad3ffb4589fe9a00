"""An episode in plain words."""

import re
from typing import Final

from ...engine.model.prices import format_price
from ...engine.model.trades import Trade
from ...fix import tags
from ...fix.dictionary import FIX42, dictionary_for
from ...fix.message import parse
from ...fix.order_state import BROKEN, CORRECTED, FILLED, outcome_of
from .events import Crossing, Event, Failure, Scene
from .tickets import Ticket

_ACTIONS: Final = {
    "order": "you {side} {quantity} {symbol} at {price}, as order {ref}",
    "cancel": "you cancel order {ref}",
    "replace": "you replace order {ref} by {quantity} at {price}",
    "accept": "the venue takes up {request}",
    "reject": "the venue rejects {request}",
    "fill": "the venue fills {quantity} of order {ref} at {price}",
    "restate": "the venue cuts order {ref} to {quantity}",
    "cancel_unsolicited": "the venue cancels order {ref}, unasked",
    "expire": "order {ref} expires",
    "break": "the venue breaks {fill}",
    "correct": "the venue corrects {fill} to {price}",
    "repeat": "the venue reports {fill} again, with 97=Y",
    "halt": "{symbol} is halted",
    "resume": "{symbol} trades again",
    "resend_request": "the venue asks for your last request again",
    "deliver": "all that is on its way arrives",
    "disconnect": "the connection drops, and the venue cancels open orders",
    "failover": "the venue fails over to its backup address, and cancels open orders",
}
_ANSWERS: Final = {
    "accept": "",
    "reject": "it is rejected",
    "3": "it gets a Reject (35=3)",
    "j": "it gets a BusinessMessageReject (35=j)",
    "pending": "it is pending",
    "later": "it has no answer yet",
}
_TROUBLES: Final = {
    None: "",
    "lost": "the report is lost, until you ask for a resend",
    "repeated": "the report comes twice, with 43=Y",
    "split": "the report comes in pieces",
    "delayed": "the report is delayed",
    "request_lost": "the request is lost, until the venue asks for a resend",
}
MOST_SHOWN: Final = 40  # Events, of a failure that could not be shrunk.
_REQUESTS: Final = {"D": "order {}", "F": "the cancel of order {}", "G": "the replace of order {}"}
_OF_ANY_MESSAGE: Final = (11, 41, 38, 44, 14, 151, 45, 7, 16, 36, 43, 97)  # The tags that a caption shows.
_OF_A_TRADE: Final = (11, 17, 19, 32, 31, 9620, 14, 151, 43, 97)
_TEST_REQ_ID: Final = re.compile(r"\|35=([01])\|.*\|112=([^|]*)\|")


def tell(event: Event, ticket: Ticket | None, trades: list[Trade]) -> str:
    """`ticket` and its `trades` are as they are just before the event."""
    words = vars(event) | {"price": event.price and format_price(event.price)}
    if ticket is not None:
        words |= {
            "symbol": ticket.listing.symbol,
            "quantity": event.quantity or ("the rest" if trades else "all"),
        }
        if ticket.held:
            words["request"] = _REQUESTS[ticket.held[0].msg_type].format(event.ref)
    if event.fill:
        trade = trades[event.fill - 1]
        words["fill"] = (
            f"order {event.ref}'s fill {event.fill} ({trade.shares} at {format_price(trade.price)})"
        )
    trouble = _TROUBLES[event.wire] if event.ref or not event.wire else "what comes next finds you away"
    return "; ".join(filter(None, [_ACTIONS[event.do].format_map(words), _ANSWERS[event.answer], trouble]))


def shown(failure: Failure) -> list[tuple[int, Scene]]:
    return list(enumerate(failure.scenes, 1))[-MOST_SHOWN:]


def story(failure: Failure) -> str:
    lines = [f"{number:3}. {scene.told}" for number, scene in shown(failure)]
    return "\n".join([*lines, f"  => {failure.verdict}", *filter(None, [failure.note])])


def transcript(failure: Failure) -> str:
    return "\n".join(
        f"{number:3}. {'you  ' if each.from_client else 'venue'} {each.raw}" + "  (lost)" * each.is_lost
        for number, scene in shown(failure)
        for each in scene.messages
    )


def without_barriers(crossings: list[Crossing]) -> list[Crossing]:
    """Leaves out each TestRequest that had its Heartbeat at once, since it shows nothing."""
    kept: list[Crossing] = []
    for crossing in crossings:
        answer, question = (_TEST_REQ_ID.search(each.raw) for each in (crossing, (kept or [crossing])[-1]))
        if answer and question and (question[1], answer[1], answer[2]) == ("1", "0", question[2]):
            kept.pop()
        else:
            kept.append(crossing)
    return kept


def caption(crossing: Crossing) -> str:
    """A message in a few words, for an arrow of a sequence diagram."""
    try:
        message = parse(crossing.raw.replace("|", "\x01").encode("latin-1"))
    except ValueError:
        return "garbled"
    layout = dictionary_for(FIX42).layouts.get(message.msg_type)
    name = outcome_of(message) if message.msg_type in ("8", "UCC") else layout.name if layout else "message"
    wanted = _OF_A_TRADE if name in (FILLED, BROKEN, CORRECTED) else _OF_ANY_MESSAGE
    fields = [f"{tag}={message.get(tag)}" for tag in wanted if message.has(tag)]
    return " ".join([f"#{message.get(tags.MSG_SEQ_NUM)}", name, *fields])
