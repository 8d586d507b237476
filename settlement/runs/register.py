from typing import Any

from django.dispatch import receiver

from portal import changes
from portal.accounts.access import OFFICE
from portal.calendar import Month
from portal.imports import exports
from portal.jobs import schedule
from portal.ui import navigation, panels, work
from settlement.runs import files, tasks
from settlement.runs.models import Change
from settlement.runs.panels import recent_months, work_items

exports.add(files.HOLDS_EXPORT)
schedule.daily(tasks.settle_last_month)
navigation.add("Runs", "runs:index", OFFICE, group=navigation.MONEY, order=20)
navigation.add("Holds", "runs:holds", OFFICE, group=navigation.MONEY, order=30)
panels.add("office-home", "runs/recent_months.html", recent_months, order=10)
work.source(OFFICE)(work_items)


@receiver(changes.inputs_changed)
def keep_change(topic: str, keys: list[int | str], since: Month | None, until: Month | None, **_: Any) -> None:
    Change.objects.create(topic=topic, keys=keys, since=since, until=until)
