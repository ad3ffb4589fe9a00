"""Routes for faults."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Path
from pydantic import Field

from ...config.fault_spec import FaultSpec
from ..controls import Controls
from ..faults import Fault
from .common import STALLED, Gateway, adding_trigger, errors

router = APIRouter(tags=["faults"])

FaultName = Annotated[str, Path(description="The fault's name.")]
_UNKNOWN = {404: "There is no such fault."}


class FaultView(FaultSpec):
    """A fault, and what it has done."""

    name: str = Field(description="As given, or made up from its type.")
    fired: int = Field(description="How often it has fired.")
    spent: bool = Field(description="Whether it has fired as often as it may.")


def _view(fault: Fault) -> FaultView:
    state = {"name": fault.name, "fired": fault.fired, "spent": fault.spent}
    return FaultView.model_validate(fault.spec.model_dump() | state)


def _fault(gateway: Controls, name: str) -> Fault:
    fault = gateway.faults.by_name.get(name)
    if fault is None:
        raise HTTPException(404, f"name: there is no fault called {name[:64]}")
    return fault


@router.get("/faults", response_model_exclude_none=True)
async def list_faults(gateway: Gateway) -> list[FaultView]:
    """Oldest first."""
    return [_view(fault) for fault in gateway.faults.by_name.values()]


@router.post(
    "/faults",
    status_code=201,
    response_model_exclude_none=True,
    responses=errors(
        {409: "The name is taken, there are too many, or the session is not logged on."}, STALLED
    ),
)
async def add_fault(gateway: Gateway, spec: FaultSpec) -> FaultView:
    """Make the gateway misbehave. A fault that could never fire gets 422, with the reason."""
    with adding_trigger(gateway):
        fault = gateway.faults.add(spec)
    return _view(fault)


@router.get("/faults/{name}", response_model_exclude_none=True, responses=errors(_UNKNOWN))
async def get_fault(gateway: Gateway, name: FaultName) -> FaultView:
    """One fault, and how often it has fired."""
    return _view(_fault(gateway, name))


@router.delete("/faults/{name}", status_code=204, responses=errors(_UNKNOWN))
async def remove_fault(gateway: Gateway, name: FaultName) -> None:
    """Remove a fault, and release any output that it holds."""
    gateway.faults.remove(_fault(gateway, name).name)


@router.delete("/faults", status_code=204)
async def remove_faults(gateway: Gateway) -> None:
    """Remove every fault. Those from the config come back after a reset."""
    gateway.faults.clear()
