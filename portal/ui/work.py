"""What needs doing: the office's work queue, and a customer's to-do list."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date

from portal.accounts.access import Rule
from portal.accounts.models import User


@dataclass(frozen=True)
class Item:
    title: str
    detail: str
    url: str
    due: date | None = None


Source = Callable[[User, date], Iterable[Item]]
SOURCES: list[tuple[Rule, Source]] = []


def source(rule: Rule) -> Callable[[Source], Source]:
    """Add a function of (user, today) that yields items for those whom `rule` admits. Keep its queries few."""

    def register(function: Source) -> Source:
        SOURCES.append((rule, function))
        return function

    return register


def items_for(user: User, today: date) -> list[Item]:
    """By due date. An item with no date counts as due today."""
    items = [item for rule, function in SOURCES if rule.admits(user) for item in function(user, today)]
    return sorted(items, key=lambda item: item.due or today)
