"""What debts add to the work queue, and to a customer's things to do."""

from collections.abc import Iterator
from datetime import date

from django.urls import reverse

from portal.accounts.models import User
from portal.accounts.queries import accounts_of
from portal.language import say
from portal.money import ZERO, dollars
from portal.ui import work
from portal.ui.text import counted
from settlement.receivables.models import WriteOff
from settlement.receivables.queries import debts, owing


def to_collect(user: User, today: date) -> Iterator[work.Item]:
    found, url = list(debts(owing(), today)), reverse("receivables:index")
    if due := [debt.uninvoiced for debt in found if debt.is_due and debt.uninvoiced]:
        yield work.Item(f"Invoice {counted(len(due), 'negative balance')}", f"{dollars(sum(due, ZERO))} is due.", url)
    if late := {c.invoice for debt in found for c in debt.charges if c.invoice and c.invoice.due_on < today}:
        title = f"{counted(len(late), 'invoice')} overdue"
        yield work.Item(title, "Record a receipt, or ask for a write-off.", url, min(i.due_on for i in late))


def to_approve(user: User, today: date) -> Iterator[work.Item]:
    waiting = WriteOff.objects.filter(status=WriteOff.Status.PROPOSED).exclude(asked_by=user)
    for write_off in waiting.select_related("balance__payee"):
        title = f"Approve a write-off for {write_off.balance.payee.name}"
        yield work.Item(title, f"{dollars(write_off.amount)}.", write_off.balance.get_absolute_url())


def to_pay(user: User, today: date) -> Iterator[work.Item]:
    for debt in debts(owing().filter(payee__in=accounts_of(user)), today):
        for invoice in dict.fromkeys(charge.invoice for charge in debt.charges if charge.invoice):
            title, unpaid = say("Pay invoice {number}", number=invoice.number), dollars(debt.unpaid_on(invoice))
            detail = say("{amount} is unpaid on {account}.", amount=unpaid, account=debt.balance.payee)
            yield work.Item(title, detail, invoice.get_absolute_url(), invoice.due_on)
