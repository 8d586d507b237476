from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from portal.accounts.access import PUBLIC, SIGNED_IN, SignedInRequest, allow
from portal.calendar import day_text
from portal.language import say
from portal.tariffs.queries import tariff_on
from portal.ui.forms import form_page, posted, refusals_on
from programs.enrollment.acts import Act
from programs.enrollment.queries import enrollments_of
from programs.load_control import operations, panels, rules
from programs.load_control.forms import LeaveForm
from settlement.ledger.programs import program_title


@allow(PUBLIC)
def about(request: HttpRequest, program: str) -> HttpResponse:
    tariff = tariff_on(program, today := timezone.localdate())
    context = {
        "title": program_title(program),
        "program": program,
        "tariff": tariff,
        "years": tariff.whole("commitment_years"),
        "highlights": panels.highlights(program, today),
        "season_end": program in rules.SWITCHES and rules.season_end(tariff, today.year),
    }
    return render(request, "load_control/about.html", context)


@allow(SIGNED_IN)
def leave(request: SignedInRequest, pk: int) -> HttpResponse:
    enrollment = get_object_or_404(enrollments_of(request.user), pk=pk, program__in=rules.PROGRAMS)
    earliest = operations.earliest_end(enrollment, today := timezone.localdate())
    form = LeaveForm(posted(request), initial={"last_day": enrollment.end or earliest})
    if form.is_valid():
        with refusals_on(form):
            last_day = form.cleaned_data["last_day"]
            operations.leave(enrollment, last_day, Act(request.user, reason=form.cleaned_data["reason"]))
            messages.success(request, say("The last day is {day}.", day=day_text(last_day)))
            return redirect(enrollment)
    context: dict[str, Any] = {"lead": enrollment.account.name, "earliest": earliest, "committed": earliest > today}
    if enrollment.program in rules.SWITCHES:
        ends = (rules.season_end(tariff_on(enrollment.program, today), earliest.year + n) for n in range(3))
        context["season_end"] = next(day for day in ends if day >= earliest)
    title = say("Leave {program}", program=enrollment.program_title)
    return form_page(
        request, form, title, say("Leave the program"), back=enrollment, template="load_control/leave.html", **context
    )
