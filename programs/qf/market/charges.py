"""SPP's charges as net changes, and which days' charges are final."""

import hashlib
from collections.abc import Iterator
from datetime import date

from portal.calendar import MARKET_CLOCK, day_text, epoch_minute
from portal.db.bulk import batched, where_in
from portal.imports.kinds import Load
from portal.imports.models import CURRENT
from portal.imports.shelf import scratch_table
from portal.money import to_units
from programs.qf.models import FinalChargeDay, MarketCharge, NetChangeFile
from settlement.market import statements

KEY = ("enrollment_id", "start", "charge")


def _key(charge: MarketCharge) -> tuple[int, int, str]:
    return charge.enrollment_id, epoch_minute(charge.start), charge.charge


class Fingerprint:
    """Tells one set of net changes from another, whatever the order of their rows."""

    def __init__(self) -> None:
        self.count = 0
        self._database = scratch_table(self, "enrollment, minute, charge, amount")

    def add(self, changes: list[MarketCharge]) -> None:
        self.count += len(changes)
        rows = ((*_key(change), to_units(change.amount, 6)) for change in changes)
        self._database.executemany("INSERT INTO scratch VALUES (?, ?, ?, ?)", rows)

    def __str__(self) -> str:
        # Stored fingerprints are of the text of a sorted Python list.
        digest = hashlib.sha256(b"[")
        for place, row in enumerate(self._database.execute("SELECT * FROM scratch ORDER BY 1, 2, 3, 4")):
            digest.update(f"{', ' if place else ''}{row!r}".encode())
        digest.update(b"]")
        return digest.hexdigest()


def first_time(load: Load, changes: Fingerprint) -> bool:
    """False if these very changes were added before."""
    known, new = NetChangeFile.objects.get_or_create(fingerprint=str(changes), defaults={"source": load.source})
    if new:
        load.notes.append("Read as net changes: each amount is added to the stored one.")
    else:
        load.unchanged += changes.count
        before = f"{known.source}, on {day_text(statements.imported_on(known.source))}"
        load.notes.append(f"These net changes were already added from {before}, so they are not added again.")
    return new


def stored_beside(given: list[MarketCharge]) -> Iterator[MarketCharge]:
    """The stored charges that these could replace."""
    starts = [charge.start for charge in given]
    current = MarketCharge.objects.filter(CURRENT, start__range=(min(starts), max(starts)))
    for names in batched({charge.charge for charge in given}, 50):
        yield from where_in(current.filter(charge__in=names), "enrollment", {c.enrollment_id for c in given})


def added_to_stored(changes: list[MarketCharge]) -> list[MarketCharge]:
    """Turn net changes into the amounts that they lead to."""
    stored = {_key(charge): charge.amount for charge in stored_beside(changes)}
    for change in changes:
        change.amount += stored.get(_key(change), 0)
    return changes


def add_to_stored(load: Load, changes: list[MarketCharge]) -> bool:
    """Both steps, for changes that are all in memory."""
    (fingerprint := Fingerprint()).add(changes)
    if new := first_time(load, fingerprint):
        added_to_stored(changes)
    else:
        mark_days(load, changes, [])
    return new


def _days(charges: list[MarketCharge]) -> set[tuple[int, date]]:
    return {(charge.enrollment_id, charge.start.astimezone(MARKET_CLOCK).date()) for charge in charges}


def mark_days(load: Load, given: list[MarketCharge], changed: list[MarketCharge]) -> None:
    if statements.is_final(load.source):
        days = [FinalChargeDay(enrollment_id=pk, day=day) for pk, day in _days(given)]
        FinalChargeDay.objects.bulk_create(days, batch_size=400, ignore_conflicts=True)
    elif touched := _days(changed):
        final = FinalChargeDay.objects.filter(day__range=(min(d for _, d in touched), max(d for _, d in touched)))
        rows = where_in(final, "enrollment", {pk for pk, _ in touched})
        if reopened := [row.pk for row in rows if (row.enrollment_id, row.day) in touched]:
            for batch in batched(reopened):
                FinalChargeDay.objects.filter(pk__in=batch).delete()
            load.notes.append(statements.REOPENED)
