"""Whatever changes an input to settlement says so here, in the same transaction."""

from collections.abc import Iterable

from django.dispatch import Signal

from portal.calendar import Month

METER = "meter"
LOCATION = "location"
ACCOUNT = "account"
ENROLLMENT = "enrollment"
EVERYTHING = "everything"

inputs_changed = Signal()


def mark(topic: str, keys: Iterable[int | str], since: Month | None = None, until: Month | None = None) -> None:
    """Have the next run recompute what depends on `keys`, in the months from `since` through `until`."""
    if keys := sorted(set(keys)):
        inputs_changed.send(None, topic=topic, keys=keys, since=since, until=until)


def mark_from(topic: str, first_months: Iterable[tuple[int | str, Month]]) -> None:
    """Mark each key from its own month onward."""
    by_month: dict[Month, set[int | str]] = {}
    for key, month in first_months:
        by_month.setdefault(month, set()).add(key)
    for month, keys in by_month.items():
        mark(topic, keys, since=month)


def mark_everything(since: Month) -> None:
    mark(EVERYTHING, [EVERYTHING], since)
