"""What a run settles. A settler has subjects, such as enrollments, and works out any month for any of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Protocol

from portal.calendar import Month
from settlement.formulas import Gap, Line

# The subject that stands for the month itself. Its hold names no account, and speaks for all who wait on it.
WHOLE_MONTH = 0


@dataclass(slots=True)
class Outcome:
    """All that one subject is owed for a service month, or the gaps that hold it."""

    subject_id: int
    account_id: int | None
    enrollment_id: int | None
    program: str
    lines: Sequence[Line] = ()
    gaps: Sequence[Gap] = ()
    due_on: date | None = None
    # Held by another subject's hold, so it opens none of its own. What ends that hold must mark this subject too.
    waits: bool = False

    @property
    def is_held(self) -> bool:
        return self.waits or bool(self.gaps)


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
CARRY_FORWARD: set[str] = set()


def add(settler: Settler, *, carries_forward: bool = False) -> None:
    """With `carries_forward`, reopening a subject's month reopens its later ones, as a yearly cap needs."""
    SETTLERS[settler.name] = settler
    if carries_forward:
        CARRY_FORWARD.add(settler.name)
