"""A step's script as it is played: its values drawn, and each move filled in with them."""

import random
import re
from dataclasses import dataclass
from typing import Any, Final

from pydantic import BaseModel

from ...config.config_error import ConfigError
from ...config.fault_spec import FaultSpec
from ...config.files import validated
from ...config.scenario_spec import ScenarioSpec
from ...gateway.api import models
from ...gateway.fix import tags
from ...gateway.fix.dictionary import Format
from .patterns import Pattern
from .schema import Move, StepSpec
from .templates import StepError, Values, evaluate, render
from .traffic import format_of, label, number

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
    "POST /scenarios": ScenarioSpec,
    "POST /scenarios/ID/release": models.Body,
}
# With no profile a figure from the client's books comes as an order's quantity. One that is typed as an
# answer is judged as if it had, so that a step's patterns serve both.
ANSWER: Final = tags.ORDER_QTY
_USUAL_REPLIES: Final = {"D": "35=8|150=0", "F": "35=8|150=4", "G": "35=8|150=5", "A": "35=A", "5": "35=5"}


@dataclass(frozen=True)
class MoveFields:
    """A named move's messages, for later moves: `order.37` is the first OrderID among them."""

    messages: list[dict[int, str]]

    def __contains__(self, tag: int) -> bool:
        return any(tag in message for message in self.messages)

    def __getitem__(self, tag: int) -> str | int | float:
        value = next((message[tag] for message in self.messages if tag in message), None)
        if value is None:
            raise StepError(f"none of that move's messages has {label(tag)}")
        amount = number(value) if format_of(tag) in (Format.INT, Format.DECIMAL) else None
        if amount is None:
            return value
        return float(amount) if "." in value else int(amount)


def draw(step: StepSpec, known: Values, seed: int, attempt: int) -> dict[str, Any]:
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


def is_played(move: Move, values: Values) -> bool:
    return not move.only_if or bool(evaluate(move.only_if, values))


class ResolvedMove:
    """A move with its expressions worked out, ready to play. Raises StepError."""

    def __init__(self, move: Move, known: Values) -> None:
        if len(move.actions) > 1:
            raise StepError(f"a move can have only one of {' and '.join(move.actions)}")
        values = {**known, **evaluate(move.values, known)}
        self.spec = move
        self.action = "ask" if move.ask and values["profile"] else move.actions[0]
        self.say = render(move.ask if self.action == "ask" else move.say, values)
        self.pattern = Pattern(self._template(), values)
        self.forbidden = Pattern(move.forbid, values) if move.forbid else None
        self.given = {name: render(str(value), values) for name, value in move.given.items()}
        self.seconds = _seconds(evaluate(move.stays or move.within, values))
        self.call = _call(move, values) if move.call else None
        self.test_id = render(move.test_request, values)
        self.must_be_refused = move.refusal is not None and values["refuses"][move.refusal]
        self.cause = render(move.cause, values)
        self.cause_of_absence = " Or: ".join(filter(None, [self.cause, render(move.cause_if_absent, values)]))
        self._mistakes = [
            (Pattern(each.when or f"{ANSWER}={each.answer}", values), render(each.cause, values))
            for each in move.mistakes
        ]
        self.replies = [Pattern(reply, values) for reply in self._replies()]
        if move.copies is not None and move.copies not in values:
            raise StepError(f"copies names {move.copies}, which is no earlier move")
        self._check()

    def _template(self) -> str:
        move = self.spec
        if self.action == "ask":
            return f"{ANSWER}={{{{ answer }}}}"
        return move.send or move.expect or move.message

    def _replies(self) -> list[str]:
        if self.action == "ask":
            return []
        if self.spec.reply is not None:
            return self.spec.reply
        is_answered = self.action == "send" and not self.spec.lost and self.pattern.type in _USUAL_REPLIES
        return [_USUAL_REPLIES[self.pattern.type]] if is_answered else []

    def _check(self) -> None:
        if self.action in ("send", "expect") and not self.pattern.type:
            raise StepError("send and expect need a MsgType, such as 35=D")
        if self.action == "message" and not self.pattern.type:
            raise StepError("message needs a MsgType, such as 35=B")
        if self.action == "ask" and number(self.pattern.example.get(ANSWER, "")) is None:
            raise StepError("ask needs a number as the value called answer")
        for tag in self.spec.work_out:
            if self.action != "ask" and tag not in self.pattern.choices:
                raise StepError(f"work_out names tag {tag}, but send does not give its right value")
        if not (self.test_id.isascii() and self.test_id.isprintable()):
            raise StepError("test_request may hold only printable ASCII")

    @property
    def dictated(self) -> dict[int, str]:
        """The fields that the client is told, as against those that it must work out."""
        hidden = (tags.MSG_TYPE, *self.spec.work_out)
        return {tag: value for tag, value in self.pattern.example.items() if tag not in hidden}

    def cause_of(self, fields: dict[int, str], wrong_tags: set[int]) -> str:
        """Every mistake that fits is listed, since the traffic cannot tell them apart."""
        causes = [cause for pattern, cause in self._mistakes if not pattern.differences(fields)]
        if causes:
            return " Or: ".join(dict.fromkeys(causes))
        work_out = self.spec.work_out
        is_slip = tags.MSG_TYPE in wrong_tags or (work_out and not wrong_tags & work_out.keys())
        return "" if is_slip else self.cause


def _seconds(seconds: object) -> float | None:
    if seconds is None or isinstance(seconds, int | float):
        return seconds
    raise StepError(f"{seconds!r} is not a number of seconds")


def _call(move: Move, values: Values) -> Call:
    line = render(move.call, values)
    shape = next((s for s in CALLS if re.fullmatch(re.sub("SYMBOL|ID", "[^/?#]+", s), line)), None)
    if shape is None:
        raise StepError(f"call {move.call!r} is not one of {', '.join(CALLS)}")
    body = evaluate(move.body, values)
    if CALLS[shape] in (FaultSpec, ScenarioSpec):
        body = {"session": values["sender"]} | body
    try:
        validated(CALLS[shape], body, "body")
    except ConfigError as error:
        raise StepError(str(error)) from None
    method, _, path = line.partition(" ")
    return Call(method, path, body)
