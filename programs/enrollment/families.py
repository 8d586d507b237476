"""A family of programs describes itself to the shared parts, and its `register` module passes that to `add_family`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

from django.db import models

from portal.calendar import Days, Month
from portal.imports.sheet import Column
from settlement.formulas import Line

if TYPE_CHECKING:
    from programs.enrollment.models import Enrollment


class Enrolled(NamedTuple):
    """An enrollment as a run needs it."""

    id: int
    account_id: int
    program: str
    active: Days
    state: str
    retail: bool


# Works out one enrollment's lines from inputs already loaded, or raises `Missing`.
Calculator = Callable[[Enrolled], Sequence[Line]]
# Takes a column and what is wrong with it.
Report = Callable[[str, str], None]


@dataclass(frozen=True)
class Family:
    # Titles by program code.
    programs: Mapping[str, str]
    # Holds the family's own terms, with a one-to-one `enrollment` and a field named after each column.
    terms: type[models.Model]
    columns: Sequence[Column]
    # Given the day, returns a function that fills in defaults and reports what makes no sense.
    checker: Callable[[date], Callable[["Enrollment", Any, Report], None]]
    # Given enrollments, the service month and the run's month, loads their inputs in bulk.
    calculator: Callable[[Sequence[Enrolled], Month, Month], Calculator]
    # The terms as (label, value) for a page; the flag says whether the reader is the account's own or the office.
    describe: Callable[[Any, bool], list[tuple[str, Any]]]
    # For each topic of portal.changes, the fields of `terms` that hold its keys.
    watches: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # The (meter id, purpose) pairs that no other enrollment may have on the same day.
    claims: Callable[[Any], Iterable[tuple[int, str]]] = lambda _: ()
    # Given a program and the run's month, when its payment is due. None leaves it to the end of the next month.
    due_on: Callable[[str, Month], date | None] = lambda *_: None
    # Fields of `terms` that name another account, whose users may see the enrollment too.
    parties: Sequence[str] = ()
    # Offers staff the plain page that ends an enrollment. A family with notice rules or capacity has its own.
    ends_freely: bool = False


FAMILIES: list[Family] = []
BY_PROGRAM: dict[str, Family] = {}
