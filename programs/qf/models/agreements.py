from datetime import date

from django.db import models

from portal.calendar import Days
from portal.language import say
from programs.qf.ending.rules import GROUNDS
from programs.qf.models.facilities import Facility


class Termination(models.Model):
    """A notice that ends the agreement."""

    facility = models.ForeignKey(Facility, models.PROTECT, related_name="terminations")
    ground = models.CharField(max_length=20)
    noticed_on = models.DateField()
    last_day = models.DateField()
    reason = models.TextField()
    ended_before = models.DateField(null=True, help_text="The enrollment's last day before this notice.")
    withdrawn = models.BooleanField(default=False)

    def __str__(self) -> str:
        return GROUNDS[self.ground]


class Default(models.Model):
    """The utility's written notice that the customer is in default, and any suspension of purchases."""

    facility = models.ForeignKey(Facility, models.PROTECT, related_name="defaults")
    noticed_on = models.DateField()
    reason = models.TextField()
    suspended_from = models.DateField(null=True)
    cured_on = models.DateField(null=True, help_text="Purchases resume on this day.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["facility"], condition=models.Q(cured_on=None), name="one_open_default")
        ]

    @property
    def suspension(self) -> Days | None:
        return Days(self.suspended_from, self.cured_on or date.max) if self.suspended_from else None


class Assignment(models.Model):
    class Kind(models.TextChoices):
        TRANSFER = "transfer", say("Sale, lease or assignment to a new holder")
        COLLATERAL = "collateral", say("Assignment to a lender, as collateral")

    class Status(models.TextChoices):
        WAITING = "waiting", say("Waiting for consent")
        APPROVED = "approved", say("In effect")
        REJECTED = "rejected", say("Consent refused")

    facility = models.ForeignKey(Facility, models.PROTECT, related_name="assignments")
    kind = models.CharField(max_length=10, choices=Kind)
    assignee = models.CharField(max_length=200)
    first_day = models.DateField()
    note = models.TextField(blank=True)
    asked_on = models.DateField()
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING, db_index=True)
    answer = models.TextField(blank=True)


class Renewal(models.Model):
    """A renewal date that the daily job has announced, and then recorded."""

    facility = models.ForeignKey(Facility, models.PROTECT, related_name="renewals", db_index=False)
    renews_on = models.DateField()
    recorded = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["facility", "renews_on"], name="one_renewal")]
