"""The supply against what is subscribed, offered and waiting, month by month."""

from collections import Counter
from datetime import date
from decimal import Decimal

from django.db.models import Q
from django.utils import timezone

from portal.calendar import Month
from portal.money import number
from portal.ui.charts import Chart, bar_chart
from programs.applications.models import OPEN, Entry, State
from programs.windsource import queries, rules
from programs.windsource.rules import WINDSOURCE

MONTHS_BACK, MONTHS_AHEAD = 8, 3


def _queued(days: list[date]) -> list[Counter[str]]:
    """The kWh in each state at the close of each day, replayed from the requests' timelines."""
    own = Entry.objects.filter(application__claim__pool=WINDSOURCE)
    queued = own.filter(state__in=[State.WAITING, State.APPROVED]).values("application")
    # Most requests never waited, or were done with before the first day.
    recent = own.filter(Q(at__date__gte=days[0]) | Q(application__state__in=OPEN)).values("application")
    entries = Entry.objects.filter(application__in=queued).filter(application__in=recent).order_by("-at", "-pk")
    pending = list(entries.values_list("at", "application", "state", "application__claim__quantity"))
    states, totals = {}, []
    for day in days:
        while pending and timezone.localdate(pending[-1][0]) <= day:
            _, pk, state, kwh = pending.pop()
            states[pk] = state, int(kwh or 0)
        totals.append(total := Counter[str]())
        for state, kwh in states.values():
            total[state] += kwh
    return totals


def monthly_figures(today: date) -> tuple[list[Month], dict[str, list[int]]]:
    """Each month as it closed, this one as it stands, and later ones as they will open if nothing changes."""
    months = (Month.of(today) - MONTHS_BACK).through(Month.of(today) + MONTHS_AHEAD)
    days = [min(max(today, month.first), month.last) for month in months]
    supply, subscriptions, queued = queries.supply(), queries.subscribed(days[0], today), _queued(days)
    subscribed = [rules.subscribed_on(subscriptions, day) for day in days]
    offered = [total[State.APPROVED] for total in queued]
    free = [max(0, rules.supply_on(supply, d) - s - o) for d, s, o in zip(days, subscribed, offered, strict=True)]
    waiting = [total[State.WAITING] for total in queued]
    return months, {"Subscribed": subscribed, "Offered": offered, "Waiting": waiting, "Unsubscribed supply": free}


def chart(months: list[Month], figures: dict[str, list[int]]) -> Chart:
    now = ", ".join(f"{name.lower()} {number(values[MONTHS_BACK])}" for name, values in figures.items())
    return bar_chart(
        "kWh a month",
        f"Today, in kWh a month: {now}.",
        [f"{month.first:%b %Y}" for month in months],
        {name: [Decimal(kwh) for kwh in values] for name, values in figures.items()},
        _short,
        lambda kwh: f"{number(kwh)} kWh",
    )


def _short(kwh: Decimal) -> str:
    return next(
        (f"{number(kwh / size, 1)}{mark}" for size, mark in ((10**6, "M"), (10**3, "k")) if kwh >= size), number(kwh)
    )
