from decimal import Decimal
from typing import Any

from django.db import transaction

from portal import changes
from portal.audit import operations as audit
from portal.calendar import Month
from portal.db.locks import lock
from programs.enrollment.acts import Act
from programs.riders import topics
from programs.riders.models import LocalRate
from programs.riders.taxes.rules import TAXED, TAXES, place
from programs.riders.taxes.settle import rates_in
from settlement.formulas import Route
from settlement.ledger.models import PostedLine


@transaction.atomic
def set_rates(municipality: str, state: str, first_month: Month, fee: Decimal, tax: Decimal, act: Act) -> LocalRate:
    lock(TAXES)
    where = place(municipality, state)
    before = rates_in(first_month).get(where)
    if before and (before.first_month, before.franchise_fee, before.gross_receipts_tax) == (first_month, fee, tax):
        return before
    rate = LocalRate.objects.create(
        municipality=" ".join(municipality.split()),
        state=state,
        first_month=first_month,
        franchise_fee=fee,
        gross_receipts_tax=tax,
        reason=act.reason,
        by=act.by,
        at=act.now,
    )
    audit.record(act.by, "Set a franchise fee and tax", rate, reason=act.reason, details={"fee": fee, "tax": tax})
    changes.mark(topics.MUNICIPALITY, [where], since=first_month)
    return rate


def reopen_for_one_off(instance: PostedLine, **_: Any) -> None:
    """A charge, refund or adjustment posted outside a run changes the fee and tax of its month, or the next run."""
    if instance.key and instance.route == Route.BILL and instance.program in TAXED:
        changes.mark(topics.ONE_OFF, [instance.payee_id], since=instance.service_month)
