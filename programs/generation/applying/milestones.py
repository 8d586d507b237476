"""The tariffs' deadlines between applying and operating."""

from datetime import date

from dateutil.relativedelta import relativedelta

from portal.calendar import DAY
from portal.language import say
from portal.tariffs.queries import tariff_on
from programs.applications.deadlines import set_due
from programs.applications.models import Application, Side
from programs.generation.catalogue import COMMON, PROGRAMS

DIAGRAM, CONTACT, REVIEW, OPERATING = "diagram", "contact", "review", "operating"


def _after(day: date, parameter: str) -> date:
    return day + relativedelta(months=tariff_on(COMMON, day).whole(parameter))


def has_diagram(application: Application) -> bool:
    return any(attachment.kind == DIAGRAM for attachment in application.attachments.all())


def start(application: Application, day: date) -> None:
    """From the day of applying, or of leaving the waiting list."""
    program, studied_on = PROGRAMS[application.program], application.project.studied_on
    if not program.staged:
        if not program.by_bid:
            operate_from(application, day)
        return
    if not has_diagram(application):
        set_due(application, DIAGRAM, say("Send the one-line diagram"), _after(day, "diagram_months"))
    in_touch(application, day)
    if studied_on:
        operate_from(application, day)
    else:
        due_on = _after(day, "review_months")
        set_due(application, REVIEW, say("Complete the engineering review"), due_on, Side.UTILITY, remind_days=30)


def in_touch(application: Application, day: date) -> None:
    if PROGRAMS[application.program].staged:
        due_on = day + tariff_on(COMMON, day).whole("contact_days") * DAY
        # An update does not cut short an extension.
        if not application.deadlines.filter(code=CONTACT, closed_on=None, due_on__gt=due_on).exists():
            set_due(application, CONTACT, say("Post a progress update"), due_on, remind_days=3)


def operate_from(application: Application, day: date) -> None:
    set_due(application, OPERATING, say("Have the system operating"), _after(day, "operating_months"), remind_days=30)
