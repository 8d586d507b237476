from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.db.models import Max, QuerySet, Sum

from portal.accounts.models import Account
from portal.money import ZERO, from_cents, to_cents
from settlement.ledger.models import Balance, PostedLine, Transfer
from settlement.ledger.programs import program_title
from settlement.payments.checks import Scope
from settlement.payments.models import RESTORED, Batch, Originator, Payment


def addressees(payees: QuerySet[Any, Any]) -> dict[int, str]:
    """Whom and where a check would be made out to now, as `Payment.addressee` keeps it."""
    rows = Account.objects.filter(pk__in=payees).values_list("pk", "name", "address", "city", "state", "zip")
    return {pk: "\n".join(" ".join(part.split()) for part in parts) for pk, *parts in rows}


def debts(payees: QuerySet[Any, Any]) -> dict[int, int]:
    """What each payee with a negative balance owes, in cents."""
    rows = Balance.objects.filter(payee__in=payees, amount__lt=0).values_list("payee_id").annotate(Sum("amount"))
    return {payee: -to_cents(amount) for payee, amount in rows}


def originator() -> Originator | None:
    return Originator.objects.order_by("id").last()


def last_serial(method: str) -> int:
    return Payment.objects.filter(method=method, serial__isnull=False).aggregate(last=Max("serial"))["last"] or 0


def made_of(payment: Payment) -> tuple[QuerySet[PostedLine], QuerySet[Transfer]]:
    """Every entry on the payment's balances since each was last emptied. They add up to its amount."""
    lines, transfers = PostedLine.objects.none(), Transfer.objects.none()
    for own in payment.transfers.filter(kind=Transfer.Kind.PAYMENT):
        balance: dict[str, Any] = {"payee": own.payee_id, "route": own.route}
        if own.enrollment_id:
            balance["enrollment"] = own.enrollment_id
        earlier = Transfer.objects.filter(**balance, pk__lt=own.pk)
        emptied = (
            earlier.filter(kind=Transfer.Kind.PAYMENT).order_by("id").values_list("pk", "payment__batch__last_line")
        )
        after_transfer, after_line = emptied.last() or (0, 0)
        lines |= PostedLine.objects.filter(**balance, pk__gt=after_line, pk__lte=payment.batch.last_line)
        transfers |= earlier.filter(pk__gt=after_transfer)
    return lines.select_related("enrollment", "account").order_by("id"), transfers.order_by("id")


@dataclass(frozen=True)
class ProgramTotal:
    title: str
    amount: Decimal
    before: Decimal

    @property
    def change(self) -> Decimal:
        return self.amount - self.before


def by_program(batch: Batch) -> list[ProgramTotal]:
    """What the batch pays for each program, against all of the month before. The last row is the total."""
    now, before = _paid_for([batch]), _paid_for(list(Batch.objects.filter(month=batch.month - 1)))
    rows = [
        ProgramTotal(
            program_title(code) or "Receipts, offsets and reissues", now.get(code, ZERO), before.get(code, ZERO)
        )
        for code in sorted({*now, *before}, key=lambda code: (not code, program_title(code)))
    ]
    return [*rows, ProgramTotal("Total", sum(now.values(), ZERO), sum(before.values(), ZERO))]


def _paid_for(batches: list[Batch]) -> dict[str, Decimal]:
    """By program, with "" for what no line accounts for."""
    totals: Counter[str] = Counter()
    for batch in batches:
        standing = batch.payments.exclude(status__in=RESTORED)
        totals[""] += to_cents(standing.aggregate(sum=Sum("amount"))["sum"] or 0)
        for program, amount in Scope(batch, standing).lines.values_list("program").annotate(Sum("amount")):
            totals[program] += to_cents(amount)
            totals[""] -= to_cents(amount)
    return {code: from_cents(cents) for code, cents in totals.items() if cents}
