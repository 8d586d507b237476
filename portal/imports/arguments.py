"""Options of imports and exports, as command-line flags."""

from argparse import ArgumentParser
from collections.abc import Iterable, Sequence
from typing import Any

from portal.errors import Refusal
from portal.imports.kinds import Option


def flag(option: Option) -> str:
    return f"--{option.name.replace('_', '-')}"


def add_flags(parser: ArgumentParser, options: Iterable[Option]) -> None:
    for option in {option.name: option for option in options}.values():
        action = "append" if option.many else "store"
        # `--unit kWh` is the choice `kwh`.
        read = str.lower if option.choices and all(map(str.islower, option.choices)) else str
        parser.add_argument(flag(option), action=action, type=read, choices=option.choices or None, help=option.help)


def chosen(kind: str, own: Sequence[Option], every: Iterable[Option], given: dict[str, Any]) -> dict[str, Any]:
    names = {option.name for option in own}
    for option in every:
        if given.get(option.name) and option.name not in names:
            raise Refusal(f"{flag(option)} does not apply to {kind}.")
    for option in own:
        if option.required and not given.get(option.name):
            raise Refusal(f"{kind} needs {flag(option)}.")
    return {name: given.get(name) for name in names}
