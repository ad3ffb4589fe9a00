"""The manual names every config key, no others, and the defaults that the code has."""

import re
import tomllib
from typing import get_args

import pytest

from tests.docs.pages import DOCS
from tickgate.config.fault_spec import FaultSpec, FaultType
from tickgate.config.scenario_presets import PRESETS
from tickgate.config.scenario_spec import ScenarioSpec, ScenarioStep, Verb
from tickgate.config.sessions import SessionSettings
from tickgate.config.settings import TABLES, Settings
from tickgate.config.tables import FeedSettings, FeeSettings, Limits, SecuritySettings, TlsSettings
from tickgate.harness.certify.profile import Profile
from tickgate.harness.certify.schema import Move, StepSpec


def rows(page, heading):
    """Each name in the first column of the tables under a heading, with its row's second cell."""
    sections = re.split(r"^## ", (DOCS / page).read_text(), flags=re.MULTILINE)
    text = "".join(section for section in sections if re.match(heading, section))
    found = {}
    for names, second in re.findall(r"^\| (`[\w-].*?) \| (.*?) ?\|", text, re.MULTILINE):
        found |= dict.fromkeys(re.findall(r"`([\w-]+)`", names), second)
    return found


@pytest.mark.parametrize(
    ("model", "page", "heading"),
    [
        (Settings, "config.md", "Top-level"),
        (SecuritySettings, "config.md", r"`\[\[securities"),
        (SessionSettings, "config.md", r"`\[\[sessions"),
        (FeeSettings, "config.md", r"`\[fees"),
        (TlsSettings, "config.md", r"`\[tls"),
        (Limits, "limits.md", "Limits that you can set"),
        (FeedSettings, "market-data.md", "Replay a quote file|The synthetic market"),
    ],
)
def test_a_tables_keys_and_defaults_are_as_the_manual_says(model, page, heading):
    documented = rows(page, heading)
    assert documented.keys() == model.model_fields.keys() - (TABLES if model is Settings else set())
    required = {key: "A" for key, field in model.model_fields.items() if field.is_required()}
    for key, cell in documented.items():
        if default := re.fullmatch(r"`([^`]+)`", cell):
            given = model(**required, **tomllib.loads(f"{key} = {default[1]}"))
            assert getattr(given, key) == getattr(model(**required), key), key
        elif cell == "unset":
            assert model.model_fields[key].default is None, key


def test_every_table_is_named():
    assert set(re.findall(r"`\[+(\w+)]", (DOCS / "config.md").read_text())) == TABLES


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("faults.md", [*FaultSpec.model_fields, *get_args(FaultType)]),
        ("scenarios.md", [*ScenarioSpec.model_fields, *ScenarioStep.model_fields, *get_args(Verb), *PRESETS]),
        ("certification.md", [*Profile.model_fields, *StepSpec.model_fields, *Move.model_fields]),
    ],
    ids=["faults", "scenarios", "certification"],
)
def test_every_key_and_choice_of_a_script_is_named(page, names):
    assert set(names) - set(re.findall(r"`([\w-]+)`", (DOCS / page).read_text())) == set()
