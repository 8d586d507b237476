"""Changing a facility's pricing, elections and equipment data."""

from typing import Any

from django import forms
from django.http import Http404, HttpResponse

from portal.accounts.access import SIGNED_IN, STAFF, SignedInRequest, allow
from portal.money import trimmed
from portal.ui.forms import DayField, ReasonField
from programs.enrollment.acts import Act
from programs.qf import operations
from programs.qf.applying import equipment, rules
from programs.qf.applying.forms import payment_methods
from programs.qf.fields import AddressField, LocationChecked, LocationField, LossFactorField, MeterNumberField
from programs.qf.models.facilities import TECHNOLOGIES
from programs.qf.pages import FacilityForm, act_page, facility_for, tab_url
from programs.qf.queries import pricing_on, tariff_of


class PricingForm(FacilityForm, LocationChecked):
    first_day = DayField(label="From", help_text="Any day of a month. It holds until a later version.")
    location = LocationField()
    loss_factor = LossFactorField()
    reason = ReasonField(help_text="The customer can read this.")
    field_order = ["first_day", "location", "new_location"]

    def prepare(self) -> None:
        now = pricing_on(self.facility, self.today)
        self.initial |= {"location": now.location, "loss_factor": now.loss_factor and trimmed(now.loss_factor, 9)}
        if self.facility.in_texas:
            del self.fields["loss_factor"]


class DetailsForm(FacilityForm):
    technology = forms.ChoiceField(choices=[("", "Not stated"), *TECHNOLOGIES], required=False)
    payment_method = forms.ChoiceField(label="Paid by", required=False)
    notice_address = AddressField("Where formal notices go", required=False)
    notice_copy = AddressField("With a copy to", required=False)
    signed_on = DayField(label="Day of the last signature", required=False, help_text="Its years run from this day.")
    backup_meter = MeterNumberField("Back-up meter", required=False)
    reason = ReasonField(label="Why it changes")

    def prepare(self) -> None:
        self.offer("payment_method", [("", "Not stated"), *payment_methods(self.facility.in_texas)])
        if not self.in_office:
            del self.fields["signed_on"], self.fields["backup_meter"]
        self.names = [name for name in self.fields if name not in ("token", "reason")]
        self.initial |= {name: getattr(self.facility, name) for name in self.names}

    def clean_signed_on(self) -> Any:
        if (day := self.cleaned_data["signed_on"]) and day > self.today:
            raise forms.ValidationError("Choose today or an earlier day.")
        return day

    def clean_backup_meter(self) -> Any:
        backup, facility = self.cleaned_data["backup_meter"], self.facility
        if backup == facility.meter:
            raise forms.ValidationError("The back-up must be another meter.")
        if backup and backup.account_id not in (facility.enrollment.account_id, facility.meter.account_id):
            raise forms.ValidationError("That meter is on another account.")
        return backup


class EquipmentForm(FacilityForm, equipment.EquipmentFields):
    def prepare(self) -> None:
        facility = self.facility
        size = rules.size_of(tariff_of(facility, self.today), facility.capacity_kw)
        self.depth = {"in_texas": facility.in_texas, "in_full": size is None or rules.files_in_full(size)}
        self.fit(facility.technology, **self.depth)
        self.initial |= facility.equipment or {}


@allow(STAFF)
def pricing(request: SignedInRequest, pk: int) -> HttpResponse:
    facility = facility_for(request, pk)

    def act_on(act: Act) -> None:
        operations.set_pricing(facility, act.data["first_day"], act.data.get("loss_factor"), act.data["location"], act)

    title = "Change the location" if facility.in_texas else "Change the loss factor or location"
    form, done = PricingForm(request, facility), "It is changed. The next run corrects any settled month."
    return act_page(request, form, title, act_on, done, tab_url(facility, "agreement"), submit="Save")


@allow(SIGNED_IN)
def details(request: SignedInRequest, pk: int) -> HttpResponse:
    form = DetailsForm(request, facility := facility_for(request, pk))
    return act_page(
        request,
        form,
        "Change the details",
        lambda act: operations.set_details(facility, {name: act.data[name] for name in form.names}, act),
        "The details are saved.",
        tab_url(facility, "agreement"),
        submit="Save",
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
        request, form, "Equipment data", act_on, "It is filed.", tab_url(facility, "agreement"), submit="Save"
    )
