from datetime import date

from django.db.models import Max, Q, QuerySet, Sum

from portal.calendar import Month
from settlement.runs.models import Hold, Run


def real_runs() -> QuerySet[Run]:
    return Run.objects.filter(dry_run=False)


def latest_run() -> Run | None:
    return real_runs().order_by("-id").first()


def last_finished_id() -> int:
    """Of the newest real run that is done, or 0. What later runs have posted is in no batch of theirs yet."""
    return real_runs().filter(status=Run.Status.DONE).aggregate(last=Max("id"))["last"] or 0


def months_run() -> list[Month]:
    return sorted(set(real_runs().values_list("month", flat=True)))


def next_month_to_run(today: date) -> Month:
    """The month after the latest run once it is over, else that run's month again."""
    last_month = Month.of(today) - 1
    if (latest := latest_run()) is None:
        return last_month
    return latest.month + 1 if latest.status == Run.Status.DONE and latest.month < last_month else latest.month


def months_skipped(month: Month) -> list[Month]:
    """The months that running `month` would leave unsettled for good."""
    earlier = real_runs().filter(month__lte=month).order_by("-id").first()
    return (earlier.month + 1).through(month - 1) if earlier else []


def open_holds() -> QuerySet[Hold]:
    holds = Hold.objects.filter(released_by=None).select_related("account", "enrollment")
    return holds.order_by("service_month", "account__number", "id")


def holds_after(run: Run) -> QuerySet[Hold]:
    """The holds that stood when a run finished."""
    holds = Hold.objects.filter(Q(released_by=None) | Q(released_by__gt=run.pk), opened_by__lte=run.pk)
    return holds.select_related("account", "enrollment").order_by("service_month", "account__number", "id")


def progress(run: Run) -> tuple[int, int]:
    """Subject-months done, and in all."""
    counts = run.chunks.aggregate(done=Sum("size", filter=Q(pending=False)), all=Sum("size"))
    return counts["done"] or 0, counts["all"] or 0
