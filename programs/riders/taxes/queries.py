from django.db.models import Count, QuerySet

from portal.accounts.models import Account
from portal.calendar import Month
from programs.riders.models import LocalRate
from programs.riders.taxes.rules import TAXED, place
from settlement.formulas import Route
from settlement.ledger.models import PostedLine
from settlement.runs.queries import months_run


def one_offs_taxed_in(month: Month) -> QuerySet[PostedLine]:
    """The month's own, and those of the months just before it that were never run, and so never will be."""
    lines = PostedLine.objects.filter(key__isnull=False, route=Route.BILL, program__in=TAXED, service_month__lte=month)
    earlier = [run for run in months_run() if run < month]
    return lines.filter(service_month__gt=earlier[-1]) if earlier else lines


def count_accounts(rate: LocalRate) -> int:
    """How many are in the rate's municipality."""
    cities = Account.objects.filter(state=rate.state).values_list("city").annotate(Count("pk")).order_by()
    return sum(count for city, count in cities if place(city, rate.state) == place(rate.municipality, rate.state))
