from django.db import models

from portal.calendar import MARKET_CLOCK, moment_text
from portal.db.fields import ScaledField
from portal.imports.models import CURRENT, Import, Sourced
from programs.enrollment.models import Enrollment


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


class FinalChargeDay(models.Model):
    """A day whose charges came with SPP's final statement."""

    enrollment = models.ForeignKey(Enrollment, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["enrollment", "day"], name="one_final_day")]


class NetChangeFile(models.Model):
    """A file of net changes that has been added, known by its rows and not by how it was saved."""

    fingerprint = models.CharField(max_length=64, unique=True)
    source = models.ForeignKey(Import, models.PROTECT, related_name="+")
