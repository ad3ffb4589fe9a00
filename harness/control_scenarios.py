"""The control calls for scenarios and faults."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict, Unpack

from ..config.fault_spec import FaultType
from ..config.scenario_spec import RequestKind
from ..fix.dictionary import FIX44, dictionary_for
from ..gateway.api.fault_routes import FaultView
from ..gateway.api.scenario_routes import ScenarioPreset, ScenarioView
from .client.fields import Fields, from_wire, read_fields, to_wire
from .transport import ControlTransport, path_part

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


class ScenarioControl(ControlTransport):
    def add_scenario(
        self, *script: StepLike, match: Fields = "", **settings: Unpack[ScenarioSettings]
    ) -> ScenarioView:
        """Give the steps in order, or as `steps`, or name a `preset`. With none, there is no answer."""
        __tracebackhide__ = True
        steps = [{"do": s} if isinstance(s, str) else dict(s) for s in (*script, *settings.get("steps", ()))]
        body = {**settings, "match": _match(match), "steps": steps}
        if not steps:
            del body["steps"]  # A preset has its own.
        return self._call(ScenarioView, "POST", "/scenarios", body)

    def scenarios(self) -> list[ScenarioView]:
        return self._call(list[ScenarioView], "GET", "/scenarios")

    def scenario(self, scenario: ScenarioView | str) -> ScenarioView:
        return self._call(ScenarioView, "GET", _scenario_path(scenario))

    def scenario_presets(self) -> list[ScenarioPreset]:
        return self._call(list[ScenarioPreset], "GET", "/scenario-presets")

    def release(self, scenario: ScenarioView | str) -> ScenarioView:
        """Let the scripts that stand at a `wait` go on."""
        return self._call(ScenarioView, "POST", f"{_scenario_path(scenario)}/release")

    def remove_scenario(self, scenario: ScenarioView | str) -> None:
        self._request("DELETE", _scenario_path(scenario))

    def clear_scenarios(self) -> None:
        self._request("DELETE", "/scenarios")

    def add_fault(
        self, session: str, type: FaultType, *, match: Fields = "", **settings: Unpack[FaultSettings]
    ) -> FaultView:
        """`match` is written as fields are for `expect`. Settings are the API's."""
        __tracebackhide__ = True
        body = {"session": session, "type": type, "match": _match(match), **settings}
        return self._call(FaultView, "POST", "/faults", body)

    def faults(self) -> list[FaultView]:
        return self._call(list[FaultView], "GET", "/faults")

    def fault(self, name: str) -> FaultView:
        return self._call(FaultView, "GET", f"/faults/{path_part(name)}")

    def remove_fault(self, name: str) -> None:
        self._request("DELETE", f"/faults/{path_part(name)}")

    def clear_faults(self) -> None:
        self._request("DELETE", "/faults")


def _scenario_path(scenario: ScenarioView | str) -> str:
    return f"/scenarios/{path_part(scenario.name if isinstance(scenario, ScenarioView) else scenario)}"


def _match(fields: Fields) -> dict[int, str | list[str]]:
    dictionary = dictionary_for(FIX44)

    def text(tag: int, value: object) -> str:
        return from_wire(to_wire(dictionary, tag, value))

    return {
        tag: [text(tag, each) for each in value] if isinstance(value, list | tuple) else text(tag, value)
        for tag, value in read_fields(dictionary, [fields])
    }
