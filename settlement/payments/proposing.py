"""Turning balances into proposed payments at the end of a run."""

from collections import Counter
from collections.abc import Mapping

from django.apps import apps
from django.db.models import Min

from portal.calendar import Month
from portal.db.bulk import insert_rows
from portal.db.fields import units
from portal.money import to_cents
from portal.tariffs.queries import tariff_on
from settlement.ledger import operations as ledger
from settlement.ledger.models import ENROLLMENT, Balance, PostedLine, Transfer
from settlement.ledger.operations import BalanceKey, NewTransfer
from settlement.payments.models import Payment
from settlement.payments.rules import is_due


def balances_due(month: Month, unposted: Mapping[BalanceKey, int] | None = None) -> dict[BalanceKey, int]:
    """The balances that a run for `month` pays, in cents. A dry run passes the changes that it would post."""
    balances: Counter[BalanceKey] = Counter(unposted or {})
    rows = Balance.objects.exclude(amount=0).values_list(units("amount"), *BalanceKey._fields)
    for cents, *key in rows.iterator(5000):
        balances[BalanceKey(*key)] += cents
    threshold = to_cents(tariff_on("payments", month.first)["threshold"])
    ended = set(apps.get_model(ENROLLMENT).objects.filter(end__lte=month.last).values_list("pk", flat=True))
    return {
        key: cents
        for key, cents in balances.items()
        if is_due(key.route, cents, threshold_cents=threshold, ended=key.enrollment_id in ended)
    }


def by_payee(balances: Mapping[BalanceKey, int]) -> Counter[int]:
    totals: Counter[int] = Counter()
    for key, cents in balances.items():
        totals[key.payee_id] += cents
    return totals


def propose(run_id: int, month: Month) -> Counter[int]:
    """Move each balance that is due into one payment for its payee, and return the cents by payee."""
    due = balances_due(month)
    totals = by_payee(due)
    lines = PostedLine.objects.filter(run_id=run_id, due_on__isnull=False)
    deadlines = dict(lines.values_list("payee_id").annotate(Min("due_on")))
    otherwise, proposed = (month + 1).last, (Payment.Status.PROPOSED.value, Payment.Method.CHECK.value)
    insert_rows(
        Payment,
        ("run_id", "month", "payee_id", "amount", "due_on", "status", "method"),
        [(run_id, str(month), p, cents, str(deadlines.get(p, otherwise)), *proposed) for p, cents in totals.items()],
    )
    ids = dict(Payment.objects.filter(run_id=run_id).values_list("payee_id", "id"))
    kind = Transfer.Kind.PAYMENT.value
    ledger.post_transfers(month, [NewTransfer(k, -c, ledger.PAYMENTS, kind, ids[k.payee_id]) for k, c in due.items()])
    return totals
