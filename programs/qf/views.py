"""The office's list and calendar, and a facility's overview."""

from typing import Any

from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils import timezone

from portal.accounts.access import OFFICE, SIGNED_IN, SignedInRequest, allow
from portal.calendar import MARKET_CLOCK, YEARS, Month
from portal.ui.lists import list_page
from programs.qf.market import calendar as market_calendar
from programs.qf.operating.dashboard import month_so_far
from programs.qf.pages import facility_for, tab_page
from programs.qf.queries import facilities_of
from programs.qf.tables import FacilityFilter, FacilityTable

LEGEND = [(cover or "blank", *words) for cover, words in market_calendar.MARKS.items()]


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
