"""Leaving and tampering. Each form is sent once for its quote, and again to confirm it."""

from typing import Any

from django import forms as django_forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from portal.accounts.access import SIGNED_IN, STAFF, SignedInRequest, allow
from portal.errors import Refusal
from portal.language import say
from portal.ui.forms import form_page, posted, refusals_on
from programs.interruptible import forms, leaving, queries
from programs.interruptible.leaving import Way
from programs.interruptible.quotes import Quote
from programs.interruptible.tampering import record_tampering, tampering_quote
from programs.interruptible.views.agreement import act_of, own_enrollment

ABOUT = {
    Way.NOTICE: say(
        "You stay, with your credits and your duty to interrupt, until the notice runs out. It costs nothing."
    ),
    Way.FIRST_YEAR: say("You return every credit. Capacity penalties are refunded. Other charges are not."),
    Way.EARLY: say("You pay a penalty for the rest of the term, and the cost of our equipment less its salvage value."),
    Way.FAILURES: "The customer has failed to interrupt often enough to be cancelled, and is then barred for a time.",
}


def _signature(form: django_forms.Form, quote: Quote) -> str:
    return str([quote.total, quote.last_day, *(str(v) for name, v in form.cleaned_data.items() if name != "reason")])


def _confirmed(request: SignedInRequest, form: django_forms.Form, quote: Quote) -> bool:
    if "confirm" in request.POST and request.POST["confirm"] != _signature(form, quote):
        raise Refusal(say("This is not what was quoted. Check the new quote, and confirm again."))
    return "confirm" in request.POST


def _page(request: SignedInRequest, form: django_forms.Form, quote: Quote | None, title: str, **page: Any) -> Any:
    signature = quote and _signature(form, quote)
    page |= {"template": "interruptible/quote.html", "quote": quote, "signature": signature}
    return form_page(request, form, title, say("See the quote"), **page)


@allow(SIGNED_IN)
def ways(request: SignedInRequest, pk: int) -> HttpResponse:
    enrollment, today = own_enrollment(request, pk), timezone.localdate()
    customer, rows = queries.load(enrollment, today), []
    for way in leaving.ways(customer, today, office=request.user.in_office):
        try:
            quote = leaving.quote(customer, way, max(today, enrollment.start), today)
        except Refusal:
            quote = None
        rows.append((way, ABOUT[way], quote))
    title = "End the agreement" if request.user.in_office else say("Leave the program")
    context = {"title": title, "back": enrollment.get_absolute_url(), "enrollment": enrollment}
    return render(request, "interruptible/ways.html", {**context, "rows": rows})


@allow(SIGNED_IN)
def leave(request: SignedInRequest, pk: int, code: str) -> HttpResponse:
    enrollment, today = own_enrollment(request, pk), timezone.localdate()
    if code not in ABOUT:
        raise Http404
    customer, way, quote = queries.load(enrollment, today), Way(code), None
    if way not in leaving.ways(customer, today, office=request.user.in_office):
        if not enrollment.interruptible_departures.filter(way=way).exists():
            messages.warning(request, leaving.not_possible(way))
        return redirect(enrollment)
    form = forms.LeaveForm(posted(request), initial={"last_day": max(today, enrollment.start)})
    if way == Way.NOTICE:
        del form.fields["last_day"]
    if not (way == Way.FIRST_YEAR and request.user.in_office and leaving.paid_before_the_portal(customer, today)):
        del form.fields["earlier_credits"]
    if form.is_valid():
        with refusals_on(form):
            last_day, earlier = form.cleaned_data.get("last_day"), form.cleaned_data.get("earlier_credits")
            quote = leaving.quote(customer, way, last_day, today, earlier_credits=earlier)
            if _confirmed(request, form, quote):
                act = act_of(request, form)
                leaving.leave(enrollment, way, last_day, act, quoted=quote.total, earlier_credits=earlier)
                messages.success(request, say("The agreement's last day is recorded."))
                return redirect(enrollment)
    return _page(request, form, quote, way.label, lead=ABOUT[way], back=enrollment)


@allow(STAFF)
def tampering(request: SignedInRequest, pk: int) -> HttpResponse:
    enrollment, today = own_enrollment(request, pk), timezone.localdate()
    form, quote = forms.TamperingForm(posted(request)), None
    if form.is_valid():
        with refusals_on(form):
            finding = {name: value for name, value in form.cleaned_data.items() if name != "reason"}
            quote = tampering_quote(queries.load(enrollment, today), **finding, today=today)
            if _confirmed(request, form, quote):
                record_tampering(enrollment, **finding, act=act_of(request, form), quoted=quote.total)
                messages.success(request, "The tampering is recorded, and the customer is told.")
                return redirect(enrollment)
    lead = f"{enrollment.account.name}. Changes to credits and capacity penalties follow in the next run."
    return _page(request, form, quote, "Record tampering", lead=lead, back=enrollment)
