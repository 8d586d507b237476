from typing import Any

from django.core.cache import cache
from django.db.models import Count, Max, Q, QuerySet, Sum

from portal.money import ZERO
from settlement.billing.models import HandedLine
from settlement.formulas import Route
from settlement.ledger.models import PostedLine
from settlement.ledger.operations import last_id
from settlement.runs.queries import latest_run


def waiting() -> QuerySet[PostedLine]:
    return PostedLine.objects.filter(route=Route.BILL, handed=None)


def waiting_count() -> int:
    """For a reminder, so it is counted again only when the ledger has grown, a run has moved on or a batch has gone."""
    # A batch takes every line, so none waits below the last that went.
    through = HandedLine.objects.aggregate(last=Max("line"))["last"] or 0
    # Not `until_changed`: on SQLite its trigger would fire for every line that a run posts.
    run = latest_run()
    key = f"bill-lines:{through}:{last_id(PostedLine)}:{run and (run.finished_at or run.started_at).timestamp()}"
    return cache.get_or_set(key, waiting().filter(pk__gt=through).count) or 0


def control_totals(lines: QuerySet[PostedLine]) -> dict[str, Any]:
    sums = lines.aggregate(
        count=Count("id"), credits=Sum("amount", filter=Q(amount__gt=0)), charges=Sum("amount", filter=Q(amount__lt=0))
    )
    return {"count": sums["count"], "credits": sums["credits"] or ZERO, "charges": sums["charges"] or ZERO}
