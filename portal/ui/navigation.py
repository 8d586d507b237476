"""The menu. Each app adds its entries from its `register` module."""

from dataclasses import dataclass
from itertools import groupby

from django.http import HttpRequest
from django.urls import reverse

from portal.accounts.access import Rule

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


ENTRIES: list[Entry] = []


def add(label: str, route: str, rule: Rule, *, group: str = TOP, order: int = 50) -> None:
    ENTRIES.append(Entry(label, route, rule, group, order))
    ENTRIES.sort(key=lambda entry: (GROUPS.index(entry.group), entry.order))


def menu(request: HttpRequest) -> list[tuple[str, list[Link]]]:
    user = getattr(request, "user", None)
    urls = {entry: reverse(entry.route) for entry in ENTRIES if user and entry.rule.admits(user)}
    here = [url for url in urls.values() if request.path == url or (url != "/" and request.path.startswith(url))]
    current = max(here, key=len, default="")
    return [
        (group, [Link(entry.label, urls[entry], urls[entry] == current) for entry in entries])
        for group, entries in groupby(urls, key=lambda entry: entry.group)
    ]
