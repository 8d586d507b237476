from django.conf import settings
from django.db import transaction
from django.utils import timezone

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.errors import Refusal
from portal.jobs.models import Job
from portal.jobs.queries import can_retry
from portal.jobs.queue import TASKS, wake


@transaction.atomic
def retry(job: Job, *, by: User) -> None:
    """Give a failed job all its attempts again, or end the wait before a job's next attempt."""
    job = Job.objects.select_for_update().get(pk=job.pk)
    if not can_retry(job):
        stands = "has failed" if job.status == Job.Status.FAILED else f"is {job.status}"
        raise Refusal(f"{job} {stands}, and there is nothing in it to try again.")
    if job.status == Job.Status.FAILED and (revive := TASKS[job.task].revive):
        revive(**job.arguments)
    audit.record(by, "Tried the job again", job, reason=job.error)
    job.status, job.due_at, job.woken_at, job.finished_at = Job.Status.WAITING, timezone.now(), None, None
    job.failures, job.interruptions, job.error = 0, 0, ""
    job.save()
    if settings.REDIS_URL:
        transaction.on_commit(lambda: wake(job), robust=True)
