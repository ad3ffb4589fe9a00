"""A step's script as it is played: its values drawn, and each move filled in with them."""

import random
import re
from dataclasses import dataclass
from typing import Any, Final

from pydantic import BaseModel

from ...config.errors import ConfigError
from ...config.files import validated
from ...gateway.api import models
from ...gateway.faults import FaultSpec
from ...gateway.fix.dictionary import Format
from .patterns import Pattern
from .schema import Move, Step
from .templates import StepError, Values, evaluate, render
from .traffic import Seen, format_of, label, number

# The control API's calls that a step may make, with the body that each takes.
CALLS: Final[dict[str, type[BaseModel]]] = {
    "PUT /securities/SYMBOL": models.SecurityBody,
    "PUT /quotes/SYMBOL": models.QuoteBody,
    "PATCH /status/SYMBOL": models.StatusBody,
    "POST /orders": models.HouseOrderBody,
    "POST /orders/ID/fill": models.FillBody,
    "POST /orders/ID/cancel": models.CancelBody,
    "POST /trades/ID/break": models.Body,
    "POST /trades/ID/correct": models.CorrectionBody,
    "POST /faults": FaultSpec,
    "DELETE /faults": models.Body,
}
_USUAL_REPLIES: Final = {"D": "35=8|150=0", "F": "35=8|150=4", "G": "35=8|150=5", "A": "35=A", "5": "35=5"}


class Facts:
    """A named move's messages, for later moves: `order.37` is the first OrderID among them."""

    def __init__(self, messages: list[Seen]) -> None:
        self._messages = messages

    def __getitem__(self, tag: int) -> str | int | float:
        value = next((message.values[tag] for message in self._messages if tag in message.values), None)
        if value is None:
            raise StepError(f"none of that move's messages has {label(tag)}")
        amount = number(value) if format_of(tag) in (Format.INT, Format.DECIMAL) else None
        if amount is None:
            return value
        return float(amount) if "." in value else int(amount)


def draw(step: Step, known: Values, seed: int, attempt: int) -> dict[str, Any]:
    """A list's values take turns from one attempt to the next, so a failure gives no later answer away."""
    values = dict(known)
    for name, choices in step.values.items():
        shuffled = random.Random(f"{seed} {step.id} {name}").sample(choices, len(choices))
        values[name] = evaluate(shuffled[attempt % len(shuffled)], values)
    return values


@dataclass(frozen=True)
class Call:
    method: str
    path: str
    body: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.method} {self.path}"


class Cue:
    """A move, ready to play. Raises StepError."""

    def __init__(self, move: Move, known: Values) -> None:
        if len(move.actions) > 1:
            raise StepError(f"a move can have only one of {' and '.join(move.actions)}")
        values = {**known, **evaluate(move.values, known)}
        self.name = move.name
        self.say = render(move.say, values)
        self.asks = bool(move.send)
        self.awaited = Pattern(move.send or move.expect, values) if move.send or move.expect else None
        self.work_out = move.work_out
        self.given = {name: render(str(value), values) for name, value in move.given.items()}
        self.lost = move.lost
        self.within = _seconds(evaluate(move.within, values))
        self.call = _call(move, values) if move.call else None
        self.test_request = render(move.test_request, values)
        self.mistakes = [(Pattern(each.when, values), render(each.cause, values)) for each in move.mistakes]
        self.cause = render(move.cause, values)
        usual = _USUAL_REPLIES.get(self.awaited.type) if self.awaited and self.asks else None
        replies = move.reply if move.reply is not None else [usual] if usual and not move.lost else []
        self.replies = [Pattern(reply, values) for reply in replies]
        self._check()

    def _check(self) -> None:
        if self.awaited is not None and not self.awaited.type:
            raise StepError("send and expect need a MsgType, such as 35=D")
        for tag in self.work_out:
            if self.awaited is None or tag not in self.awaited.choices:
                raise StepError(f"work_out names tag {tag}, but send does not give its right value")
        if not (self.test_request.isascii() and self.test_request.isprintable()):
            raise StepError("test_request may hold only printable ASCII")

    def cause_of(self, message: Seen, wrong_tags: set[int]) -> str:
        for pattern, cause in self.mistakes:
            if not pattern.differences(message):
                return cause
        is_slip = 35 in wrong_tags or (self.work_out and not wrong_tags & self.work_out.keys())
        return "" if is_slip else self.cause


def _seconds(within: object) -> float | None:
    if within is None or isinstance(within, int | float):
        return within
    raise StepError(f"within is {within!r}, not a number of seconds")


def _call(move: Move, values: Values) -> Call:
    line = render(move.call, values)
    shape = next((s for s in CALLS if re.fullmatch(re.sub("SYMBOL|ID", "[^/?#]+", s), line)), None)
    if shape is None:
        raise StepError(f"call {move.call!r} is not one of {', '.join(CALLS)}")
    body = evaluate(move.body, values)
    if CALLS[shape] is FaultSpec:
        body = {"session": values["sender"]} | body
    try:
        validated(CALLS[shape], body, "body")
    except ConfigError as error:
        raise StepError(str(error)) from None
    method, _, path = line.partition(" ")
    return Call(method, path, body)
