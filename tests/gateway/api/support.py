"""Checks that the tests of the control API share."""

import re

_described = {}


def description(gateway):
    """It is slow to derive, and the same for every gateway."""
    if not _described:
        _described.update(gateway.get("/openapi.json"))
    return _described


def operations(described):
    """Each as (method, path, operation)."""
    paths = described["paths"].items()
    return [(method.upper(), path, item[method]) for path, item in paths for method in item]


def detail(gateway, status, method, path, body=None, **options):
    """A refusal's text. OpenAPI must say that the route can give this status."""
    answer = gateway.http.request(method, path, json=body, **options)
    assert answer.status_code == status, answer.text
    [operation] = [
        operation
        for its_method, template, operation in operations(description(gateway))
        if its_method == method and re.fullmatch(re.sub(r"{\w+}", "[^/]+", template), answer.url.path)
    ]
    assert str(status) in operation["responses"]
    assert list(answer.json()) == ["detail"]
    return answer.json()["detail"]
