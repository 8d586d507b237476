"""What a run settles. A settler has subjects, such as enrollments, and works out any month for any of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Protocol

from portal.calendar import Month
from settlement.formulas import Gap, Line


@dataclass(slots=True)
class Outcome:
    """All that one subject is owed for a service month, or the gaps that hold it."""

    subject_id: int
    account_id: int
    enrollment_id: int | None
    program: str
    lines: Sequence[Line] = ()
    gaps: Sequence[Gap] = ()
    due_on: date | None = None


class Settler(Protocol):
    # Stored with every line and hold.
    name: str

    def subjects(self, month: Month) -> Iterable[int]:
        """Every subject that may be owed something for the month."""

    def affected(self, changed: Mapping[str, set[int | str]]) -> Iterable[int]:
        """The subjects that depend on these keys, by topic: see portal.changes."""

    def work_out(self, subject_ids: Sequence[int], service_month: Month, run_month: Month) -> Iterable[Outcome]:
        """Load in bulk and call the rules. A subject with no outcome is owed nothing."""


SETTLERS: dict[str, Settler] = {}


def add(settler: Settler) -> None:
    SETTLERS[settler.name] = settler
