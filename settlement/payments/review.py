"""Payments as they stand right now. Pages show this, and approval and release act only on what a page showed."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from portal.accounts.models import User
from portal.memory import no_cycle_collection
from portal.money import ZERO, dollars, from_cents, to_cents
from settlement.payees.models import Method, PaymentDetails
from settlement.payees.queries import changes_of
from settlement.payments.checks import Flag, Scope, flags_in
from settlement.payments.models import Batch, Payment
from settlement.payments.queries import addressees, debts


@dataclass(slots=True)
class Item:
    pk: int
    payee_id: int
    name: str
    amount: Decimal
    due_on: date
    details: PaymentDetails | None
    # Empty unless it goes by check.
    addressee: str
    debt_cents: int
    flags: Sequence[Flag]
    # Why its approval, if it has one, no longer holds.
    lapsed: str = ""

    @property
    def method(self) -> str:
        return self.details.method if self.details else Method.CHECK.value

    @property
    def details_id(self) -> int | None:
        return self.details.pk if self.details else None

    @property
    def is_blocked(self) -> bool:
        return any(flag.blocks for flag in self.flags)


def total(items: Sequence[Item]) -> Decimal:
    return sum((item.amount for item in items), ZERO)


class Review:
    """A batch's payments of one status, or one of them."""

    def __init__(self, batch: Batch, status: str, only: int | None = None) -> None:
        payments = batch.payments.filter(status=status)
        self.batch, self.status = batch, status
        self.scope = Scope(batch, payments.filter(pk=only) if only else payments)

    @cached_property
    @no_cycle_collection()
    def items(self) -> list[Item]:
        """Largest first."""
        scope = self.scope
        rows = list(
            scope.payments.order_by("-amount", "id").values_list(
                "pk", "payee_id", "payee__name", "amount", "due_on", "details_id", "addressee", "debt_seen"
            )
        )
        if not rows:
            return []
        chosen = {details.account_id: details for details in changes_of(scope.payees)}
        flags, owed, mailed = flags_in(scope), debts(scope.payees), addressees(scope.payees)
        items = []
        for pk, payee, name, amount, due_on, details_id, addressee, debt_seen in rows:
            item = Item(
                pk, payee, name, amount, due_on, chosen.get(payee), "", owed.get(payee, 0), flags.get(payee, ())
            )
            if item.method == Method.CHECK:
                item.addressee = mailed.get(payee, "")
            if debt_seen is not None:
                item.lapsed = _lapsed(item, details_id, addressee, to_cents(debt_seen))
            items.append(item)
        return items

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(f"{self.batch.pk} {self.status}".encode())
        for item in self.items:
            seen = (item.pk, item.name, item.amount, item.details_id, item.addressee, item.debt_cents, item.lapsed)
            digest.update(repr((seen, item.flags)).encode())
        return digest.hexdigest()

    def conflicts(self, user: User) -> dict[int, str]:
        """Why `user` cannot approve a payment, by its id."""
        if self.batch.started_by_id == user.pk:
            why = "You started this run." if self.batch.run_id else "You proposed this payment."
            return {item.pk: why for item in self.items}
        if not self.items:
            return {}
        # Holding a payment and proposing it again must not make it the starter's to approve.
        own = self.scope.lines.filter(run__started_by=user, month=self.batch.month)
        ran, found = set(own.values_list("payee_id", flat=True)), {}
        for item in self.items:
            if item.payee_id in ran:
                found[item.pk] = "You started the run that posted its lines."
            elif flag := next((flag for flag in item.flags if flag.bars == user.pk), None):
                found[item.pk] = f"You had a hand in it ({flag.title.lower()})."
        return found

    def approvable(self, conflicts: dict[int, str]) -> list[Item]:
        return [item for item in self.items if not item.is_blocked and item.pk not in conflicts]

    @property
    def releasable(self) -> list[Item]:
        return [item for item in self.items if not item.is_blocked and not item.lapsed]


def _lapsed(item: Item, details_id: int | None, addressee: str, debt_seen: int) -> str:
    if item.details_id != details_id:
        return "The payment method changed after it was approved."
    if item.addressee != addressee:
        return "The payee's name or address changed after it was approved."
    if item.debt_cents > debt_seen:
        return f"Since it was approved, the payee has come to owe {dollars(from_cents(item.debt_cents))}."
    return ""


def flags_of(payment: Payment, user: User) -> tuple[Item | None, str]:
    """An unreleased payment as it stands, and why `user` cannot approve it."""
    review = Review(payment.batch, payment.status, payment.pk)
    return next(iter(review.items), None), review.conflicts(user).get(payment.pk, "")
