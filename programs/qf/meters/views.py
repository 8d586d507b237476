from decimal import Decimal
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from portal.accounts.access import SIGNED_IN, STAFF, SignedInRequest, allow
from portal.calendar import Days, Month, day_text, moment_at
from portal.errors import Refusal
from portal.imports.models import CURRENT
from portal.ui.forms import DayField, ReasonField, refusals_on
from programs.enrollment.acts import Act
from programs.qf.meters import operations, preview, rules
from programs.qf.models import Facility, MeterTest
from programs.qf.pages import FacilityForm, act_page, facility_for, record_for, tab_page, tab_url
from programs.qf.queries import tariff_of
from settlement.metering import marks


class NoticeForm(FacilityForm):
    test_on = DayField(label="Day of the test")
    noticed_on = DayField(label="Day of the notice", help_text="Today, unless it was given in writing before.")
    reason = ReasonField(label="Why, and at what time of day?", help_text="Both sides can read this.")

    def prepare(self) -> None:
        earliest = rules.earliest_test(tariff_of(self.facility, self.today), self.today)
        self.fields["test_on"].help_text = f"With notice given today, the earliest is {day_text(earliest)}."
        self.initial |= {"test_on": earliest, "noticed_on": self.today}
        if not self.in_office:
            del self.fields["noticed_on"]


class CancelForm(FacilityForm):
    reason = ReasonField()


class ResultForm(FacilityForm):
    error_percent = forms.DecimalField(
        label="Error, %",
        help_text="Positive if the meter reads too high, and negative if too low. −100 if it registers nothing.",
        min_value=-100,
        max_value=1000,
        decimal_places=4,
    )
    last_test_on = DayField(label="Day of the test before it", help_text="If there was none, when it was installed.")
    reason = ReasonField(label="Who tested it, and who was present", help_text="The customer can read this.")


class PeriodForm(forms.Form):
    first_day = DayField()
    last_day = DayField()
    method = forms.ChoiceField(label="Correct it from")

    def __init__(self, data: Any, test: MeterTest) -> None:
        days, methods = operations.default_period(test), operations.methods(test)
        usual = {"first_day": days.start, "last_day": days.last, "method": methods[0].value}
        super().__init__(data if "method" in data else usual)
        self.fields["method"].choices = [(m.value, m.label) for m in methods]  # type: ignore[attr-defined]

    @property
    def days(self) -> Days:
        return Days.through(self.cleaned_data["first_day"], self.cleaned_data["last_day"])


class CorrectionForm(FacilityForm):
    shown = forms.DecimalField(widget=forms.HiddenInput)
    offset = forms.BooleanField(label="Offset it against later payments, with no due date of its own", required=False)
    reason = ReasonField(label="What was agreed", required=False, help_text="Needed for another period or method.")


class EstimateForm(FacilityForm):
    first_day = DayField()
    last_day = DayField()
    basis = forms.ChoiceField(label="Estimate from", widget=forms.RadioSelect)
    reason = ReasonField(help_text="The customer can read this.")

    def prepare(self) -> None:
        backup = self.facility.backup_meter
        choices = [*([("backup", f"Back-up meter {backup}")] if backup else []), ("similar", "Similar days")]
        self.offer("basis", choices)
        self.initial["basis"] = choices[0][0]


def _estimates(facility: Facility) -> list[tuple[Any, Any]]:
    """Those that no real reading has replaced yet."""
    active, clock, meter = facility.enrollment.active, facility.clock, facility.meter
    stored = meter.interval_blocks.filter(CURRENT, estimated__isnull=False).values_list("estimated", flat=True)
    start, stop = (active & Days(active.start, timezone.localdate(timezone=clock))).minutes(clock)
    reads = [read.days.minutes(clock) for read in meter.reads.filter(CURRENT, estimated=True) if read.days & active]
    spans = sorted([*map(tuple, marks.overlapping(stored, facility.channels, start, stop)), *reads], reverse=True)
    return [(moment_at(low, clock), moment_at(high, clock)) for low, high in spans]


@allow(SIGNED_IN)
def index(request: SignedInRequest, pk: int) -> HttpResponse:
    facility = facility_for(request, pk)
    tests, tariff = facility.tests.order_by("-test_on", "-pk"), tariff_of(facility, timezone.localdate())
    return tab_page(request, facility, "meter", "meter", tests=tests, estimates=_estimates(facility), tariff=tariff)


@allow(SIGNED_IN)
def give_notice(request: SignedInRequest, pk: int) -> HttpResponse:
    facility = facility_for(request, pk)
    return act_page(
        request,
        NoticeForm(request, facility),
        "Give notice of a meter test",
        lambda act: operations.give_notice(facility, act.data["test_on"], act.data.get("noticed_on", act.today), act),
        "The notice is given.",
        tab_url(facility, "meter"),
        submit="Give notice",
    )


@allow(SIGNED_IN)
def test(request: SignedInRequest, pk: int) -> HttpResponse:
    found = record_for(request, MeterTest, pk)
    context = {
        "test": found,
        "period": found.last_test_on and operations.default_period(found),
        "months": [
            (Month.parse(month), Decimal(amount)) for own, month, amount in found.months if own == found.facility_id
        ],
        "owed": operations.owed_in_words(found.difference, found.due_on),
    }
    return tab_page(request, found.facility, "meter", "test", **context)


@allow(STAFF)
def cancel(request: SignedInRequest, pk: int) -> HttpResponse:
    found = record_for(request, MeterTest, pk)
    form = CancelForm(request, found.facility)
    return act_page(request, form, "Cancel the test", lambda act: operations.cancel(found, act), "Cancelled.", found)


@allow(STAFF)
def result(request: SignedInRequest, pk: int) -> HttpResponse:
    found = record_for(request, MeterTest, pk)
    return act_page(
        request,
        ResultForm(request, found.facility, last_test_on=found.last_test_on or operations.last_test_before(found)),
        "Record the result",
        lambda act: operations.record_result(found, act.data["error_percent"], act.data["last_test_on"], act),
        "The result is recorded.",
        found,
        lead=f"{found}.",
    )


@allow(STAFF)
def correct(request: SignedInRequest, pk: int) -> HttpResponse:
    found = record_for(request, MeterTest, pk)
    if found.status != MeterTest.Status.FAILED:
        return redirect(found)
    period, changes = PeriodForm(request.GET, found), None
    if period.is_valid():
        with refusals_on(period):
            method = period.cleaned_data["method"]
            changes = operations.preview_correction(found, period.days, method, Act(request.user))
    form = CorrectionForm(
        request, found.facility, shown=(difference := preview.settled_difference(changes or (), found.facility))
    )
    if difference >= 0:
        del form.fields["offset"]

    def act_on(act: Act) -> None:
        if changes is None:
            raise Refusal("Choose a period that can be corrected.")
        offset = act.data.get("offset", False)
        operations.correct(found, period.days, method, act.data["shown"], act, offset=offset)

    context = {"period": period, "changes": changes, "difference": difference, "test": found}
    context |= {"usual": operations.default_period(found), "template": "qf/correct.html"}
    context["due_on"] = rules.correction_due(tariff_of(found.facility, form.today), form.today)
    return act_page(request, form, "Correct the readings", act_on, "The readings are corrected.", found, **context)


@allow(STAFF)
def estimate(request: SignedInRequest, pk: int) -> HttpResponse:
    facility = facility_for(request, pk)

    def act_on(act: Act) -> None:
        days = Days.through(act.data["first_day"], act.data["last_day"])
        operations.fill_gaps(facility, days, act, from_backup=act.data["basis"] == "backup")

    return act_page(
        request,
        EstimateForm(request, facility),
        "Fill a gap with an estimate",
        act_on,
        "The gap is filled. The next run settles it.",
        tab_url(facility, "meter"),
        submit="Estimate",
        lead="Only what is missing on these days is filled. It is marked as estimated until real data replaces it.",
    )
