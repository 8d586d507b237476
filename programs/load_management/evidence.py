"""The savings behind a payment, as they stood when it was worked out."""

from datetime import datetime
from fractions import Fraction

from portal.money import trimmed
from programs.load_management.rules import CLOCK
from settlement.ledger.evidence import Exhibit, exhibit
from settlement.metering.models import IntervalBlock


@exhibit("verified-savings")
def verified_savings(shown: list[list[str]], block_ids: list[int]) -> Exhibit:
    rows = []
    for start, meter, *figures in shown:
        savings, *workings = (trimmed(Fraction(kw), 3) for kw in figures)
        hidden = [] if workings else ["Not shared"] * 3
        rows.append([datetime.fromisoformat(start).astimezone(CLOCK), meter, *workings, *hidden, savings])
    sources = IntervalBlock.objects.filter(pk__in=block_ids).values_list("source_ids", flat=True)
    columns = ["Event", "Meter", "Unadjusted baseline, kW", "Adjustment, kW", "Load, kW", "Savings, kW"]
    return Exhibit("Savings in each event", columns, rows, source_ids={pk for ids in sources for pk in ids})
