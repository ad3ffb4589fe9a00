"""Routes for scenarios, faults and chaos."""

from typing import Annotated, Any, Final, TypeVar

from fastapi import APIRouter, HTTPException, Path, Query

from ...config.chaos_spec import ChaosSpec
from ...config.fault_spec import FaultSpec
from ...config.scenario_presets import PRESETS
from ...config.scenario_spec import ScenarioSpec
from ...fix import tags
from ...fix.dictionary import FIRST_USER_TAG
from ...fix.pattern import Pattern
from ..gateway import Gateway
from ..triggers.fault import Fault
from ..triggers.scenario import Scenario
from ..triggers.trigger import Stage
from .common import STALLED, Running, change, errors
from .models import FaultView, ScenarioPreset, ScenarioView

router = APIRouter(tags=["scripted behaviour"])

UNKNOWN: Final = {404: "None has that name."}
CONFLICT: Final = {409: "The name is taken, there are too many, or the session is not logged on."}
_READ_IN_ANY_VERSION: Final = (tags.EXEC_TYPE, tags.RULE_80A, tags.ORDER_CAPACITY, tags.DISCRETION_OFFSET)

Kind = TypeVar("Kind", Fault, Scenario)
Name = Annotated[str, Path(description="As it was given, or made up.")]
Owner = Annotated[str | None, Query(description="Only those that were added with this `session`.")]


def _called(gateway: Gateway, kind: type[Kind], name: str) -> Kind:
    found = gateway.triggers.find(kind, name)
    if found is None:
        raise HTTPException(404, f"name: there is no {kind.__name__.lower()} called {name[:64]}")
    return found


def _fault_view(gateway: Gateway, fault: Fault) -> FaultView:
    return FaultView.model_construct(
        **dict(fault.spec), fired=fault.fired, spent=fault.spent, never_fires=_never_fires(gateway, fault)
    )


def _scenario_view(gateway: Gateway, scenario: Scenario) -> ScenarioView:
    return ScenarioView.model_construct(
        **dict(scenario.spec),
        fired=scenario.fired,
        spent=scenario.spent,
        never_fires=_never_fires(gateway, scenario),
        playing=scenario.playing,
        waiting=scenario.waiting,
        skipped=scenario.skipped,
        last_skipped=scenario.last_skipped,
    )


def _never_fires(gateway: Gateway, trigger: Fault | Scenario) -> str | None:
    """A new `match` need only suit some version of FIX. Its session may since have chosen another."""
    session = gateway.sessions.by_name.get(trigger.session)
    if session is None or not session.version_is_fixed or trigger.stage is Stage.INBOUND:
        return None
    for condition in Pattern(trigger.spec.match).conditions:
        is_judged = condition.tag < FIRST_USER_TAG and condition.tag not in _READ_IN_ANY_VERSION
        field = session.dialect.dictionary.fields.get(condition.tag)
        is_possible = field is not None and (not field.is_listed or any(map(condition.admits, field.values)))
        if is_judged and not is_possible and not condition.may_be_absent:
            version = session.protocol.address.begin_string
            return f"{session.name} speaks {version}, which has no {condition.label}={condition.in_words()}"
    return None


@router.get("/scenario-presets", response_model_exclude_none=True)
async def list_scenario_presets() -> list[ScenarioPreset]:
    """The shipped scenarios. Add one with `{"preset": NAME}`."""
    return [ScenarioPreset(name=name, **preset) for name, preset in PRESETS.items()]


@router.get("/scenarios", response_model_exclude_none=True)
async def list_scenarios(gateway: Running, session: Owner = None) -> list[ScenarioView]:
    """Oldest first. Of those that match a request, the newest answers it."""
    return [
        _scenario_view(gateway, each)
        for each in gateway.triggers.scenarios()
        if session in (None, each.session)
    ]


@router.post(
    "/scenarios", status_code=201, response_model_exclude_none=True, responses=errors(CONFLICT, STALLED)
)
async def add_scenario(gateway: Running, spec: ScenarioSpec) -> ScenarioView:
    """Script the venue's answers. A script that could never run gets 422, with the step and the reason."""
    with change(gateway):
        scenario = gateway.triggers.add_scenario(spec)
    return _scenario_view(gateway, scenario)


@router.get("/scenarios/{name}", response_model_exclude_none=True, responses=errors(UNKNOWN))
async def get_scenario(gateway: Running, name: Name) -> ScenarioView:
    """One scenario, and what it has done."""
    return _scenario_view(gateway, _called(gateway, Scenario, name))


@router.post(
    "/scenarios/{name}/release", response_model_exclude_none=True, responses=errors(UNKNOWN, STALLED)
)
async def release_scenario(gateway: Running, name: Name) -> ScenarioView:
    """Let every script that stands at a `wait` go on. It succeeds, and does nothing, if none does."""
    scenario = _called(gateway, Scenario, name)
    with change(gateway):
        scenario.release()
    return _scenario_view(gateway, scenario)


@router.delete("/scenarios/{name}", status_code=204, responses=errors(UNKNOWN, STALLED))
async def remove_scenario(gateway: Running, name: Name) -> None:
    """Its remaining steps are dropped, and requests that it was holding go to the exchange."""
    with change(gateway):
        gateway.triggers.remove(_called(gateway, Scenario, name))


@router.delete("/scenarios", status_code=204, responses=errors(STALLED))
async def remove_scenarios(gateway: Running, session: Owner = None) -> None:
    """Remove every scenario, or one session's. Those from the config come back after a reset."""
    with change(gateway):
        gateway.triggers.clear(Scenario, session)


@router.get("/faults", response_model_exclude_none=True)
async def list_faults(gateway: Running, session: Owner = None) -> list[FaultView]:
    """Oldest first."""
    return [
        _fault_view(gateway, each) for each in gateway.triggers.faults() if session in (None, each.session)
    ]


@router.post(
    "/faults", status_code=201, response_model_exclude_none=True, responses=errors(CONFLICT, STALLED)
)
async def add_fault(gateway: Running, spec: FaultSpec) -> FaultView:
    """Make the gateway misbehave. A fault that could never fire gets 422, with the reason."""
    with change(gateway):
        fault = gateway.triggers.add_fault(spec)
    return _fault_view(gateway, fault)


@router.get("/faults/{name}", response_model_exclude_none=True, responses=errors(UNKNOWN))
async def get_fault(gateway: Running, name: Name) -> FaultView:
    """One fault, and how often it has fired."""
    return _fault_view(gateway, _called(gateway, Fault, name))


@router.delete("/faults/{name}", status_code=204, responses=errors(UNKNOWN, STALLED))
async def remove_fault(gateway: Running, name: Name) -> None:
    """Remove a fault, and release any output that it holds."""
    with change(gateway):
        gateway.triggers.remove(_called(gateway, Fault, name))


@router.delete("/faults", status_code=204, responses=errors(STALLED))
async def remove_faults(gateway: Running, session: Owner = None) -> None:
    """Remove every fault, or one session's. Those from the config come back after a reset."""
    with change(gateway):
        gateway.triggers.clear(Fault, session)


@router.get("/chaos")
async def get_chaos(gateway: Running) -> list[dict[str, Any]]:
    """What chaos has played, oldest first, each as a scenario or a fault that can be pasted into a test."""
    return list(gateway.triggers.chaos.played)


@router.put("/chaos", status_code=204, responses=errors(STALLED))
async def begin_chaos(gateway: Running, spec: ChaosSpec) -> None:
    """Answer a share of all requests with random races, from now until a reset."""
    with change(gateway):
        gateway.triggers.chaos.end()
        gateway.triggers.chaos.begin(spec, has_backup=gateway.settings.backup_port is not None)


@router.delete("/chaos", status_code=204, responses=errors(STALLED))
async def end_chaos(gateway: Running) -> None:
    """End chaos, play out what is pending and lift its halts, so that books can be reconciled."""
    with change(gateway):
        gateway.triggers.chaos.end()
