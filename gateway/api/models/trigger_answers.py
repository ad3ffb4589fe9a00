"""Answers about scenarios and faults."""

from pydantic import BaseModel, Field

from ....config.fault_spec import FaultSpec
from ....config.scenario_spec import RequestKind, ScenarioSpec, ScenarioStep


class FaultView(FaultSpec):
    """A fault, and what it has done."""

    name: str = Field(description="As given, or made up from its type.")
    fired: int = Field(description="How often it has fired.")
    spent: bool = Field(description="Whether it has fired as often as it may.")
    never_fires: str | None = Field(
        None, description="Why it cannot fire in its session's FIX version, if so."
    )


class ScenarioView(ScenarioSpec):
    """A scenario, and what it has done."""

    name: str = Field(description="As given, the preset's, or made up.")
    fired: int = Field(description="The requests that it has taken over.")
    spent: bool = Field(description="Whether it has fired as often as it may.")
    never_fires: str | None = Field(
        None, description="Why it cannot fire in its session's FIX version, if so."
    )
    playing: int = Field(description="The requests for which steps are still to come.")
    waiting: int = Field(description="Of those, the ones that stand at a `wait`.")
    skipped: int = Field(description="The steps that no longer applied when their time came.")
    last_skipped: str | None = Field(None, description="The latest such step, and why.")


class ScenarioPreset(BaseModel):
    """A scenario that ships with tickgate."""

    name: str = Field(description="Give it as a scenario's `preset`.")
    description: str = Field(description="What the client sees.")
    on: RequestKind = Field("order", description="The kind of request that it answers.")
    steps: list[ScenarioStep] = Field(description="Its script.")
