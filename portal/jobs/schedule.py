"""Daily work. Each day's job has a key, so a schedule that fires twice does it once, and a late one still does."""

from datetime import datetime, time

from django.utils import timezone

from portal.jobs.queue import Task

DAILY: list[tuple[Task, time]] = []


def daily(task: Task, at: time = time(6)) -> None:
    """Run `task(day="YYYY-MM-DD")` once a day, from `at` on the utility's clock."""
    DAILY.append((task, at))


def enqueue_due(now: datetime) -> None:
    local = timezone.localtime(now)
    for task, at in DAILY:
        if local.time() >= at:
            task.enqueue(key=f"{task.name}:{local.date()}", day=local.date().isoformat())
