from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef
from django.urls import reverse

from portal.accounts.access import ADMINS, CUSTOMERS, STAFF
from portal.accounts.models import User
from portal.accounts.queries import accounts_of
from portal.money import ZERO, dollars
from portal.ui import panels, work
from portal.ui.text import counted
from settlement.payments import checks
from settlement.payments.models import SENT, Payment
from settlement.receivables.models import Invoice, Receipt, WriteOff
from settlement.receivables.queries import debts, owing


def since_the_last_payment(scope: checks.Scope) -> Iterator[checks.Flag]:
    """A receipt or a write-off makes the next payment larger than it would have been."""

    def paid_since(moment: str) -> Exists:
        sent = Payment.objects.filter(status__in=SENT, payee=OuterRef("balance__payee"))
        return Exists(sent.filter(batch__created_at__gt=OuterRef(moment)))

    own, proposed_at = {"balance__payee__in": scope.payees}, scope.batch.created_at
    receipts = Receipt.objects.filter(~paid_since("recorded_at"), recorded_at__lt=proposed_at, **own)
    for receipt in receipts.filter(reverses=None, reversal=None).select_related("balance", "recorded_by"):
        reason, on = f"{receipt.recorded_by} recorded a receipt of {dollars(receipt.amount)}.", receipt.balance
        yield checks.Flag(on.payee_id, "Money received", reason, bars=receipt.recorded_by_id, url=on.get_absolute_url())
    forgiven = WriteOff.objects.filter(~paid_since("decided_at"), status=WriteOff.Status.APPROVED, **own)
    for write_off in forgiven.select_related("balance"):
        reason = f"{dollars(write_off.amount)} was written off. To recover it, hold this and take the write-off back."
        yield checks.Flag(
            write_off.balance.payee_id, "Debt written off", reason, url=write_off.balance.get_absolute_url()
        )


@work.source(STAFF)
def to_collect(user: User, today: date) -> Iterator[work.Item]:
    found, url = list(debts(owing(), today)), reverse("receivables:index")
    if due := [debt.uninvoiced for debt in found if debt.is_due and debt.uninvoiced]:
        yield work.Item(f"Invoice {counted(len(due), 'negative balance')}", f"{dollars(sum(due, ZERO))} is due.", url)
    if late := {c.invoice for debt in found for c in debt.charges if c.invoice and c.invoice.due_on < today}:
        title = f"{counted(len(late), 'invoice')} overdue"
        yield work.Item(title, "Record a receipt, or ask for a write-off.", url, min(i.due_on for i in late))


@work.source(ADMINS)
def to_approve(user: User, today: date) -> Iterator[work.Item]:
    waiting = WriteOff.objects.filter(status=WriteOff.Status.PROPOSED).exclude(asked_by=user)
    for write_off in waiting.select_related("balance__payee"):
        title = f"Approve a write-off for {write_off.balance.payee.name}"
        yield work.Item(title, f"{dollars(write_off.amount)}.", write_off.balance.get_absolute_url())


@work.source(CUSTOMERS)
def to_pay(user: User, today: date) -> Iterator[work.Item]:
    for debt in debts(owing().filter(payee__in=accounts_of(user)), today):
        for invoice in dict.fromkeys(charge.invoice for charge in debt.charges if charge.invoice):
            detail = f"{dollars(debt.unpaid_on(invoice))} is unpaid on {debt.balance.payee}."
            yield work.Item(f"Pay invoice {invoice.number}", detail, invoice.get_absolute_url(), invoice.due_on)


def invoices(user: User, _: None) -> dict[str, Any] | None:
    found = Invoice.objects.filter(balance__payee__in=accounts_of(user)).select_related("balance__payee")
    return {"invoices": shown} if (shown := list(found.order_by("-id")[:24])) else None


checks.add(since_the_last_payment)
panels.add("statements", "receivables/invoices.html", invoices)
