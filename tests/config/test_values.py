import pytest
from pydantic import TypeAdapter, ValidationError

from tickgate.config.files import parse_group
from tickgate.config.settings import CompId, GroupName, Price, Speed, Symbol
from tickgate.engine.model.policy import Group


@pytest.mark.parametrize(
    ("group", "spellings"),
    [
        (Group.NONE, ["none", "None", "non-pilot"]),
        (Group.C, ["C", "c", "Control", "control group"]),
        (Group.G1, ["G1", "g1", " G1 ", "Test Group 1", "test group one", "TG1", "Group 1", "TEST_GROUP_1"]),
        (Group.G2, ["g2", "Test Group Two"]),
        (Group.G3, ["G 3", "Test\u00a0Group\u00a03"]),
    ],
)
def test_each_spelling_of_a_group(group, spellings):
    assert {parse_group(spelling) for spelling in spellings} == {group}


@pytest.mark.parametrize(
    ("kind", "given", "value"),
    [
        (Price, "10.05", 1_005_000),
        (Price, 10.05, 1_005_000),
        (Price, 10, 1_000_000),
        (Price, 1e-4, 10),
        (Speed, 2, 2.0),
        (Speed, "0.5", 0.5),
        (Speed, "max", "max"),
        (Symbol, "GEF B", "GEF B"),
        (CompId, "A" * 64, "A" * 64),
    ],
)
def test_good_values(kind, given, value):
    assert TypeAdapter(kind).validate_python(given) == value


@pytest.mark.parametrize(
    ("kind", "bad_values"),
    [
        (Price, [0, "-1", "NaN", float("inf"), True, None, [], "", "10000000", "1.000001", "1e999999"]),
        (GroupName, ["G4", "", 1, None, "Test Group"]),
        (Speed, [0, -1, True, "fast", float("nan"), 1e9, []]),
        (Symbol, ["", " A", "A ", "A\n", "A\x01B", "A" * 33]),
        (CompId, ["", "A B", "(A)", "A\n", "É", "A" * 65]),
    ],
)
def test_bad_values(kind, bad_values):
    for value in bad_values:
        with pytest.raises(ValidationError):
            TypeAdapter(kind).validate_python(value)


@pytest.mark.parametrize("mode", ["validation", "serialization"])
def test_the_api_can_describe_each_type(mode):
    assert "string" in TypeAdapter(Price).json_schema(mode=mode)["type"]
    assert TypeAdapter(GroupName).json_schema(mode=mode)["enum"] == ["none", "C", "G1", "G2", "G3"]
    assert {"const": "max"} in TypeAdapter(Speed).json_schema(mode=mode)["anyOf"]
