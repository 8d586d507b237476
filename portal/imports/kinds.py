"""The kinds of file that can be imported. Each app adds its own from its `register` module."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from portal.imports.models import Import
from portal.imports.sheet import Column, Sheet


@dataclass(frozen=True)
class Option:
    """A choice that a command takes as `--name` and a page as a field."""

    name: str
    label: str
    help: str
    choices: tuple[str, ...] = ()
    many: bool = False
    required: bool = False


DECIMAL_MARK = Option("decimal_mark", "Decimal mark", "Needed only if the file does not show it.", ("point", "comma"))


@dataclass
class Load:
    """One file on its way in: where it came from, and what it has changed so far."""

    source: Import
    added: int = 0
    replaced: int = 0
    unchanged: int = 0
    listed: int = 0
    notes: list[str] = field(default_factory=list)

    def option(self, name: str) -> Any:
        return self.source.options.get(name)


@dataclass(frozen=True)
class Kind:
    name: str
    title: str
    description: str
    columns: Sequence[Column]
    # Checks the sheet and stores it, inside a transaction that a refusal or a preview rolls back.
    load: Callable[[Sheet, Load], None]
    order: int
    options: tuple[Option, ...] = ()
    # Files given together are taken in this order of their names, else as given.
    file_order: Callable[[str], int] = lambda _: 0
    # Columns that such files always have and that are not needed, so not worth reporting.
    unused: tuple[str, ...] = ()

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def all_options(self) -> tuple[Option, ...]:
        return (*self.options, DECIMAL_MARK)


KINDS: dict[str, Kind] = {}


def add(*kinds: Kind) -> None:
    KINDS.update({kind.name: kind for kind in kinds})


def in_order() -> list[Kind]:
    return sorted(KINDS.values(), key=lambda kind: kind.order)
