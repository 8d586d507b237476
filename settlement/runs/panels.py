"""What runs add to the office's home page."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Count
from django.urls import reverse

from portal.accounts.models import User
from portal.calendar import Month
from portal.money import ZERO
from portal.site.models import Utility
from portal.ui import charts, work
from portal.ui.text import counted
from settlement.runs import queries, summaries
from settlement.runs.models import Run


def work_items(user: User, today: date) -> Iterator[work.Item]:
    latest = queries.latest_run()
    if latest and latest.status == Run.Status.FAILED:
        yield work.Item(f"{latest} failed", latest.error, latest.get_absolute_url())
    elif latest and latest.month < Month.of(today) - 1:
        month = latest.month + 1
        due = (month + 1).first.replace(day=Utility.current().settlement_day)
        url = reverse("runs:new" if user.can_act else "runs:index")
        yield work.Item(
            f"Settle {month.name}", "Import its meter data and prices, then start with a dry run.", url, due
        )
    for month, count in (
        queries.open_holds().order_by("service_month").values_list("service_month").annotate(Count("id"))
    ):
        url = f"{reverse('runs:holds')}?service_month={month}"
        yield work.Item(f"{counted(count, 'hold')} for {month.name}", "Data is missing, so nothing is posted yet.", url)


def recent_months(user: User, _: None) -> dict[str, Any] | None:
    latest = queries.real_runs().filter(status=Run.Status.DONE).order_by("-id").first()
    if latest is None:
        return None
    posted: dict[Month, Any] = {}
    proposed = ZERO
    for run in queries.real_runs().filter(status=Run.Status.DONE, month__gt=latest.month - 12).order_by("id"):
        posted[run.month] = posted.get(run.month, ZERO) + summaries.overall(run).amount
        proposed += summaries.proposed(run) if run.month == latest.month else ZERO
    chart = charts.bar_chart(
        "Posted by run month",
        "The total of the lines that each month's runs posted.",
        [f"{month.first:%b %Y}" for month in posted],
        {"Posted": list(posted.values())},
    )
    holds = queries.open_holds().count()
    return {"run": latest, "posted": posted[latest.month], "proposed": proposed, "holds": holds, "chart": chart}
