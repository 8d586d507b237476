from decimal import Decimal

from django.db import transaction

from portal.audit import operations as audit
from portal.calendar import Month
from portal.db.locks import lock
from portal.errors import Refusal
from portal.money import ZERO, dollars, from_cents, to_cents
from programs.enrollment.acts import Act
from programs.riders.models import Reconciliation
from programs.riders.reconciling import queries, rules
from settlement.runs.models import Run
from settlement.runs.queries import latest_run, months_run


@transaction.atomic
def reconcile(
    rider: str,
    year: int,
    act: Act,
    *,
    to_recover: Decimal,
    interest_rate: Decimal,
    opening: Decimal | None = None,
    collected_elsewhere: Decimal | None = None,
) -> Reconciliation:
    """Record a finished year. Doing it again with other figures adds a version."""
    lock("reconciliations")
    run = latest_run()
    if not run or run.month < Month(year, 12) or (run.month == Month(year, 12) and run.status != Run.Status.DONE):
        raise Refusal(f"Settle December {year} first, so that the year's collections are complete.")
    opening = _opening(rider, year, opening)
    cents = _collected(rider, year, collected_elsewhere)
    figures = {
        "opening": opening,
        "to_recover": to_recover,
        "interest_rate": interest_rate,
        "collected": cents,
        "collected_elsewhere": collected_elsewhere or ZERO,
    }
    if (before := queries.latest(rider, year)) and all(getattr(before, name) == figures[name] for name in figures):
        return before
    closing = rules.schedule(year, opening, to_recover, [from_cents(c) for c in cents], interest_rate)[-1].closing
    record = Reconciliation.objects.create(
        rider=rider, year=year, closing=closing, reason=act.reason, by=act.by, at=act.now, **figures
    )
    audit.record(act.by, "Reconciled the year", record, reason=act.reason, details={"closing": closing})
    return record


def _opening(rider: str, year: int, entered: Decimal | None) -> Decimal:
    if previous := queries.latest(rider, year - 1):
        if entered not in (None, previous.closing):
            raise Refusal(f"{dollars(previous.closing)} carries forward from {year - 1}. Leave the opening empty.")
        return previous.closing
    if Reconciliation.objects.filter(rider=rider, year__lt=year).exists():
        raise Refusal(f"Reconcile {year - 1} first, so that its balance carries forward.")
    if entered is None:
        raise Refusal("This is the rider's first year here, so give its opening balance, even if that is 0.")
    return entered


def _collected(rider: str, year: int, elsewhere: Decimal | None) -> list[int]:
    cents, run = queries.collections(rider, year), months_run()
    unrun = [index for index in range(12) if Month(year, index + 1) not in run]
    if unrun and elsewhere is None:
        raise Refusal(f"{len(unrun)} of the months of {year} were never run here. Give what was collected in them.")
    if elsewhere and not unrun:
        raise Refusal(f"Every month of {year} was run here, so nothing was collected before go-live.")
    if elsewhere:
        for index, part in zip(unrun, rules.evenly(elsewhere, len(unrun)), strict=True):
            cents[index] += to_cents(part)
    return cents
