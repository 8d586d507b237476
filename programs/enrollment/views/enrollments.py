from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from portal.accounts.access import OFFICE, SIGNED_IN, STAFF, SignedInRequest, allow
from portal.accounts.queries import accounts_of
from portal.audit.queries import history
from portal.calendar import day_text
from portal.language import say
from portal.ui.forms import form_page, posted, refusals_on
from portal.ui.lists import list_page
from programs.enrollment import operations
from programs.enrollment.acts import Act
from programs.enrollment.forms import EndForm
from programs.enrollment.queries import enrollments_of
from programs.enrollment.tables import EnrollmentFilter, EnrollmentTable
from settlement.ledger.queries import lines_of
from settlement.runs.queries import open_holds


@allow(OFFICE)
def index(request: SignedInRequest) -> HttpResponseBase:
    return list_page(
        request,
        "Enrollments",
        enrollments_of(request.user).order_by("number"),
        EnrollmentTable,
        EnrollmentFilter,
        empty="No enrollments yet. Import the contracts that are already in force.",
        actions=[("Import", reverse("imports:upload", args=["enrollments"]))],
    )


@allow(SIGNED_IN)
def detail(request: SignedInRequest, pk: int) -> HttpResponse:
    enrollment = get_object_or_404(enrollments_of(request.user), pk=pk)
    own = accounts_of(request.user).filter(pk=enrollment.account_id).exists()
    lines = lines_of(request.user).filter(enrollment=enrollment).order_by("-month", "-service_month", "id")
    dates = [
        (label, day_text(day))
        for label, day in ((say("First day"), enrollment.start), (say("Last day"), enrollment.end))
        if day
    ]
    context = {
        "enrollment": enrollment,
        "own": own,
        "terms": [*dates, *enrollment.family.describe(enrollment.terms(), own)],
        "holds": open_holds().filter(enrollment=enrollment),
        "page": Paginator(lines, 24).get_page(request.GET.get("page")),
        "history": history(enrollment)[:30] if request.user.in_office else (),
    }
    return render(request, "enrollment/enrollment.html", context)


@allow(STAFF)
def end(request: SignedInRequest, pk: int) -> HttpResponse:
    enrollment = get_object_or_404(enrollments_of(request.user), pk=pk)
    if not enrollment.family.ends_freely:
        raise Http404
    form = EndForm(posted(request), initial={"last_day": enrollment.end})
    if form.is_valid():
        with refusals_on(form):
            act = Act(request.user, reason=form.cleaned_data["reason"])
            operations.end(enrollment, form.cleaned_data["last_day"], act)
            messages.success(request, "The last day is recorded.")
            return redirect(enrollment)
    lead = "If the day is in a month that is settled, the next run takes back what was earned after it."
    return form_page(request, form, f"End enrollment {enrollment}", "End enrollment", lead=lead, back=enrollment)
