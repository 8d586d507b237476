from collections.abc import Iterable

from django.db.models import QuerySet

from portal.accounts.models import Account
from portal.db.bulk import where_in
from settlement.payees.models import PaymentDetails, TaxDetails


def details_of(account: Account) -> PaymentDetails | None:
    return PaymentDetails.objects.filter(account=account).order_by("id").last()


def tax_details_of(account: Account) -> TaxDetails | None:
    return TaxDetails.objects.filter(account=account).order_by("id").last()


def methods() -> dict[int, str]:
    """By account, for those that have chosen one."""
    return dict(PaymentDetails.objects.order_by("id").values_list("account_id", "method"))


def changes_of(accounts: QuerySet) -> QuerySet[PaymentDetails]:
    """Oldest first, without the sealed numbers. `accounts` selects account ids."""
    return PaymentDetails.objects.filter(account__in=accounts).defer("sealed_routing", "sealed_number").order_by("id")


def tax_details(account_ids: Iterable[int]) -> dict[int, TaxDetails]:
    return {row.account_id: row for row in where_in(TaxDetails.objects.order_by("id"), "account", account_ids)}
