"""`tickgate send`: log on, send some messages, and show the replies."""

import contextlib
from collections.abc import Iterator
from typing import Any, Final

from ..gateway.fix.dictionary import Dictionary
from .client.blotter import Blotter
from .client.clients import FixClient, trader_of, wait_for
from .client.fields import Fields, read_fields, to_wire
from .client.message import Message
from .client.options import ClientOptions, dictionary_of
from .display import Display
from .errors import SessionError

# A message pasted from a log brings these along, and they belong to the session that it was taken from.
_STALE: Final = frozenset([8, 9, 10, 34, 49, 50, 52, 56, 57])
_FLAG_DEFAULTS: Final = {54: b"1", 38: b"100"}
_A_DAY: Final = 86_400.0


def read_messages(dictionary: Dictionary, arguments: list[Fields]) -> list[Message]:
    """A message starts at each MsgType(35), and where an argument repeats a field of the order before it."""
    messages: list[Message] = []
    repeats: list[tuple[int, Message]] = []  # A repeated tag, and the order that it started.
    for argument in arguments:
        fields = [(t, v) for t, v in read_fields(dictionary, [argument]) if t not in _STALE and v is not None]
        if not fields:
            raise ValueError(f"{str(argument)[:64]!r} has no field to send")
        order = messages[-1] if messages and messages[-1].MsgType == "D" else Message()
        repeated = [tag for tag, _ in fields if tag in order]
        if fields[0][0] != 35 and (repeated or not messages):
            messages.append(Message([(35, b"D")]))
            repeats += [(tag, messages[-1]) for tag in repeated]
        for tag, value in fields:
            if tag == 35:
                messages.append(Message())
            messages[-1].append_pair(tag, to_wire(dictionary, tag, value))
    for tag, order in repeats:
        if 55 not in order:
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
    display = Display()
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
        from .gateway import Gateway  # Its imports would slow the usual case.

        with Gateway(control) as gateway, gateway.connect(**options) as client:
            yield client


def _trade(display: Display, client: FixClient, messages: list[Message]) -> list[Message]:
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
        order = None if 37 in message else message.OrigClOrdID or last_order
        fields = blotter.change(message.MsgType, order, fields)
    dictionary = blotter.dictionary
    return Message((tag, to_wire(dictionary, tag, value)) for tag, value in fields if value is not None)


def _listen(display: Display, client: FixClient) -> None:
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
