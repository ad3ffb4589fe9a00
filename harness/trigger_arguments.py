"""Scenarios and faults as a test writes them, and as the control API takes them."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from ..config.scenario_spec import RequestKind
from ..fix.dictionary import FIX44, dictionary_for
from .client.fields import Fields, from_wire, read_fields, to_wire

StepLike = str | Mapping[str, object]  # "pending" is short for {"do": "pending"}.


class TriggerSettings(TypedDict, total=False):
    name: str
    times: int
    probability: float
    seed: int


class ScenarioSettings(TriggerSettings, total=False):
    preset: str
    on: RequestKind
    session: str
    steps: Sequence[StepLike]


class FaultSettings(TriggerSettings, total=False):
    direction: Literal["in", "out"]
    ms: float
    jitter_ms: float
    size: int
    text: str
    begin: int
    next_in: int
    next_out: int
    quantity: int


def match_body(fields: Fields) -> dict[int, str | list[str]]:
    dictionary = dictionary_for(FIX44)

    def text(tag: int, value: object) -> str:
        return "absent" if value is None else from_wire(to_wire(dictionary, tag, value))

    return {
        tag: [text(tag, each) for each in value] if isinstance(value, list | tuple) else text(tag, value)
        for tag, value in read_fields(dictionary, [fields])
    }
