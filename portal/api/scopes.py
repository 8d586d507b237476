"""What a token can be allowed. A scope only narrows what its owner's role may do."""

from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.util import find_spec

from django.conf import settings

from portal.accounts.models import User
from portal.language import say

READ, CHANGE = say("May read"), say("May change")


@dataclass
class Scope:
    name: str
    title: str
    group: str
    # Those to whom it is of any use.
    roles: set[str] = field(default_factory=set)


SCOPES: dict[str, Scope] = {}


def add(name: str, title: str, group: str, roles: frozenset[str]) -> None:
    SCOPES.setdefault(name, Scope(name, title, group)).roles.update(roles)


@cache
def discover() -> None:
    """Import each app's `api` module, which declares its endpoints and scopes."""
    for app in settings.RIDERBOOK_APPS:
        if find_spec(f"{app}.api"):
            import_module(f"{app}.api")


def offered_to(user: User) -> list[Scope]:
    discover()
    return sorted((scope for scope in SCOPES.values() if user.role in scope.roles), key=lambda scope: scope.title)


def grouped(scopes: list[Scope]) -> dict[str, list[Scope]]:
    groups: dict[str, list[Scope]] = {READ: [], CHANGE: []}
    for scope in scopes:
        groups.setdefault(scope.group, []).append(scope)
    return {group: own for group, own in groups.items() if own}
