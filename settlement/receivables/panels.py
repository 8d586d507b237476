from typing import Any

from portal.accounts.models import User
from portal.accounts.queries import accounts_of
from settlement.receivables.models import Invoice


def invoices(user: User, _: None) -> dict[str, Any] | None:
    found = Invoice.objects.filter(balance__payee__in=accounts_of(user)).select_related("balance__payee")
    return {"invoices": shown} if (shown := list(found.order_by("-id")[:24])) else None
