"""JSON in and out, with no float on the way."""

import json
from decimal import Decimal
from typing import Any, NoReturn

from rest_framework import exceptions, negotiation, parsers, renderers

from portal.api.errors import Problem

MAX_BYTES = 2**20


def _no_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a number")


def _check_text(value: Any) -> None:
    if isinstance(value, str) and any(c == "\0" or "\ud800" <= c <= "\udfff" for c in value):
        raise ValueError("it has a null or half of a character")
    if isinstance(value, list):
        for item in value:
            _check_text(item)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        _check_text([name, value])
        if name in found:
            raise ValueError(f"it gives {name} twice")
        found[name] = value
    return found


class Parser(parsers.BaseParser):
    media_type = "application/json"

    def parse(self, stream: Any, media_type: Any = None, parser_context: Any = None) -> dict[str, Any]:
        if len(body := stream.read(MAX_BYTES + 1)) > MAX_BYTES:
            raise Problem(413, "A JSON body is at most 1 MB.")
        try:
            data = json.loads(body, parse_float=Decimal, parse_constant=_no_constant, object_pairs_hook=_object)
        except ValueError as error:
            raise exceptions.ParseError(f"The body cannot be read as JSON: {error}.") from None
        except (ArithmeticError, RecursionError):
            raise exceptions.ParseError("The body is nested too deeply, or has a number beyond any limit.") from None
        if not isinstance(data, dict):
            raise exceptions.ParseError("The body must be a JSON object.")
        return data


def dumps(value: Any) -> str:
    """A Decimal is written as a number, digit for digit. Serializers turn ours into strings before this."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(str(name))}: {dumps(inner)}" for name, inner in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(dumps, value)) + "]"
    if isinstance(value, float):
        raise TypeError("A float is not exact.")
    return f"{value:f}" if isinstance(value, Decimal) else json.dumps(value)


class Renderer(renderers.BaseRenderer):
    media_type, format, charset = "application/json", "json", None

    def render(self, data: Any, accepted_media_type: Any = None, renderer_context: Any = None) -> bytes:
        return dumps(data).encode()


class Negotiation(negotiation.DefaultContentNegotiation):
    """Each route has one form of answer, so `Accept` is not consulted."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: Any = None) -> tuple[Any, str]:
        return renderers[0], renderers[0].media_type
