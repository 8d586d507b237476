from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from portal.accounts.access import SIGNED_IN, STAFF, SignedInRequest, allow
from portal.language import say
from programs.enrollment.acts import Act
from programs.qf.models import Curtailment, Facility, Outage
from programs.qf.operating import outages
from programs.qf.operating.outage_forms import (
    CurtailmentEndForm,
    CurtailmentForm,
    OutageForm,
    OutageUpdateForm,
)
from programs.qf.pages import (
    change_page,
    facility_for,
    tab_page,
    tab_url,
)


@allow(SIGNED_IN)
def index(request: SignedInRequest, pk: int) -> HttpResponse:
    facility = facility_for(request, pk)
    page = Paginator(facility.outages.order_by("seen", "-start"), 25).get_page(request.GET.get("page"))
    context = {
        "page": page,
        "unseen": [outage for outage in page if not outage.seen],
        "curtailments": facility.curtailments.order_by("-start"),
        "clock": facility.enrollment.account.clock,
    }
    return tab_page(request, facility, "outages", "outages", **context)


@allow(SIGNED_IN)
@change_page(
    OutageForm, say("Report an outage or de-rate"), say("It is reported."), tab="outages", submit=say("Report it")
)
def report(facility: Facility, act: Act) -> None:
    data = act.data
    outages.report(facility, data["start"], data["end"], data["available_kw"], act, planned=bool(data["planned"]))


@allow(SIGNED_IN)
@change_page(
    OutageUpdateForm,
    say("Update the report"),
    say("The report is updated."),
    of=Outage,
    tab="outages",
    lead=lambda outage: outages.in_words(outage) + ".",
)
def update(outage: Outage, act: Act) -> None:
    outages.update(outage, act.data["end"], act, cancelled=act.data["cancelled"])


@allow(STAFF)
@require_POST
def acknowledge(request: SignedInRequest, pk: int) -> HttpResponse:
    ids = [int(text) for text in request.POST.getlist("outage") if text.isdecimal() and len(text) < 15]
    outages.acknowledge(facility := facility_for(request, pk), ids, Act(request.user))
    return redirect(tab_url(facility, "outages"))


@allow(STAFF)
@change_page(CurtailmentForm, "Log a curtailment", "It is logged, and the customer is told.", tab="outages")
def curtail(facility: Facility, act: Act) -> None:
    values = {name: value for name, value in act.data.items() if name not in ("token", "reason")}
    outages.curtail(facility, Curtailment(**values), act)


@allow(STAFF)
@change_page(
    CurtailmentEndForm,
    "End the curtailment",
    "Its end is recorded, and the customer is told.",
    of=Curtailment,
    tab="outages",
)
def end_curtailment(entry: Curtailment, act: Act) -> None:
    outages.end_curtailment(entry, act.data["end"], act)
