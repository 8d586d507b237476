"""The two tasks that Celery beat sends."""

from django.utils import timezone

from portal.celery import app
from portal.jobs import queue, schedule


@app.task(name="jobs.sweep")
def sweep() -> None:
    queue.sweep(timezone.now())


@app.task(name="jobs.schedule")
def enqueue_scheduled() -> None:
    schedule.enqueue_due(timezone.now())
