from django import forms

from portal.accounts.models import Meter
from portal.money import dollars
from portal.ui.forms import DayField
from programs.applications import moves
from programs.applications.processes import ApplicationForm
from programs.generation.applying.forms import price_field
from programs.generation.applying.queries import sales_meters
from programs.generation.applying.summaries import current_rate, term_years
from programs.generation.models import System
from settlement.market.queries import known_locations


class ReviewForm(moves.NoteForm):
    day = DayField(label="Day of the interconnection study")
    entrance = forms.BooleanField(label="The system is within the service entrance's capacity")
    distribution = forms.BooleanField(label="The distribution system can carry it")
    field_order = ["day", "entrance", "distribution"]

    def prepare(self) -> None:
        self.initial["day"] = self.today


class ApprovalForm(moves.NoteForm):
    rate = forms.DecimalField(widget=forms.HiddenInput, required=False)

    def prepare(self) -> None:
        project = self.application.project
        self.initial["rate"] = rate = current_rate(self.application, project, self.today)
        years = term_years(self.application, project, self.today)
        self.fields["reason"].help_text = f"Approval locks {dollars(rate, 6)} per kWh for {years} years."


class MetersForm(ApplicationForm):
    day = DayField(label="Day they were set")
    meter = forms.ModelChoiceField(Meter.objects.none(), label="Sales meter")
    production_meter = forms.CharField(max_length=64, help_text="Its number. A new one is added to the account.")
    location = forms.ChoiceField(label="Price location", help_text="Any location for which prices are imported.")

    def prepare(self) -> None:
        project = self.application.project
        self.initial = {"day": project.meters_set_on or self.today, "meter": project.meter_id}
        self.initial |= {"production_meter": project.production_meter, "location": project.location}
        self.fields["meter"].queryset = sales_meters(self.application.account)  # type: ignore[attr-defined]
        locations = {*known_locations(), *System.objects.values_list("location", flat=True).distinct()}
        self.fields["location"].choices = [(name, name) for name in sorted(locations)]  # type: ignore[attr-defined]
        if not locations:
            self.fields["location"] = forms.RegexField(
                r"^\S+$", max_length=64, label="Price location", help_text="As SPP's price files name it."
            )

    def clean_location(self) -> str:
        """In capitals, as imported prices are stored."""
        return str(self.cleaned_data["location"]).upper()


class ServiceForm(moves.NoteForm):
    day = DayField(label="In-service date", help_text="The REC term, and payments, begin on this day.")
    field_order = ["day"]

    def prepare(self) -> None:
        self.initial["day"] = self.today


class LowerBidForm(ApplicationForm):
    bid = price_field("New price, $ per kWh")
