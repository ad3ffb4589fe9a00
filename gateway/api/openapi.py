"""The OpenAPI description. FastAPI derives most of it, but knows nothing of our token or our errors."""

import copy
import json
from typing import Any, Final

from fastapi import FastAPI

from .access import is_public

DESCRIPTION: Final = (
    "Controls a running tickgate gateway. Prices are decimal strings, and numbers are accepted too. "
    "A call that changes something returns once the change, and every trade it causes, has been applied. "
    "If the gateway has a token, send it in the header `Authorization: Bearer TOKEN`.\n\n"
    "For example, to set the away quote:\n\n"
    """    curl -X PUT 127.0.0.1:9880/quotes/ZCZZT -d '{"bid": "10.00", "ask": "10.05"}'"""
)
_SCHEMAS: Final = "#/components/schemas/"
_ERROR_BODY: Final = {
    "title": "ErrorBody",
    "type": "object",
    "required": ["detail"],
    "properties": {"detail": {"type": "string", "description": "The field concerned, and what is wrong."}},
}
_BEARER: Final = {
    "type": "http",
    "scheme": "bearer",
    "description": "TICKGATE_TOKEN, if the gateway has one.",
}


def error_response(cause: str) -> dict[str, Any]:
    return {
        "description": cause,
        "content": {"application/json": {"schema": {"$ref": f"{_SCHEMAS}ErrorBody"}}},
    }


def describe(app: FastAPI, *, needs_token: bool) -> str:
    description = copy.deepcopy(app.openapi())
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            _add_common_errors(operation, public=is_public(path), is_change=method != "get")
            if "requestBody" in operation:
                _drop_null(operation["requestBody"]["content"]["application/json"])
    schemas = description["components"]["schemas"]
    del schemas["HTTPValidationError"], schemas["ValidationError"]
    schemas["ErrorBody"] = _ERROR_BODY
    description["components"]["securitySchemes"] = {"bearer": _BEARER}
    description["security"] = [{"bearer": []}] if needs_token else [{"bearer": []}, {}]
    return json.dumps(description)


def _drop_null(body: dict[str, Any]) -> None:
    """FastAPI calls an optional body "this or null", and a generated client then cannot leave it out."""
    body["schema"] = body["schema"].get("anyOf", [body["schema"]])[0]


def _add_common_errors(operation: dict[str, Any], *, public: bool, is_change: bool) -> None:
    responses = operation["responses"]
    responses["403"] = error_response("The Origin is another site's, or the Host is not local.")
    if public:
        operation["security"] = []
    else:
        responses["401"] = error_response("The gateway has a token, and this request lacks it.")
    if "requestBody" in operation:
        responses["400"] = error_response("The body is not UTF-8, or did not arrive whole.")
        responses["413"] = error_response("The body is over the limit.")
    if "422" in responses or is_change:
        responses["422"] = error_response("A field or a parameter is not valid, and nothing was changed.")
    operation["responses"] = dict(sorted(responses.items()))
