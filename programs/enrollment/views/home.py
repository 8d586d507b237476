from typing import Any

from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from portal.accounts.access import OFFICE, PUBLIC, SignedInRequest, allow
from portal.accounts.models import Account, Meter, User
from portal.ui import navigation, work
from programs.enrollment import going_live
from programs.enrollment.models import Enrollment
from programs.enrollment.queries import SEARCHES, enrollments_of
from programs.enrollment.views import catalogue

SHOWN = 12


@allow(PUBLIC)
def home(request: HttpRequest) -> HttpResponse:
    user = request.user
    if not isinstance(user, User):
        return catalogue.programs(request)
    items = work.items_for(user, timezone.localdate())
    if user.in_office:
        steps = going_live.steps()
        context = {
            "page": Paginator(items, 15).get_page(request.GET.get("page")),
            "steps": [(step, navigation.may_open(user, step.url, "POST")) for step in steps],
            "steps_done": sum(step.done for step in steps),
        }
        return render(request, "enrollment/office_home.html", context)
    page = Paginator(enrollments_of(user).order_by("-start", "pk"), SHOWN).get_page(request.GET.get("page"))
    return render(
        request, "enrollment/customer_home.html", {"items": items, "page": page, "linked": user.links.exists()}
    )


@allow(OFFICE)
def search(request: SignedInRequest) -> HttpResponse:
    text = request.GET.get("q", "").replace("\0", "").strip()[:200]
    found: dict[str, list[Any]] = {}
    if text:
        number = Q(number__icontains=text)
        found = {
            "Accounts": list(Account.objects.filter(number | Q(name__icontains=text)).order_by("number")[:SHOWN]),
            "Enrollments": list(Enrollment.objects.filter(number).select_related("account").order_by("number")[:SHOWN]),
            "Meters": list(Meter.objects.filter(number).select_related("account").order_by("number")[:SHOWN]),
        }
        found |= {title: list(find(request.user, text)[:SHOWN]) for title, find in SEARCHES.items()}
    groups = {title: records for title, records in found.items() if records}
    if len(records := [record for group in groups.values() for record in group]) == 1:
        return redirect(records[0])
    return render(request, "enrollment/search.html", {"text": text, "groups": groups, "most": SHOWN})
