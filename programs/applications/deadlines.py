"""Dates that an application must keep. A missed one is flagged; only staff expire an application."""

from datetime import date

from django.db import transaction
from django.db.models import Q, QuerySet

from portal.calendar import DAY, day_text
from portal.errors import Refusal
from portal.language import say
from portal.language.stored import recorded
from programs.applications import timeline
from programs.applications.models import Application, Deadline, Side
from programs.enrollment.acts import Act

REMIND_DAYS = 7


def pending(application: Application) -> QuerySet[Deadline]:
    return application.deadlines.filter(closed_on=None).order_by("due_on", "pk")


def set_due(
    application: Application,
    code: str,
    title: str,
    due_on: date,
    side: Side = Side.CUSTOMER,
    *,
    remind_days: int = REMIND_DAYS,
) -> None:
    """Set a deadline, or start it again. `title` is an order, such as "Send the diagram"."""
    values = {"title": title, "side": side, "due_on": due_on, "remind_on": due_on - remind_days * DAY}
    application.deadlines.update_or_create(code=code, defaults={**values, "missed": False, "closed_on": None})


def meet(application: Application, code: str, act: Act) -> None:
    pending(application).filter(code=code).update(closed_on=act.today)


def extend(application: Application, act: Act) -> str:
    deadline, due_on = pending(application).filter(pk=act.data["deadline"].pk).first(), act.data["due_on"]
    if deadline is None:
        raise Refusal("That deadline has been met.")
    if due_on <= deadline.due_on or due_on < act.today:
        raise Refusal(f"The new date must be after {day_text(max(deadline.due_on, act.today - DAY))}.")
    set_due(application, deadline.code, deadline.title, due_on, Side(deadline.side))
    title, was = recorded(deadline.title), day_text(deadline.due_on)
    return say("“{title}” extended from {was} to {day}", title=title, was=was, day=day_text(due_on))


def remind_and_flag(act: Act) -> None:
    """Each reminder is sent once, and each missed date flagged once."""
    due = Deadline.objects.filter(Q(remind_on__lte=act.today) | Q(due_on__lt=act.today), closed_on=None, missed=False)
    for found in due.select_related("application").order_by("due_on", "pk"):
        with transaction.atomic():
            timeline.locked(application := found.application)
            if (deadline := due.filter(pk=found.pk).first()) is None:
                continue
            deadline.remind_on, deadline.missed = None, deadline.due_on < act.today
            deadline.save()
            theirs, title, day = deadline.side != Side.UTILITY, recorded(deadline.title), day_text(deadline.due_on)
            if deadline.missed:
                timeline.record(
                    application, "missed", say("“{title}” was due on {day}", title=title, day=day), act, tell=theirs
                )
            elif theirs:
                timeline.announce(application, say("Reminder: “{title}” is due on {day}", title=title, day=day))
