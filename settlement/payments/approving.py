"""Approving, holding and rejecting. Every step takes the ledger's lock, and then looks again."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from django.db import connection, transaction
from django.utils import timezone

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.audit.models import AuditEvent
from portal.calendar import Month
from portal.db.bulk import refresh_statistics, stored_time, where_in
from portal.db.locks import lock
from portal.errors import Refusal
from portal.language import english, say
from portal.money import dollars, to_cents
from portal.ui.text import counted
from settlement.ledger import chart
from settlement.ledger import operations as ledger
from settlement.ledger.models import Transfer
from settlement.ledger.operations import BalanceKey, NewTransfer
from settlement.payees.models import PaymentDetails
from settlement.payments.models import UNRELEASED, Batch, Payment
from settlement.payments.review import Item, Review, total

Status = Payment.Status
CHANGED = "This batch has changed since your page loaded, so nothing was done. Look it over again."


def begin(by: User) -> None:
    if not by.is_admin:
        raise Refusal("Only a payment admin can do this.")
    lock(ledger.LOCK)


def update_each(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Set payments' columns from stored values. Each row ends with the payment's id."""
    settings = ", ".join(f"{connection.ops.quote_name(column)} = %s" for column in columns)
    with connection.cursor() as cursor:
        cursor.executemany(f"UPDATE {Payment._meta.db_table} SET {settings} WHERE id = %s", rows)
    refresh_statistics(len(rows), Payment)


@transaction.atomic
def approve(batch: Batch, fingerprint: str, *, by: User) -> list[Item]:
    """Approve every proposed payment that is not blocked and that `by` had no hand in."""
    begin(by)
    review = Review(batch, Status.PROPOSED)
    if not review.items:
        raise Refusal("No payment in this batch is waiting for approval any more.")
    if review.fingerprint != fingerprint:
        raise Refusal(CHANGED)
    conflicts = review.conflicts(by)
    if not (items := review.approvable(conflicts)):
        why = next(iter(conflicts.values()), None)
        raise Refusal(f"{why} Another admin must approve." if why else "Every payment that is left is blocked.")
    head = (Status.APPROVED.value, by.pk, stored_time(timezone.now()), "")
    update_each(
        ("status", "approved_by_id", "approved_at", "reason", "method", "details_id", "addressee", "debt_seen"),
        [(*head, item.method, item.details_id, item.addressee, item.debt_cents, item.pk) for item in items],
    )
    seen = {"fingerprint": fingerprint, "flagged": sum(bool(item.flags) for item in items)}
    audit.record(by, f"Approved {counted(len(items), 'payment')}, {dollars(total(items))}", batch, details=seen)
    return items


@transaction.atomic
def stop(payment: Payment, status: str, *, reason: str, today: date, by: User) -> None:
    """Hold or reject a payment that has not been released. Its amount returns to the balance."""
    if status not in (Status.HELD, Status.REJECTED):
        raise ValueError(status)
    begin(by)
    payment.refresh_from_db()
    if payment.status == status:
        return
    if payment.status not in UNRELEASED:
        raise Refusal(f"It is too late: this payment is already {payment.status}.")
    restore(payment, status, reason, say("It was held back in review."), today)
    audit.record(by, f"{payment.get_status_display()} the payment", payment, reason=reason)


def restore(payment: Payment, status: str, reason: str, note: str, today: date) -> None:
    """Put each part of a payment back in the balance that it came from. The payee reads `note`."""
    restored, note = [], english(note)
    for part in payment.transfers.filter(kind=Transfer.Kind.PAYMENT):
        key, cents = BalanceKey.at(part), -to_cents(part.amount)
        restored.append(NewTransfer(key, cents, chart.PAYMENTS, Transfer.Kind.RESTORED.value, payment.pk, note=note))
        ledger.mark_unsettled(key, part.after_line or 0)
    ledger.post_transfers(Month.of(today), restored)
    payment.status, payment.reason, payment.paid_on = status, reason, None
    payment.save()


def withdraw_approvals(reasons: Mapping[int, str], by: User) -> None:
    """Send approved payments back to review, each with its reason."""
    update_each(
        ("status", "approved_by_id", "approved_at", "details_id", "debt_seen", "addressee", "reason"),
        [(Status.PROPOSED.value, None, None, None, None, "", why, pk) for pk, why in reasons.items()],
    )
    AuditEvent.objects.bulk_create(
        audit.event(by, "Sent the payment back for review", payment, reason=reasons[payment.pk])
        for payment in where_in(Payment.objects.select_related("payee"), "pk", reasons)
    )


def follow_details(details: PaymentDetails, **_: Any) -> None:
    """No approval covers bank details that the approver did not see."""
    waiting = Payment.objects.filter(payee=details.account_id, status__in=UNRELEASED)
    approved = waiting.filter(status=Status.APPROVED).values_list("pk", flat=True)
    withdraw_approvals(dict.fromkeys(approved, "The payment method changed after it was approved."), details.changed_by)
    waiting.update(method=details.method)
