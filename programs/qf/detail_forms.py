from typing import Any

from django import forms

from portal.language import say
from portal.money import trimmed
from portal.ui.forms import DayField, ReasonField
from programs.qf.applying import equipment, rules
from programs.qf.applying.forms import payment_methods
from programs.qf.fields import AddressField, LocationChecked, LocationField, LossFactorField, MeterNumberField
from programs.qf.models.facilities import TECHNOLOGIES
from programs.qf.pages import FacilityForm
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
    technology = forms.ChoiceField(
        label=say("Technology"), choices=[("", say("Not stated")), *TECHNOLOGIES], required=False
    )
    payment_method = forms.ChoiceField(label=say("Paid by"), required=False)
    notice_address = AddressField(say("Where formal notices go"), required=False)
    notice_copy = AddressField(say("With a copy to"), required=False)
    signed_on = DayField(label="Day of the last signature", required=False, help_text="Its years run from this day.")
    backup_meter = MeterNumberField("Back-up meter", required=False)
    reason = ReasonField(label=say("Why it changes"))

    def prepare(self) -> None:
        self.offer("payment_method", [("", say("Not stated")), *payment_methods(self.facility.in_texas)])
        if not self.in_office:
            del self.fields["signed_on"], self.fields["backup_meter"]
        self.initial |= {name: getattr(self.facility, name) for name in self.fields.keys() - {"token", "reason"}}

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
