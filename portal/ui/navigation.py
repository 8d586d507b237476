"""The menu. Each app adds its entries from its `register` module."""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple
from urllib.parse import urlsplit

from django.http import HttpRequest
from django.urls import resolve, reverse

from portal.accounts.access import Rule, rule_of
from portal.accounts.models import User

TOP, PROGRAMS, MONEY, RECORDS, SET_UP = GROUPS = ("", "Programs", "Settlement", "Records", "Set-up")


@dataclass(frozen=True)
class Entry:
    label: str
    route: str
    rule: Rule
    group: str
    order: int


@dataclass(frozen=True)
class Link:
    label: str
    url: str
    current: bool


class Group(NamedTuple):
    """Links under a heading, folded away unless the page is one of theirs. Those with no heading always show."""

    title: str
    links: list[Link]

    @property
    def current(self) -> bool:
        return any(link.current for link in self.links)


ENTRIES: list[Entry] = []


def add(label: str, route: str, rule: Rule, *, group: str = TOP, order: int = 50) -> None:
    ENTRIES.append(Entry(label, route, rule, group, order))
    ENTRIES.sort(key=lambda entry: (GROUPS.index(entry.group), entry.order))


def may_open(user: User, url: str, method: str = "GET") -> bool:
    """Whether the user's role admits them, so that a page offers no link that would be refused."""
    rule = rule_of(resolve(urlsplit(url).path).func)
    return rule is not None and rule.admits(user, method)


def menu(request: HttpRequest) -> list[Group]:
    user = getattr(request, "user", None)
    urls = {entry: reverse(entry.route) for entry in ENTRIES if user and entry.rule.admits(user)}
    here = [url for url in urls.values() if request.path == url or (url != "/" and request.path.startswith(url))]
    current = max(here, key=len, default="")
    return [
        Group(group, [Link(entry.label, urls[entry], urls[entry] == current) for entry in entries])
        for group, entries in groupby(urls, key=lambda entry: entry.group)
    ]
