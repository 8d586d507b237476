"""Declaring and queueing jobs. Every job must be safe to run twice."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from kombu.exceptions import OperationalError

from portal.celery import app
from portal.jobs.models import Job

logger = logging.getLogger(__name__)
TASKS: dict[str, "Task"] = {}


@dataclass(frozen=True)
class Task:
    name: str
    work: Callable[..., None]
    attempts: int
    # Called with the error's message and the job's arguments once no attempt is left.
    gave_up: Callable[..., None] | None

    def enqueue(self, *, key: str | None = None, due_at: datetime | None = None, **arguments: Any) -> None:
        """Queue the work with the current transaction. A `key` that was queued before queues nothing."""
        values = {"task": self.name, "arguments": arguments, "due_at": due_at or timezone.now()}
        job, new = Job.objects.get_or_create(key=key, defaults=values) if key else (Job.objects.create(**values), True)
        if new and settings.REDIS_URL and not due_at:
            transaction.on_commit(lambda: wake(job))


def task(
    name: str, *, attempts: int = 3, gave_up: Callable[..., None] | None = None
) -> Callable[[Callable[..., None]], Task]:
    """Make a function a Celery task that runs from a job row. Stored jobs hold `name`, so keep it."""

    def register(work: Callable[..., None]) -> Task:
        def run(job_id: int) -> None:
            from portal.jobs.running import run_job

            run_job(job_id)

        app.task(name=name)(run)
        TASKS[name] = Task(name, work, attempts, gave_up)
        return TASKS[name]

    return register


def due(now: datetime) -> QuerySet[Job]:
    """Jobs whose time has come, and jobs whose worker has stopped renewing its lease."""
    return Job.objects.filter(status__in=[Job.Status.WAITING, Job.Status.RUNNING], due_at__lte=now)


def wake(job: Job) -> None:
    Job.objects.filter(pk=job.pk).update(woken_at=timezone.now())
    try:
        app.send_task(job.task, args=[job.pk], retry=False)
    except OperationalError:
        logger.warning("The broker is out of reach. Job %s waits for the next sweep.", job.pk)


def sweep(now: datetime) -> None:
    """Wake a worker for each due job whose message was never sent or may have been lost."""
    lost = now - timedelta(seconds=settings.JOB_LEASE_SECONDS)
    for job in due(now).filter(Q(woken_at=None) | Q(woken_at__lt=lost)).order_by("id")[:500]:
        wake(job)
