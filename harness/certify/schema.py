"""The shape of a steps file. docs/certification.md describes each key."""

from typing import Annotated, Any, Final, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    model_validator,
)

from ...config.rulebook import Switches
from ...config.values import GroupName
from ...engine.model.policy import BARS, MDO

PENNY_QUOTES: Final = "penny_quotes"
FEATURES: Final = (*BARS.values(), MDO, PENNY_QUOTES, *Switches.model_fields)
ACTIONS: Final = ("send", "expect", "call", "test_request")


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _feature(name: str) -> str:
    if name not in FEATURES:
        raise ValueError(f"{name!r} is not one of {', '.join(FEATURES)}")
    return name


Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,39}$")]
Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,39}$")]
Title = Annotated[str, Field(min_length=1, max_length=100)]
Text = Annotated[str, Field(max_length=2000), AfterValidator(lambda text: " ".join(text.split()))]
Scalar = str | int | float


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Mistake(Table):
    """A wrong message that gives its cause away."""

    when: Text
    cause: Text


class Move(Table):
    """One thing that the client or the venue does, and the venue's messages that follow from it."""

    use: Id | None = None
    values: dict[Name, Scalar] = {}
    name: Name | None = None
    say: Text = ""

    send: Text = ""
    work_out: dict[int, Name] = {}
    given: dict[Name, Scalar] = {}
    lost: StrictBool = False
    expect: Text = ""
    within: Annotated[float, Field(gt=0, le=3600)] | Text | None = None
    call: Text = ""
    body: dict[str, Any] = {}
    test_request: Text = ""

    reply: Annotated[list[Text], BeforeValidator(_listed)] | None = None
    mistakes: list[Mistake] = []
    cause: Text = ""

    @property
    def actions(self) -> list[str]:
        return [action for action in ACTIONS if getattr(self, action)]

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.actions or self.use):
            raise ValueError(f"a move needs one of {', '.join(ACTIONS)}, or else use")
        if (self.send or self.expect) and not (self.say or self.use):
            raise ValueError("send and expect need say, the instruction for the engineer")
        return self

    def over(self, base: "Move") -> "Move":
        """This move, with the shared one's keys for those that it does not set."""
        own = {key: getattr(self, key) for key in self.model_fields_set}
        return base.model_copy(update=own | {"values": base.values | self.values})


class Step(Table):
    id: Id
    title: Title
    mandatory: StrictBool = True
    needs: Annotated[str, AfterValidator(_feature)] | None = None
    group: GroupName | None = None
    logged_on: StrictBool = True
    values: dict[Name, Annotated[list[Scalar], BeforeValidator(_listed), Field(min_length=1)]] = {}
    like: Id | None = None
    script: Annotated[list[Move], Field(max_length=200)] = []

    @model_validator(mode="after")
    def _has_one_script(self) -> Self:
        if bool(self.script) == bool(self.like):
            raise ValueError("a step needs either a script or like")
        return self


class StepsFile(Table):
    section: Title = "The firm's own"
    moves: dict[Id, Move] = {}
    steps: Annotated[list[Step], Field(max_length=1000)] = []
