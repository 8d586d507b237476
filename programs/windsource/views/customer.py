from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from portal.accounts.access import PUBLIC, SIGNED_IN, SignedInRequest, allow
from portal.calendar import day_text
from portal.language import joined, say
from portal.tariffs.queries import tariff_on
from portal.ui.forms import form_page, posted, refusals_as_messages, refusals_on
from programs.applications import drafts
from programs.applications.models import PROCESSES
from programs.capacity.queries import line
from programs.enrollment.acts import Act
from programs.enrollment.models import Enrollment
from programs.enrollment.queries import enrollments_of
from programs.windsource import operations, queries
from programs.windsource.forms import MoveForm, StaffNoticeForm
from programs.windsource.rules import WINDSOURCE
from programs.windsource.supply import WindSupply
from programs.windsource.terms import contract_text


@allow(PUBLIC)
def about(request: HttpRequest) -> HttpResponse:
    tariff = tariff_on(WINDSOURCE, today := timezone.localdate())
    waiting, supply = line(WINDSOURCE).count(), WindSupply()
    full = waiting or supply.free(today) < tariff["block_kwh"]
    context = {
        "tariff": tariff,
        "full": full,
        "not_on_offer": full and not supply.limit(today),
        "waiting": waiting,
        "home_contract": contract_text(tariff, residential=True),
        "business_contract": contract_text(tariff, residential=False),
    }
    return render(request, "windsource/about.html", context)


def _own(request: SignedInRequest, pk: int) -> Enrollment:
    return get_object_or_404(enrollments_of(request.user), pk=pk, program=WINDSOURCE)


@allow(SIGNED_IN)
@require_POST
def change(request: SignedInRequest, pk: int) -> HttpResponse:
    enrollment = _own(request, pk)
    with refusals_as_messages(request):
        return redirect(drafts.start(PROCESSES[WINDSOURCE], enrollment.account, Act(request.user)))
    return redirect(enrollment)


@allow(SIGNED_IN)
def notice(request: SignedInRequest, pk: int) -> HttpResponse:
    enrollment = _own(request, pk)
    last = queries.chain(enrollment)[-1]
    earliest = queries.earliest_end(last.subscription, timezone.localdate())
    form = (StaffNoticeForm if request.user.in_office else forms.Form)(posted(request), initial={"last_day": earliest})
    if form.is_valid():
        with refusals_on(form):
            act = Act(request.user, reason=form.cleaned_data.get("reason", say("The customer gave notice.")))
            last_day = operations.give_notice(enrollment, act, form.cleaned_data.get("last_day"))
            messages.success(
                request, say("We have the notice. The subscription's last day is {day}.", day=day_text(last_day))
            )
            return redirect(_still_there(enrollment))
    context: dict[str, Any] = {"enrollment": enrollment, "since": last.subscription.since, "earliest": earliest}
    return form_page(
        request,
        form,
        say("End Windsource"),
        say("Give notice"),
        back=enrollment,
        template="windsource/notice.html",
        **context,
    )


@allow(SIGNED_IN)
@require_POST
def keep(request: SignedInRequest, pk: int) -> HttpResponse:
    enrollment = _own(request, pk)
    with refusals_as_messages(request):
        operations.withdraw_notice(enrollment, Act(request.user, reason=say("The notice was withdrawn.")))
        messages.success(request, say("The subscription goes on."))
    return redirect(enrollment)


@allow(SIGNED_IN)
def move(request: SignedInRequest, pk: int) -> HttpResponse:
    enrollment = _own(request, pk)
    form = MoveForm(posted(request), enrollment, request.user)
    if "cancel" in request.GET:
        form.initial["follows"] = "no"
    if form.is_valid():
        with refusals_on(form):
            data = form.cleaned_data
            act = Act(request.user, reason=data.get("reason", ""))
            if not data["follows"]:
                operations.cancel_at_move(enrollment, data["moving_day"], act)
                messages.success(request, say("Windsource is cancelled at the move."))
                return redirect(_still_there(enrollment))
            new = operations.move(enrollment, data["account"], data["meter"], data["moving_day"], act)
            messages.success(request, say("Windsource is on the new account from {day}.", day=day_text(new.start)))
            return redirect(new)
    follows = say("The subscription follows you to a new address in our New Mexico area, and keeps its contract dates.")
    lead = joined(". ", [enrollment.account.name, follows])
    return form_page(
        request,
        form,
        say("Moving"),
        say("Record the move"),
        lead=lead,
        back=enrollment,
        template="windsource/move.html",
    )


def _still_there(enrollment: Enrollment) -> str:
    """One that is cancelled before it begins has no page any more."""
    return enrollment.get_absolute_url() if Enrollment.objects.filter(pk=enrollment.pk).exists() else "/"
