"""A failed job, so that the page of jobs has one to try again."""

from datetime import date, timedelta

from django.utils import timezone

from portal.jobs.models import Job
from programs.applications.register import remind_and_flag


def leave_one_failed(today: date) -> None:
    then = timezone.now() - timedelta(days=1)
    Job.objects.create(
        task=remind_and_flag.name,
        arguments={"day": str(today - timedelta(days=1))},
        status=Job.Status.FAILED,
        attempts=remind_and_flag.attempts,
        failures=remind_and_flag.attempts,
        created_at=then,
        finished_at=then,
        error="This failure is made up for the demo.",
    )
