"""SPP's charges as net changes, and which days' charges are final."""

import hashlib
from datetime import date

from portal.calendar import MARKET_CLOCK, day_text, epoch_minute
from portal.db.bulk import batched, where_in
from portal.imports.kinds import Load
from portal.imports.models import CURRENT
from portal.money import to_units
from programs.qf.models import FinalChargeDay, MarketCharge, NetChangeFile
from settlement.market import statements

KEY = ("enrollment_id", "start", "charge")


def _key(charge: MarketCharge) -> tuple[int, int, str]:
    return charge.enrollment_id, epoch_minute(charge.start), charge.charge


def add_to_stored(load: Load, changes: list[MarketCharge]) -> bool:
    """Turn net changes into the amounts that they lead to. False if these very changes were added before."""
    fingerprint = hashlib.sha256(repr(sorted((*_key(c), to_units(c.amount, 6)) for c in changes)).encode()).hexdigest()
    known, new = NetChangeFile.objects.get_or_create(fingerprint=fingerprint, defaults={"source": load.source})
    if not new:
        load.unchanged += len(changes)
        before = f"{known.source}, on {day_text(statements.imported_on(known.source))}"
        load.notes.append(f"These net changes were already added from {before}, so they are not added again.")
        mark_days(load, changes, [])
        return False
    starts = [change.start for change in changes]
    current = MarketCharge.objects.filter(CURRENT, start__range=(min(starts), max(starts)))
    stored = {_key(c): c.amount for c in where_in(current, "enrollment", {c.enrollment_id for c in changes})}
    for change in changes:
        change.amount += stored.get(_key(change), 0)
    load.notes.append("Read as net changes: each amount is added to the stored one.")
    return True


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
