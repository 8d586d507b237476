from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone

from portal.accounts.access import SIGNED_IN, STAFF, SignedInRequest, allow
from portal.audit.queries import history
from portal.errors import Refusal
from portal.money import dollars, from_cents, trimmed
from portal.ui.forms import DayField, ReasonField
from programs.enrollment.acts import Act
from programs.qf.fields import DollarsField
from programs.qf.models import Dispute, Facility
from programs.qf.money import disputes, interest
from programs.qf.money.overdue import late_amounts
from programs.qf.pages import FacilityForm, act_page, facility_for, record_for, tab_page, tab_url
from programs.qf.queries import tariff_of
from settlement.ledger.queries import lines_of

LINES_SHOWN = 12


class DisputeForm(FacilityForm):
    reason = ReasonField(label="What is wrong with it?")
    claimed = DollarsField("How much more is owed to the facility", required=False)
    raised_on = DayField(label="Date of the facility's letter")

    def prepare(self) -> None:
        self.initial["raised_on"] = self.today
        if not self.in_office:
            del self.fields["raised_on"]


class StepForm(FacilityForm):
    step = forms.ChoiceField(choices=disputes.STEPS.items(), widget=forms.HiddenInput)
    day = DayField(label="On")
    reason = ReasonField(label="Note", required=False, help_text="The customer can read this.")


class ResolutionForm(FacilityForm):
    amount = DollarsField(
        "Owed to the facility",
        help_text="On top of the line, without interest. Negative if the facility owes it, and 0 if the line stands.",
    )
    reason = ReasonField(label="What was agreed", help_text="The customer can read this, on the statement too.")


class ReasonForm(FacilityForm):
    reason = ReasonField()


class RatesForm(forms.Form):
    reference = forms.DecimalField(label="Reference rate, %", min_value=0, max_value=100, decimal_places=6)
    maximum = forms.DecimalField(label="Legal maximum, %", min_value=0, max_value=100, decimal_places=6)


class ChargeForm(FacilityForm):
    shown = forms.DecimalField(widget=forms.HiddenInput)
    reason = ReasonField(label="Where the rates come from", help_text="The customer can read this.")


@allow(SIGNED_IN)
def index(request: SignedInRequest, pk: int) -> HttpResponse:
    facility, today = facility_for(request, pk), timezone.localdate()
    tariff, lines = tariff_of(facility, today), lines_of(request.user).filter(enrollment=pk)
    raised = facility.disputes.select_related("line", "adjustment").order_by("-pk")
    context = {
        "lines": lines.order_by("-pk")[:LINES_SHOWN],
        "disputes": [(dispute, dispute.is_open and disputes.clock(dispute, tariff, today)) for dispute in raised],
        "late": late_amounts(Facility.objects.filter(pk=pk), today)[::-1],
        "tariff": tariff,
    }
    return tab_page(request, facility, "money", "money", **context)


@allow(SIGNED_IN)
def raise_dispute(request: SignedInRequest, line_id: int) -> HttpResponse:
    line = get_object_or_404(lines_of(request.user), pk=line_id, enrollment__facility__isnull=False)
    facility = facility_for(request, line.enrollment_id or 0)

    def act_on(act: Act) -> Dispute:
        return disputes.open_dispute(facility, line, act.data["claimed"], act.data.get("raised_on", act.today), act)

    form, lead = DisputeForm(request, facility), f"{line}: {dollars(line.amount)}."
    back = tab_url(facility, "money")
    return act_page(request, form, "Dispute a line", act_on, "The dispute is raised.", back, submit="Send", lead=lead)


@allow(SIGNED_IN)
def dispute(request: SignedInRequest, pk: int) -> HttpResponse:
    found, today = record_for(request, Dispute, pk), timezone.localdate()
    context = {
        "dispute": found,
        "clock": found.is_open and disputes.clock(found, tariff_of(found.facility, today), today),
        "step": disputes.STEPS.get(disputes.next_step(found) or ""),
        "events": history(found),
    }
    return tab_page(request, found.facility, "money", "dispute", **context)


@allow(STAFF)
def step(request: SignedInRequest, pk: int) -> HttpResponse:
    found = record_for(request, Dispute, pk)
    if not (name := disputes.next_step(found)):
        return redirect(found)
    return act_page(
        request,
        StepForm(request, found.facility, step=name, day=timezone.localdate()),
        disputes.STEPS[name],
        lambda act: disputes.take_step(found, act.data["step"], act.data["day"], act),
        "It is recorded.",
        found,
        submit="Record",
    )


@allow(STAFF)
def resolve(request: SignedInRequest, pk: int) -> HttpResponse:
    found = record_for(request, Dispute, pk)
    return act_page(
        request,
        ResolutionForm(request, found.facility),
        "Resolve the dispute",
        lambda act: disputes.resolve(found, act.data["amount"], act),
        "The dispute is resolved.",
        found,
        lead="If data was wrong, correct the data and enter 0: a run posts that difference, and would post it twice.",
    )


@allow(SIGNED_IN)
def withdraw(request: SignedInRequest, pk: int) -> HttpResponse:
    found = record_for(request, Dispute, pk)
    form = ReasonForm(request, found.facility)
    return act_page(
        request, form, "Withdraw the dispute", lambda act: disputes.withdraw(found, act), "Withdrawn.", found
    )


@allow(STAFF)
def charge_interest(request: SignedInRequest, pk: int, line_id: int) -> HttpResponse:
    facility = facility_for(request, pk)
    if not (late := interest.late_amount(facility, line_id, timezone.localdate())):
        return redirect(tab_url(facility, "money"))
    earlier: Any = late.charges and late.charges[-1]
    used = earlier and {"reference": trimmed(earlier.reference_percent), "maximum": trimmed(earlier.maximum_percent)}
    rates = RatesForm(request.GET or used or None)
    line = interest.worked_out(facility, late, **rates.cleaned_data) if rates.is_valid() else None
    amount = line and from_cents(line.cents)

    def act_on(act: Act) -> None:
        if line is None:
            raise Refusal("Enter the two rates first.")
        interest.charge(facility, line_id, **rates.cleaned_data, shown=act.data["shown"], act=act)

    form, back = ChargeForm(request, facility, shown=amount), tab_url(facility, "money")
    context: dict[str, Any] = {
        "late": late,
        "rates": rates,
        "line": line,
        "amount": amount,
        "template": "qf/interest.html",
    }
    return act_page(request, form, "Late interest", act_on, "The interest is posted.", back, **context)


@allow(STAFF)
def waive_interest(request: SignedInRequest, pk: int, line_id: int) -> HttpResponse:
    facility = facility_for(request, pk)
    return act_page(
        request,
        ReasonForm(request, facility),
        "Record that no interest is due",
        lambda act: interest.waive(facility, line_id, act),
        "It is recorded.",
        tab_url(facility, "money"),
        submit="Record",
        lead="Use this if the side that is owed waives it, or the amount was paid in time some other way.",
    )
