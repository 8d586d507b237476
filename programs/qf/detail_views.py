"""Changing a facility's pricing, elections and equipment data."""

from django.http import Http404, HttpResponse

from portal.accounts.access import SIGNED_IN, STAFF, SignedInRequest, allow
from portal.language import say
from programs.enrollment.acts import Act
from programs.qf import operations
from programs.qf.applying import equipment
from programs.qf.detail_forms import DetailsForm, EquipmentForm, PricingForm
from programs.qf.models import Facility
from programs.qf.pages import act_page, change_page, facility_for, tab_url


@allow(STAFF)
@change_page(
    PricingForm,
    lambda facility: "Change the location" if facility.in_texas else "Change the loss factor or location",
    "It is changed. The next run corrects any settled month.",
    tab="agreement",
    submit="Save",
)
def pricing(facility: Facility, act: Act) -> None:
    operations.set_pricing(facility, act.data["first_day"], act.data.get("loss_factor"), act.data["location"], act)


@allow(SIGNED_IN)
@change_page(DetailsForm, say("Change the details"), say("The details are saved."), tab="agreement", submit=say("Save"))
def details(facility: Facility, act: Act) -> None:
    operations.set_details(
        facility, {name: act.data[name] for name in act.data if name not in ("token", "reason")}, act
    )


@allow(SIGNED_IN)
def file_equipment(request: SignedInRequest, pk: int) -> HttpResponse:
    if (facility := facility_for(request, pk)).technology not in equipment.FILING:
        raise Http404
    form = EquipmentForm(request, facility)

    def act_on(act: Act) -> None:
        filed = equipment.filed(act.data, facility.technology, **form.depth)
        operations.set_details(facility, {"equipment": filed}, act)

    return act_page(
        request,
        form,
        say("Equipment data"),
        act_on,
        say("It is filed."),
        tab_url(facility, "agreement"),
        submit=say("Save"),
    )
