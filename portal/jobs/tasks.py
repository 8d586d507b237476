"""The two tasks that Celery beat sends, and the queue's own upkeep."""

from datetime import timedelta

from django.utils import timezone

from portal.celery import app
from portal.jobs import queue, schedule
from portal.jobs.models import Job, Pulse

KEPT_FOR = timedelta(days=90)


@app.task(name="jobs.sweep")
def sweep() -> None:
    queue.sweep(timezone.now())


@app.task(name="jobs.schedule")
def enqueue_scheduled() -> None:
    schedule.enqueue_due(now := timezone.now())
    Pulse.objects.update_or_create(pk=1, defaults={"at": now})


@queue.task("jobs.prune", title="Forget old jobs")
def prune(day: str) -> None:
    """A key names a day, a period or a chunk, none of which comes again this late. Failed jobs stay."""
    Job.objects.filter(status=Job.Status.DONE, finished_at__lt=timezone.now() - KEPT_FOR).delete()
