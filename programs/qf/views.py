"""The office's list and calendar, and a facility's overview."""

from typing import Any

import django_filters
import django_tables2 as tables
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils import timezone

from portal.accounts.access import OFFICE, SIGNED_IN, SignedInRequest, allow
from portal.calendar import MARKET_CLOCK, YEARS, Month
from portal.ui.lists import list_page
from portal.ui.tables import DayColumn, NumberColumn, SearchFilter, Table
from programs.qf.market import calendar as market_calendar
from programs.qf.models.facilities import REGISTRATIONS
from programs.qf.operating.dashboard import month_so_far
from programs.qf.pages import facility_for, tab_page
from programs.qf.queries import facilities_of

LEGEND = [(cover or "blank", *words) for cover, words in market_calendar.MARKS.items()]


class FacilityTable(Table):
    name = tables.Column(
        "Facility", accessor="enrollment__account__name", linkify=lambda record: record.get_absolute_url()
    )
    number = tables.Column("Enrollment", accessor="enrollment__number")
    state = tables.Column("State", accessor="enrollment__account__state")
    capacity_kw = NumberColumn("Size, kW")
    registration = tables.Column("Registration")
    start = DayColumn("First day", accessor="enrollment__start")
    end = DayColumn("Last day", accessor="enrollment__end")


class FacilityFilter(django_filters.FilterSet):
    q = SearchFilter(
        "enrollment__account__name",
        "enrollment__account__number",
        "enrollment__number",
        "meter__number",
        label="Name, account, enrollment or meter",
    )
    state = django_filters.ChoiceFilter(
        "enrollment__account__state", label="State", choices=[("NM", "New Mexico"), ("TX", "Texas")], empty_label="Both"
    )
    registration = django_filters.ChoiceFilter(choices=REGISTRATIONS, empty_label="Any")


def _months(request: SignedInRequest, first: Month, last: Month, usual: Month) -> dict[str, Any]:
    try:
        month = Month.parse(request.GET.get("month", ""))
    except ValueError:
        month = usual
    month = max(first, min(month, last))
    return {"month": month, "earlier": month > first and month - 1, "later": month < last and month + 1}


@allow(OFFICE)
def index(request: SignedInRequest) -> HttpResponseBase:
    return list_page(
        request,
        "Qualifying facilities",
        facilities_of(request.user).order_by("enrollment__number"),
        FacilityTable,
        FacilityFilter,
        empty="No facility yet. Approve an application, or import the contracts that are already in force.",
        template="qf/index.html",
    )


@allow(OFFICE)
def calendar(request: SignedInRequest) -> HttpResponse:
    today = timezone.localdate(timezone=MARKET_CLOCK)
    months = _months(request, Month(YEARS[0], 2), Month.of(today), Month.of(today) - 1)
    month = months["month"]
    in_force = Q(enrollment__end=None) | Q(enrollment__end__gte=month.first)
    facilities = facilities_of(request.user).filter(in_force, enrollment__start__lte=month.last)
    page = Paginator(facilities.order_by("enrollment__number"), 25).get_page(request.GET.get("page"))
    groups = market_calendar.calendar(list(page), month, today)
    return render(request, "qf/calendar.html", {**months, "page": page, "groups": groups, "legend": LEGEND})


@allow(SIGNED_IN)
def facility(request: SignedInRequest, pk: int) -> HttpResponse:
    found, today = facility_for(request, pk), timezone.localdate(timezone=MARKET_CLOCK)
    last = Month.of(min(today, found.enrollment.end or today))
    months = _months(request, Month.of(found.enrollment.start), last, last)
    context = {
        "so_far": month_so_far(found, months["month"], today),
        "groups": market_calendar.calendar([found], months["month"], today),
        "legend": LEGEND,
        "default": found.defaults.filter(cured_on=None).first(),
    }
    return tab_page(request, found, "facility", "overview", **months, **context)
