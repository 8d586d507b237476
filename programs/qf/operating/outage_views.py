from decimal import Decimal

from django import forms
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from portal.accounts.access import SIGNED_IN, STAFF, SignedInRequest, allow
from portal.ui.forms import ReasonField
from programs.enrollment.acts import Act
from programs.events.forms import MomentField
from programs.qf.models import Curtailment, Outage
from programs.qf.operating import outages, rules
from programs.qf.pages import FacilityForm, act_page, facility_for, record_for, tab_page, tab_url


class TimesForm(FacilityForm):
    def moment(self, name: str, label: str, *, required: bool = False, help_text: str = "") -> None:
        clock = self.facility.enrollment.account.clock
        self.fields[name] = MomentField(clock, label, required=required, help_text=help_text)


def _power(label: str, help_text: str) -> forms.DecimalField:
    return forms.DecimalField(label=label, help_text=help_text, initial=Decimal(0), min_value=0, decimal_places=3)


class OutageForm(TimesForm):
    planned = forms.TypedChoiceField(
        label="Is it planned?", choices=[(1, "Planned"), (0, "Unplanned")], coerce=int, widget=forms.RadioSelect
    )
    available_kw = _power("Power still available, kW", "0 for an outage. More than that is a de-rate.")
    reason = ReasonField(label="Cause")

    def prepare(self) -> None:
        self.moment("start", "Start", required=True)
        self.moment("end", "End", help_text="Leave it empty if you do not know yet.")
        self.order_fields(["planned", "start", "end"])


class OutageUpdateForm(TimesForm):
    cancelled = forms.BooleanField(label="Take the report back: it did not or will not happen", required=False)
    reason = ReasonField(label="Note", required=False)

    def prepare(self) -> None:
        self.moment("end", "End")
        self.order_fields(["end"])


class CurtailmentForm(TimesForm):
    cause = forms.ChoiceField(label="Permitted cause", widget=forms.RadioSelect)
    limit_kw = _power("Most that it may deliver, kW", "0 stops its deliveries.")
    short_notice = forms.BooleanField(label="Record that the notice was shorter than the tariff asks", required=False)
    reason = ReasonField(label="What happened", help_text="The customer can read this.")

    def prepare(self) -> None:
        self.offer("cause", rules.CAUSES[self.facility.enrollment.program].items())
        self.moment("start", "Start", required=True)
        self.moment("end", "End")
        self.moment("noticed_at", "Notice given", help_text="If you told them before, as by phone. We email them now.")
        self.order_fields(["cause", "start", "end", "limit_kw", "noticed_at"])
        if not self.facility.in_texas:
            del self.fields["short_notice"]


class CurtailmentEndForm(TimesForm):
    def prepare(self) -> None:
        self.moment("end", "End", required=True)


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
def report(request: SignedInRequest, pk: int) -> HttpResponse:
    facility = facility_for(request, pk)

    def act_on(act: Act) -> None:
        data = act.data
        outages.report(facility, data["start"], data["end"], data["available_kw"], act, planned=bool(data["planned"]))

    form, back = OutageForm(request, facility), tab_url(facility, "outages")
    return act_page(request, form, "Report an outage or de-rate", act_on, "It is reported.", back, submit="Report")


@allow(SIGNED_IN)
def update(request: SignedInRequest, pk: int) -> HttpResponse:
    outage = record_for(request, Outage, pk)
    return act_page(
        request,
        OutageUpdateForm(request, outage.facility, end=outage.end),
        "Update the report",
        lambda act: outages.update(outage, act.data["end"], act, cancelled=act.data["cancelled"]),
        "The report is updated.",
        tab_url(outage.facility, "outages"),
    )


@allow(STAFF)
@require_POST
def acknowledge(request: SignedInRequest, pk: int) -> HttpResponse:
    ids = [int(text) for text in request.POST.getlist("outage") if text.isdecimal() and len(text) < 15]
    outages.acknowledge(facility := facility_for(request, pk), ids, Act(request.user))
    return redirect(tab_url(facility, "outages"))


@allow(STAFF)
def curtail(request: SignedInRequest, pk: int) -> HttpResponse:
    facility = facility_for(request, pk)

    def act_on(act: Act) -> None:
        values = {name: value for name, value in act.data.items() if name not in ("token", "reason")}
        outages.curtail(facility, Curtailment(**values), act)

    form, back = CurtailmentForm(request, facility), tab_url(facility, "outages")
    return act_page(request, form, "Log a curtailment", act_on, "It is logged, and the customer is told.", back)


@allow(STAFF)
def end_curtailment(request: SignedInRequest, pk: int) -> HttpResponse:
    entry = record_for(request, Curtailment, pk)
    return act_page(
        request,
        CurtailmentEndForm(request, entry.facility, end=entry.end),
        "End the curtailment",
        lambda act: outages.end_curtailment(entry, act.data["end"], act),
        "Its end is recorded, and the customer is told.",
        tab_url(entry.facility, "outages"),
    )
