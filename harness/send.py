"""`tickgate send`: log on, send some messages, and show the replies."""

import contextlib
import re
import sys
from collections.abc import Iterator
from typing import Any, Final

from ..gateway.fix import tags
from ..gateway.fix.dictionary import SESSION_TYPES, Dictionary
from .client.blotter import Blotter
from .client.clients import FixClient, trader_of, wait_for
from .client.fields import ENVELOPE, Fields, read_fields, to_wire, without_session_header
from .client.named_message import Message
from .client.options import ClientOptions, dictionary_of
from .display import MessageDisplay
from .errors import SessionError
from .fixlog.log_file import STANDARD_INPUT, read_chunks
from .fixlog.log_reader import LogReader
from .fixlog.opening import unreadable_in_words
from .fixlog.parties import ClientLog

_FLAG_DEFAULTS: Final = {tags.SIDE: b"1", tags.ORDER_QTY: b"100"}
_A_DAY: Final = 86_400.0
_MOST_LOGGED: Final = 100_000
_LOGGED: Final = re.compile(r"(?<![0-9])8=FIX")


def _from_log(text: str) -> list[Message] | None:
    """The messages of a line of a log, or of several lines the client's application messages."""
    is_piped = text == str(STANDARD_INPUT)
    chunks = read_chunks(STANDARD_INPUT) if is_piped else iter([text.encode(errors="surrogateescape")])
    log = ClientLog(LogReader(chunks), None)
    logged, wanted = [], []
    while log.read() is not None:
        logged.append(Message(without_session_header(log.message.fields())))
        if log.from_client and log.message.value(tags.MSG_TYPE) not in SESSION_TYPES:
            wanted.append(logged[-1])
        if len(logged) > _MOST_LOGGED:
            raise ValueError(f"send takes {_MOST_LOGGED:,} logged messages at most; replay takes any number")
    if not logged and not is_piped:
        return None  # It may be typed, with no CheckSum.
    for unreadable in unreadable_in_words(log.reader):
        print(f"tickgate: {unreadable}", file=sys.stderr)
    if len(logged) != 1 and not wanted:
        raise ValueError("those lines hold no application message from a client")
    return logged if len(logged) == 1 else wanted


def read_messages(dictionary: Dictionary, arguments: list[Fields]) -> list[Message]:
    """A message starts at each MsgType(35), and where an argument repeats a field of the order before it."""
    messages: list[Message] = []
    repeats: list[tuple[int, Message]] = []  # A repeated tag, and the order that it started.
    for argument in arguments:
        if isinstance(argument, str) and (argument == str(STANDARD_INPUT) or _LOGGED.search(argument)):
            if (logged := _from_log(argument)) is not None:
                messages += logged
                continue
            argument = argument[argument.index("8=FIX") :]
        fields = [
            (t, v) for t, v in read_fields(dictionary, [argument]) if t not in ENVELOPE and v is not None
        ]
        if not fields:
            raise ValueError(f"{str(argument)[:64]!r} has no field to send")
        order = messages[-1] if messages and messages[-1].MsgType == "D" else Message()
        repeated = [tag for tag, _ in fields if tag in order]
        if fields[0][0] != tags.MSG_TYPE and (repeated or not messages):
            messages.append(Message([(tags.MSG_TYPE, b"D")]))
            repeats += [(tag, messages[-1]) for tag in repeated]
        for tag, value in fields:
            if tag == tags.MSG_TYPE:
                messages.append(Message())
            messages[-1].append_pair(tag, to_wire(dictionary, tag, value))
    for tag, order in repeats:
        if tags.SYMBOL not in order:
            raise ValueError(
                f"{dictionary.label(tag)} is given twice; a second order needs its own Symbol(55)"
            )
    return messages


def send(
    order: Fields | None, texts: list[str], options: dict[str, Any], control: str | None, *, wait: bool
) -> None:
    """`order` comes from flags, and the first texts may add to it.

    Raises ValueError for a bad argument, before anything is sent; or SessionError or GatewayError.
    """
    dictionary = dictionary_of(ClientOptions(**options).version)
    messages = read_messages(dictionary, [order, *texts] if order else [*texts])
    for tag, value in _FLAG_DEFAULTS.items():
        if order and tag not in messages[0]:
            messages[0].append_pair(tag, value)
    display = MessageDisplay()
    with _logged_on(options, control) as client:
        display.say(f"Logged on to {client.target} at {client.host}:{client.port} as {client.sender}.", "dim")
        replies = _trade(display, client, messages)
        if wait:
            _listen(display, client)
        elif left_open := _open_orders(replies):
            display.say(
                f"Orders still open: {left_open}. Logging out cancels them by default; see --wait.", "dim"
            )
    display.say("Logged out.", "dim")


@contextlib.contextmanager
def _logged_on(options: dict[str, Any], control: str | None) -> Iterator[FixClient]:
    if control is None:
        with FixClient(**options) as client:
            yield client
    else:
        from .gateway_handle import Gateway  # Its imports would slow the usual case.

        with Gateway(control) as gateway, gateway.connect(**options) as client:
            yield client


def _trade(display: MessageDisplay, client: FixClient, messages: list[Message]) -> list[Message]:
    replies: list[Message] = []
    order = None
    for message in messages:
        sent = client.send(_completed(trader_of(client).blotter, message, order))
        order = sent if sent.MsgType == "D" else order
        display.message(sent, sent=True)
        try:
            client.sync()
        except SessionError:
            if client.logged_on or sent.MsgType != "5":
                raise
        finally:  # The replies that came before a hang-up say why.
            for reply in wait_for(trader_of(client).take_unread()):
                if reply.MsgType != "A":
                    display.message(reply, sent=False)
                    replies.append(reply)
    return replies


def _completed(blotter: Blotter, message: Message, last_order: Message | None) -> Message:
    """An order gets the fields that it lacks. A cancel or replace that names no order means the last one."""
    fields = [(int(tag), value) for tag, value in message.pairs]
    if message.MsgType == "D":
        fields = blotter.new_order(fields)
    elif message.MsgType in ("F", "G"):
        order = None if tags.ORDER_ID in message else message.OrigClOrdID or last_order
        fields = blotter.change(message.MsgType, order, fields)
    dictionary = blotter.dictionary
    return Message((tag, to_wire(dictionary, tag, value)) for tag, value in fields if value is not None)


def _listen(display: MessageDisplay, client: FixClient) -> None:
    display.say("Waiting for reports. Ctrl-C logs out.", "dim")
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            try:
                display.message(client.expect(timeout=_A_DAY), sent=False)
            except AssertionError:
                if not client.logged_on:
                    why = trader_of(client).session.why_closed
                    raise SessionError(f"{client.sender} is no longer logged on: {why}") from None


def _open_orders(replies: list[Message]) -> int:
    leaves = {reply.OrderID: reply.LeavesQty for reply in replies if reply.MsgType == "8"}
    return sum(shares not in ("0", None) for shares in leaves.values())
