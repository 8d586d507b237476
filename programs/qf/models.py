from django.db import models

from portal.accounts.models import Meter
from portal.calendar import MARKET_CLOCK, moment_text
from portal.db.fields import ScaledField
from portal.imports.models import CURRENT, Sourced
from programs.enrollment.models import Enrollment

REGISTRATIONS = [
    ("self", "By the facility itself"),
    ("company", "By the utility"),
    ("forced", "By SPP, without the facility's agreement"),
    ("none", "Not registered"),
]
METERINGS = [
    ("separate", "Separate: output and use are metered apart"),
    ("net", "Net: only the excess is credited"),
    ("load-displacement", "Own use only: no energy is sold"),
]


class Facility(models.Model):
    """A qualifying facility under a purchase agreement."""

    enrollment = models.OneToOneField(Enrollment, models.PROTECT, primary_key=True, related_name="facility")
    meter = models.ForeignKey(Meter, models.PROTECT, related_name="+")
    capacity_kw = ScaledField("Size, kW")
    registration = models.CharField(max_length=10, choices=REGISTRATIONS)
    metering = models.CharField(max_length=20, choices=METERINGS)
    loss_factor = ScaledField(places=9, null=True, blank=True)
    location = models.CharField("Price location", max_length=64, blank=True, db_index=True)


class Schedule(Sourced):
    """What a self-registered facility offered the utility for one hour."""

    enrollment = models.ForeignKey(Enrollment, models.PROTECT, related_name="+", db_index=False)
    start = models.DateTimeField()
    mwh = ScaledField("MWh", places=9)
    submitted_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["enrollment", "start"], condition=CURRENT, name="one_schedule")]

    def __str__(self) -> str:
        return f"{self.enrollment}, {moment_text(self.start.astimezone(MARKET_CLOCK))}"


class MarketCharge(Sourced):
    """A charge by SPP for a facility; a negative amount is a credit."""

    enrollment = models.ForeignKey(Enrollment, models.PROTECT, related_name="+", db_index=False)
    start = models.DateTimeField()
    charge = models.CharField(max_length=64)
    amount = ScaledField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["enrollment", "start", "charge"], condition=CURRENT, name="one_charge")
        ]

    def __str__(self) -> str:
        return f"{self.enrollment}, {moment_text(self.start.astimezone(MARKET_CLOCK))}, {self.charge}"
