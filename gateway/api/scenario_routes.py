"""Routes for scenarios."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Path
from pydantic import BaseModel, Field

from ...config.scenario_presets import PRESETS
from ...config.scenario_spec import RequestKind, ScenarioSpec, ScenarioStep
from ..controls import Controls
from ..scenarios.player import Scenario
from .common import STALLED, Gateway, adding_trigger, change, errors

router = APIRouter(tags=["scenarios"])

ScenarioName = Annotated[str, Path(description="The scenario's name.")]
_UNKNOWN = {404: "There is no such scenario."}


class ScenarioView(ScenarioSpec):
    """A scenario, and what it has done."""

    name: str = Field(description="As given, the preset's, or made up.")
    fired: int = Field(description="The requests that it has taken over.")
    spent: bool = Field(description="Whether it has fired as often as it may.")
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


def _view(scenario: Scenario) -> ScenarioView:
    return ScenarioView(
        **dict(scenario.spec),
        fired=scenario.fired,
        spent=scenario.spent,
        playing=len(scenario.playing),
        waiting=len(scenario.waiting),
        skipped=scenario.skipped,
        last_skipped=scenario.last_skipped,
    )


def _scenario(gateway: Controls, name: str) -> Scenario:
    scenario = gateway.scenarios.by_name.get(name)
    if scenario is None:
        raise HTTPException(404, f"name: there is no scenario called {name[:64]}")
    return scenario


@router.get("/scenario-presets", response_model_exclude_none=True)
async def list_scenario_presets() -> list[ScenarioPreset]:
    """The shipped scenarios. Add one with `{"preset": NAME}`."""
    return [ScenarioPreset(name=name, **preset) for name, preset in PRESETS.items()]


@router.get("/scenarios", response_model_exclude_none=True)
async def list_scenarios(gateway: Gateway) -> list[ScenarioView]:
    """Oldest first. Of those that match a request, the newest answers it."""
    return [_view(scenario) for scenario in gateway.scenarios.by_name.values()]


@router.post(
    "/scenarios",
    status_code=201,
    response_model_exclude_none=True,
    responses=errors({409: "The name is taken, or there are too many scenarios."}, STALLED),
)
async def add_scenario(gateway: Gateway, spec: ScenarioSpec) -> ScenarioView:
    """Script the venue's answers. A script that could never run gets 422, with the step and the reason."""
    with adding_trigger(gateway):
        scenario = gateway.scenarios.add(spec)
    return _view(scenario)


@router.get("/scenarios/{name}", response_model_exclude_none=True, responses=errors(_UNKNOWN))
async def get_scenario(gateway: Gateway, name: ScenarioName) -> ScenarioView:
    """One scenario, and what it has done."""
    return _view(_scenario(gateway, name))


@router.post(
    "/scenarios/{name}/release", response_model_exclude_none=True, responses=errors(_UNKNOWN, STALLED)
)
async def release_scenario(gateway: Gateway, name: ScenarioName) -> ScenarioView:
    """Let every script that stands at a `wait` go on. It succeeds, and does nothing, if none does."""
    scenario = _scenario(gateway, name)
    with change(gateway.venue):
        gateway.scenarios.release(name)
    return _view(scenario)


@router.delete("/scenarios/{name}", status_code=204, responses=errors(_UNKNOWN, STALLED))
async def remove_scenario(gateway: Gateway, name: ScenarioName) -> None:
    """Its remaining steps are dropped, and requests that it was holding go to the exchange."""
    scenario = _scenario(gateway, name)
    with change(gateway.venue):
        gateway.scenarios.remove(scenario.name)


@router.delete("/scenarios", status_code=204, responses=errors(STALLED))
async def remove_scenarios(gateway: Gateway) -> None:
    """Remove every scenario. Those from the config come back after a reset."""
    with change(gateway.venue):
        gateway.scenarios.clear()
