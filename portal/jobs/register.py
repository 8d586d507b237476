from collections.abc import Iterator
from datetime import date, time

from django.urls import reverse
from django.utils import timezone

from portal.accounts.access import ADMINS, OFFICE
from portal.accounts.models import User
from portal.jobs import queries, schedule, tasks
from portal.ui import navigation, work
from portal.ui.text import counted

navigation.add("Jobs", "jobs:index", OFFICE, group=navigation.RECORDS, order=85)
schedule.daily(tasks.prune, time(3))


@work.source(ADMINS)
def jobs_in_trouble(user: User, today: date) -> Iterator[work.Item]:
    now, url = timezone.now(), reverse("jobs:index")
    if queries.state(now).is_stalled:
        yield work.Item("No worker is taking jobs", "Runs, uploads and mail wait until one is started.", url)
    if failed := queries.unreported_failures(now).count():
        yield work.Item(f"{counted(failed, 'job')} failed", "See why, and try again.", f"{url}?status=failed")
