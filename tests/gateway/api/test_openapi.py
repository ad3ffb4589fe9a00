"""The OpenAPI description is complete and true, and the manual lists the same routes."""

import re
from pathlib import Path

import httpx
import pytest

from tests.gateway.api.support import operations
from tests.harness.certify.support import Certify

MANUAL = Path(__file__).parents[3] / "docs"


@pytest.fixture(scope="module")
def described(tmp_path_factory):
    """That of a certification run, which has every route."""
    with Certify(tmp_path_factory.mktemp("run"), "--attended", "--only", "logon") as run:
        return httpx.get(f"http://127.0.0.1:{run.http_port}/openapi.json", trust_env=False, timeout=60).json()


def test_each_operation_has_a_name_of_its_own_and_a_description(described):
    names = [operation["operationId"] for *_, operation in operations(described)]
    assert len(set(names)) == len(names)
    assert [name for name in names if not re.fullmatch(r"[a-z]+(_[a-z]+){0,3}", name)] == []
    assert [(method, path) for method, path, it in operations(described) if not it.get("description")] == []


def test_each_parameter_and_property_is_described(described):
    bare = [
        f"{operation['operationId']}({parameter['name']})"
        for *_, operation in operations(described)
        for parameter in operation.get("parameters", [])
        if not parameter.get("description")
    ]
    bare += [
        f"{name}.{field}"
        for name, schema in described["components"]["schemas"].items()
        for field, its_schema in schema.get("properties", {}).items()
        if not its_schema.get("description")
    ]
    assert bare == []


def test_each_reference_leads_to_a_schema(described):
    names = described["components"]["schemas"].keys()
    assert set(re.findall(r"#/components/schemas/([\w-]+)", str(described))) <= names
    assert [name for name in names if not name.isalnum()] == []


def test_errors_have_the_body_that_really_comes(described):
    for method, path, operation in operations(described):
        errors = {status: response for status, response in operation["responses"].items() if status >= "400"}
        assert ("401" in errors) == (path != "/health")
        assert ("413" in errors) == ("requestBody" in operation)
        assert "anyOf" not in str(operation.get("requestBody"))
        assert "404" in errors or "{" not in path or (method, path) == ("PUT", "/securities/{symbol}")
        for status, response in errors.items():
            body = "Health" if (path, status) == ("/health", "503") else "ErrorBody"
            assert response["content"]["application/json"]["schema"]["$ref"].endswith(f"/{body}")


def test_the_token_is_a_bearer_scheme_that_health_does_without(described):
    assert described["components"]["securitySchemes"]["bearer"]["scheme"] == "bearer"
    assert described["security"] == [{"bearer": []}, {}]
    assert described["paths"]["/health"]["get"]["security"] == []


def test_the_manual_names_only_routes_that_exist(described):
    """It may fill a path's parameter in, or leave it out."""
    served = "|".join(
        re.sub(r"/{\w+}", "(/[^/]+)?", f"{method} {path}") for method, path, _ in operations(described)
    )
    text = "".join(page.read_text() for page in MANUAL.rglob("*.md"))
    named = {
        f"{method} {path}"
        for methods, path in re.findall(r"`([A-Z][A-Z, ]+) (/[^`?…]*)[`?]", text)
        for method in methods.split(", ")
    } - {"GET /openapi.json"}
    assert named
    assert [route for route in named if not re.fullmatch(served, route)] == []
