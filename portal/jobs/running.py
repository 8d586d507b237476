"""Running a job: claim it, keep its lease alive, record how it ended."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

from django.conf import settings
from django.db import DatabaseError, connection, transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from portal.errors import Refusal
from portal.jobs.models import Job
from portal.jobs.queue import TASKS, due

logger = logging.getLogger(__name__)
LONGEST_WAIT = timedelta(hours=1)


def run_job(job_id: int) -> None:
    """Do the job unless it is finished or another worker holds it."""
    claim = due(timezone.now()).filter(pk=job_id)
    if not claim.update(status=Job.Status.RUNNING, attempts=F("attempts") + 1, due_at=_lease_end(), woken_at=None):
        return
    job = Job.objects.get(pk=job_id)
    mine = Job.objects.filter(pk=job_id, status=Job.Status.RUNNING, attempts=job.attempts)
    try:
        with _lease_kept(mine):
            TASKS[job.task].work(**job.arguments)
    except Exception as error:
        _record_failure(job, mine, error)
    else:
        mine.update(status=Job.Status.DONE, finished_at=timezone.now(), error="")


def run_due_jobs() -> None:
    """Work through the queue in this process, as a worker would."""
    while job := due(timezone.now()).order_by("id").first():
        run_job(job.pk)


def _record_failure(job: Job, mine: QuerySet[Job], error: Exception) -> None:
    refused = isinstance(error, Refusal)
    # An unexpected error's text may quote stored values, so people see only its type.
    message = str(error) if refused else f"An unexpected error ({type(error).__name__}); the log has the details."
    if not refused:
        logger.error("Job %s (%s) failed.", job.pk, job.task, exc_info=error)
    if not connection.in_atomic_block:
        connection.close_if_unusable_or_obsolete()
    task = TASKS.get(job.task)
    if task and not refused and job.attempts < task.attempts:
        wait = min(LONGEST_WAIT, timedelta(seconds=2 ** min(job.attempts, 12)))
        mine.update(status=Job.Status.WAITING, due_at=timezone.now() + wait, error=message)
        return
    with transaction.atomic():
        if mine.update(status=Job.Status.FAILED, finished_at=timezone.now(), error=message) and task and task.gave_up:
            task.gave_up(message, **job.arguments)


def _lease_end() -> datetime:
    return timezone.now() + timedelta(seconds=settings.JOB_LEASE_SECONDS)


@contextmanager
def _lease_kept(mine: QuerySet[Job]) -> Iterator[None]:
    finished = threading.Event()

    def renew() -> None:
        while not finished.wait(settings.JOB_LEASE_SECONDS / 3):
            # A missed renewal costs at most a second run of the job.
            with suppress(DatabaseError):
                mine.update(due_at=_lease_end())
            connection.close()

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
