"""Daily work. Each day's job has a key, so a schedule that fires twice does it once, and a late one still does."""

from collections.abc import Callable
from datetime import datetime, time

from django.utils import timezone

from portal.jobs.queue import Task

DAILY: list[tuple[Task, time]] = []
FREQUENT: list[tuple[Task, int, Callable[[], bool]]] = []


def daily(task: Task, at: time = time(6)) -> None:
    """Run `task(day="YYYY-MM-DD")` once a day, from `at` on the utility's clock."""
    DAILY.append((task, at))


def every(task: Task, minutes: int, wanted: Callable[[], bool]) -> None:
    """Run `task()` once in each period of `minutes`, for as long as it is `wanted`."""
    FREQUENT.append((task, minutes, wanted))


def enqueue_due(now: datetime) -> None:
    for task, minutes, wanted in FREQUENT:
        if wanted():
            task.enqueue(key=f"{task.name}:{int(now.timestamp()) // 60 // minutes}")
    local = timezone.localtime(now)
    for task, at in DAILY:
        if local.time() >= at:
            task.enqueue(key=f"{task.name}:{local.date()}", day=local.date().isoformat())
