"""The `payments` export."""

from collections.abc import Iterator
from typing import Any

from portal.imports.exports import MONTH, Export, month_filter
from settlement.payments.models import Payment


def payment_rows(month: str | None) -> Iterator[tuple[Any, ...]]:
    payments = Payment.objects.filter(**month_filter(month)).order_by("month", "payee__number", "id")
    return payments.values_list("payee__number", "amount", "status", "method", "due_on", "month", "id").iterator()


PAYMENTS_EXPORT = Export(
    "payments",
    "Payments",
    ["payee", "amount", "status", "method", "due_date", "month", "payment"],
    payment_rows,
    (MONTH,),
)
