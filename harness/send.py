"""`tickgate send`: log on, send some messages, and show the replies."""

import contextlib
import re
import sys
from collections.abc import Iterator
from typing import Any, Final

from ..config.text import STANDARD_INPUT
from ..fix import tags
from ..fix.dictionary import SESSION_TYPES, Dictionary
from ..fix.drafts import LOGON, LOGOUT
from .client.clients import FixClient, trader_of, wait_for
from .client.fields import ENVELOPE, Fields, WirePairs, wire_fields, without_session_header
from .client.named_message import parsed_of
from .client.options import ClientOptions, dictionary_of
from .client.trader import Trader
from .display import MessageDisplay
from .errors import SessionError
from .fixlog.fix_log import FixLog

_FLAG_DEFAULTS: Final = {tags.SIDE: "1", tags.ORDER_QTY: "100"}
# The cancels follow the Logout, and no message gives a session's options, so we cannot know the outcome.
_AT_LOGOUT: Final = (
    "Unless cancel_on_disconnect is false, tickgate now cancels all but on-open and on-close orders. "
    "--wait stays logged on."
)
_A_DAY: Final = 86_400.0
_MOST_LOGGED: Final = 100_000
_LOGGED: Final = re.compile(r"(?<![0-9])8=FIX")


def send(
    order: Fields | None, texts: list[str], options: dict[str, Any], control: str | None, *, wait: bool
) -> None:
    """`order` comes from flags, and the first texts may add to it.

    Raises ValueError for a bad argument, before anything is sent; or SessionError or GatewayError.
    """
    dictionary = dictionary_of(ClientOptions(**options).version)
    messages = _read_messages(dictionary, [order, *texts] if order else [*texts])
    if order:
        messages[0] += [(tag, value) for tag, value in _FLAG_DEFAULTS.items() if tag not in dict(messages[0])]
    display = MessageDisplay()
    with _logged_on(options, control) as client:
        display.say(f"Logged on to {client.target} at {client.host}:{client.port} as {client.sender}.", "dim")
        trader = trader_of(client)
        wait_for(_trade(display, trader, messages))
        if wait:
            _listen(display, client)
        elif left_open := sum(
            each.is_acknowledged and each.working > 0 for each in trader.inbox.ledger.orders
        ):
            display.say(f"Orders still open: {left_open}. {_AT_LOGOUT}", "dim")
    display.say("Logged out.", "dim")


def _read_messages(dictionary: Dictionary, arguments: list[Fields]) -> list[WirePairs]:
    """A message starts at each MsgType(35), and where an argument repeats a field of the order before it."""
    messages: list[WirePairs] = []
    repeats: list[tuple[int, WirePairs]] = []  # A repeated tag, and the order that it started.
    for argument in arguments:
        if isinstance(argument, str) and (argument == str(STANDARD_INPUT) or _LOGGED.search(argument)):
            if logged := _from_log(argument):
                messages += logged
                continue
            argument = argument[argument.index("8=FIX") :]  # It was typed, with no CheckSum.
        fields = [
            (t, v) for t, v in wire_fields(dictionary, [argument]) if t not in ENVELOPE and v is not None
        ]
        if not fields:
            raise ValueError(f"{str(argument)[:64]!r} has no field to send")
        latest = dict(messages[-1]) if messages else {}
        repeated = [tag for tag, _ in fields if tag in latest and latest.get(tags.MSG_TYPE) == "D"]
        if fields[0][0] != tags.MSG_TYPE and (repeated or not messages):
            messages.append([(tags.MSG_TYPE, "D")])
            repeats += [(tag, messages[-1]) for tag in repeated]
        for tag, value in fields:
            if tag == tags.MSG_TYPE:
                messages.append([])
            messages[-1].append((tag, value))
    for tag, order in repeats:
        if tags.SYMBOL not in dict(order):
            raise ValueError(
                f"{dictionary.label(tag)} is given twice; a second order needs its own Symbol(55)"
            )
    return messages


def _from_log(text: str) -> list[WirePairs]:
    """The message of a line of a log, or of several lines the client's application messages."""
    with FixLog() as log:
        if text == str(STANDARD_INPUT):
            log.read_files([STANDARD_INPUT])
        else:
            log.read("the argument", [text.encode(errors="surrogateescape")])
        if not log.messages:
            return []
        if log.messages > _MOST_LOGGED:
            raise ValueError(f"send takes {_MOST_LOGGED:,} logged messages at most; replay takes any number")
        for unreadable in log.unreadable_in_words():
            print(f"tickgate: {unreadable}", file=sys.stderr)
        wanted = [
            without_session_header(logged.message.pairs())
            for logged in log
            if log.messages == 1 or (logged.from_client and logged.message.msg_type not in SESSION_TYPES)
        ]
    if not wanted:
        raise ValueError("those lines hold no application message from a client")
    return wanted


@contextlib.contextmanager
def _logged_on(options: dict[str, Any], control: str | None) -> Iterator[FixClient]:
    if control is None:
        with FixClient(**options) as client:
            yield client
    else:
        from .gateway_handle import Gateway  # Its imports would slow the usual case.

        with Gateway(control) as gateway, gateway.connect(**options) as client:
            yield client


async def _trade(display: MessageDisplay, trader: Trader, messages: list[WirePairs]) -> None:
    """An order gets the fields that it lacks. A cancel or replace that names no order means the last one."""
    last_order = None
    for fields in messages:
        given = dict(fields)
        msg_type = given.get(tags.MSG_TYPE)
        if msg_type == "D":
            fields = trader.requests.new_order(fields)
            last_order = dict(fields)[tags.CL_ORD_ID]
        elif msg_type == "F" or msg_type == "G":
            order = None if tags.ORDER_ID in given else given.get(tags.ORIG_CL_ORD_ID) or last_order
            fields = trader.requests.change(msg_type, order, fields, trader.inbox.ledger)
        display.message(trader.send_fields(fields), sent=True)
        try:
            await trader.sync()
        except SessionError:
            if trader.logged_on or msg_type != LOGOUT:
                raise
        finally:  # The replies that came before a hang-up say why.
            for reply in trader.inbox.take_all():
                if reply.msg_type != LOGON:
                    display.message(reply, sent=False)


def _listen(display: MessageDisplay, client: FixClient) -> None:
    display.say("Waiting for reports. Ctrl-C logs out.", "dim")
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            try:
                display.message(parsed_of(client.expect(timeout=_A_DAY)), sent=False)
            except AssertionError:
                if not client.logged_on:
                    why = trader_of(client).initiator.why_closed
                    raise SessionError(f"{client.sender} is no longer logged on: {why}") from None
