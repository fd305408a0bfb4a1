"""The OpenAPI document, from which a client can be generated."""

from importlib.metadata import version
from typing import Any

import msgspec
from msgspec import Struct

from console.remote.api.operations import OPERATIONS, Operation

_PROBLEMS = {
    "400": "The request cannot be understood.",
    "401": "The bearer token is missing or wrong.",
    "403": "The request came from a web page of another origin.",
    "409": "The exchange refused, or the expectation was not met.",
    "413": "The body is too large.",
    "503": "The exchange is not answering.",
}

# A generated client names its classes after the schemas, so a schema keeps its name when a record is renamed.
_PUBLISHED_NAMES = {
    "BookDetail": "BookView",
    "ExerciseProgress": "ExerciseView",
    "HandoverSummary": "HandoverView",
    "VenueStatus": "StatusView",
}


class Problem(Struct):
    """Why a request failed."""

    error: str


def document() -> dict[str, Any]:
    types = [Problem, *(operation.answer for operation in OPERATIONS.values())]
    components = msgspec.json.schema_components(types, ref_template="#/components/schemas/{name}")
    (problem, *answers), schemas = _with_published_names(components)
    paths = {
        f"/v1/{name}": {"post": _described(name, operation, answer)}
        for (name, operation), answer in zip(OPERATIONS.items(), answers, strict=True)
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "Pitwatch", "version": version("pitwatch")},
        "security": [{"token": []}],
        "paths": paths,
        "components": {
            "schemas": schemas,
            "responses": {
                status: {"description": why, **_json(problem)} for status, why in _PROBLEMS.items()
            },
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _with_published_names(components: object) -> Any:
    text = msgspec.json.encode(components).decode()
    for name, published in _PUBLISHED_NAMES.items():
        text = text.replace(f'{name}"', f'{published}"')  # as a key, a title, or the end of a reference
    return msgspec.json.decode(text)


def _described(name: str, operation: Operation, answer: dict[str, Any]) -> dict[str, Any]:
    required = [field.name for field in operation.fields if field.required]
    properties = {
        field.name: (
            {"type": "string", "enum": field.choices} if field.choices else msgspec.json.schema(field.kind)
        )
        | {"description": field.help}
        for field in operation.fields
    }
    body = {"type": "object", "properties": properties, "required": required, "additionalProperties": False}
    return {
        "operationId": name.replace("-", "_"),
        "summary": operation.summary,
        "tags": [operation.tag],
        "requestBody": {"required": bool(required), **_json(body)},
        "responses": {
            "200": {"description": "What `--json` prints.", **_json(answer)},
            **{status: {"$ref": f"#/components/responses/{status}"} for status in _PROBLEMS},
        },
    }


def _json(schema: dict[str, Any]) -> dict[str, Any]:
    return {"content": {"application/json": {"schema": schema}}}
