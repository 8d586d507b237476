"""The hours behind a credit, as they stood when it was worked out."""

from datetime import date
from fractions import Fraction
from typing import Any

from portal.calendar import moment_at
from portal.money import trimmed
from programs.load_reduction.rules import CLOCK
from settlement.ledger.evidence import Exhibit, exhibit
from settlement.metering.models import IntervalBlock


@exhibit("purchased-hours")
def purchased_hours(shown: list[list[Any]], block_ids: list[int]) -> Exhibit:
    rows = []
    for minute, *figures in shown:
        committed, reference, actual, quantity, price = map(Fraction, figures)
        kw = (trimmed(value, 3) for value in (committed, reference, actual, reference - actual, quantity))
        rows.append([moment_at(minute, CLOCK), *kw, trimmed(price)])
    sources = IntervalBlock.objects.filter(pk__in=block_ids).values_list("source_ids", flat=True)
    columns = ["Hour", "Committed, kW", "Reference, kW", "Load, kW", "Reduction, kW", "Bought, kWh", "$ per kWh"]
    return Exhibit("Hour by hour", columns, rows, source_ids={pk for ids in sources for pk in ids})


@exhibit("reference-days")
def reference_days(shown: list[list[Any]]) -> Exhibit:
    rows = [[moment_at(minute, CLOCK), date.fromisoformat(day)] for minute, *days in shown for day in days]
    return Exhibit("The days behind each reference", ["Period", "Reference day"], rows)
