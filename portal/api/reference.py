"""The schema, arranged for the page that the server draws from it."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from portal.accounts.models import Role

Schema = dict[str, Any]


@dataclass(frozen=True)
class Row:
    name: str
    type: str
    # The name of the object that it is or lists.
    link: str
    required: bool
    about: str
    choices: list[str]


def _row(name: str, schema: Schema, required: bool = False, about: str = "") -> Row:
    inner = schema.get("items", schema)
    link = (inner.get("allOf") or [inner])[0].get("$ref", "").rpartition("/")[2]
    kind = "" if link else inner.get("format", inner.get("type", "any")).replace("int64", "integer")
    words = f"{'list of ' * ('items' in schema)}{kind}{' or null' * schema.get('nullable', False) * (not link)}"
    # Choices are listed apart from the words that explain them.
    about = (about or schema.get("description", "")).partition("* `")[0].strip()
    return Row(name, words, link, required, about, [value for value in inner.get("enum", []) if value])


def _rows(schema: Schema) -> list[Row]:
    return [_row(name, own, name in schema.get("required", ())) for name, own in schema.get("properties", {}).items()]


def _resolved(document: Schema, schema: Schema) -> Schema:
    return document["components"]["schemas"][schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema


def _entry(document: Schema, path: str, method: str, operation: Schema) -> Schema:
    bodies = operation.get("requestBody", {}).get("content", {})
    status, good = min(operation["responses"].items())
    media_type, content = next(iter(good["content"].items()))
    page = _resolved(document, content["schema"]).get("properties", {})
    parameters = [p for p in operation.get("parameters", []) if p["in"] == "query"]
    return {
        **operation,
        "path_parts": re.findall("[^/]*/", path),
        "method": method.upper(),
        "scope": operation["x-scope"],
        "roles": [Role(role).label for role in operation["x-roles"]],
        "needs_key": any(p["in"] == "header" for p in operation.get("parameters", [])),
        "query": [_row(p["name"], p["schema"], p.get("required", False), p.get("description", "")) for p in parameters],
        "body_types": list(bodies),
        "body": _rows(_resolved(document, next(iter(bodies.values()))["schema"])) if bodies else [],
        "status": status,
        "media_type": media_type,
        "is_page": "results" in page,
        "gives": _row("", page.get("results", content["schema"])).link,
    }


def sections(document: Schema) -> list[tuple[str, list[Schema]]]:
    found = defaultdict(list)
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            found[operation["tags"][0]].append(_entry(document, path, method, operation))
    return sorted(found.items())


def objects(document: Schema) -> list[tuple[str, str, list[Row]]]:
    schemas = document["components"]["schemas"].items()
    return [(name, own.get("description", ""), _rows(own)) for name, own in schemas if not name.endswith("Page")]
