"""The public list of programs. Each family adds its entries from its `register` module."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

from portal.language import say

GROUPS = MAKE_POWER, AT_HOME, FOR_BUSINESS = (
    say("Make your own power"),
    say("For your home"),
    say("For your business"),
)


@dataclass(frozen=True)
class Entry:
    title: str
    # A sentence or two in a customer's words.
    summary: str
    # The name of a public route that says more and leads to the application.
    route: str
    group: str
    # Given the day, up to three live (label, value) pairs. The first is set large.
    highlights: Callable[[date], Sequence[tuple[str, str]]] = lambda _: ()
    order: int = 50


ENTRIES: list[Entry] = []


def add(*entries: Entry) -> None:
    ENTRIES.extend(entries)
    ENTRIES.sort(key=lambda entry: (GROUPS.index(entry.group), entry.order))
