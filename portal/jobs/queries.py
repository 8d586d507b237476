from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Count, Min, Q, QuerySet

from portal.jobs.models import Job, Pulse
from portal.jobs.queue import TASKS

Status = Job.Status
# With no sign of life for this long, something has stopped.
PATIENCE = timedelta(minutes=5)
RECENT = timedelta(days=7)


@dataclass(frozen=True)
class State:
    now: datetime
    due: int
    later: int
    running: int
    oldest_due_at: datetime | None
    fired_at: datetime | None

    @property
    def is_stalled(self) -> bool:
        """Work has waited long, and no worker is busy with anything else."""
        return not self.running and self.oldest_due_at is not None and self.now - self.oldest_due_at > PATIENCE

    @property
    def schedule_is_silent(self) -> bool:
        return self.fired_at is None or self.now - self.fired_at > PATIENCE


def state(now: datetime) -> State:
    is_due = Q(due_at__lte=now)
    counts = Job.objects.filter(status__in=[Status.WAITING, Status.RUNNING]).aggregate(
        due=Count("id", filter=is_due),
        later=Count("id", filter=~is_due & Q(status=Status.WAITING)),
        running=Count("id", filter=~is_due & Q(status=Status.RUNNING)),
        oldest_due_at=Min("due_at", filter=is_due),
    )
    return State(now, fired_at=Pulse.objects.values_list("at", flat=True).first(), **counts)


def recent_failures(now: datetime) -> QuerySet[Job]:
    return Job.objects.filter(status=Status.FAILED, finished_at__gt=now - RECENT)


def unreported_failures(now: datetime) -> QuerySet[Job]:
    """A task with `gave_up` shows its failure on its run, file or message."""
    return recent_failures(now).exclude(task__in=[name for name, task in TASKS.items() if task.gave_up])


def can_retry(job: Job) -> bool:
    if (task := TASKS.get(job.task)) is None:
        return False
    if job.status == Status.FAILED:
        return bool(task.revive or not task.gave_up)
    return job.status == Status.WAITING and bool(job.error)
