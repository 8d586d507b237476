from typing import Any

from django.db.models import Count, Q, QuerySet, Sum

from portal.money import ZERO
from settlement.formulas import Route
from settlement.ledger.models import PostedLine


def waiting() -> QuerySet[PostedLine]:
    return PostedLine.objects.filter(route=Route.BILL, handed=None)


def control_totals(lines: QuerySet[PostedLine]) -> dict[str, Any]:
    sums = lines.aggregate(
        count=Count("id"), credits=Sum("amount", filter=Q(amount__gt=0)), charges=Sum("amount", filter=Q(amount__lt=0))
    )
    return {"count": sums["count"], "credits": sums["credits"] or ZERO, "charges": sums["charges"] or ZERO}
