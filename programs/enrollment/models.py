from enum import StrEnum
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone

from portal.accounts.models import Account, Meter
from portal.calendar import Days
from portal.language import say
from programs.enrollment.families import BY_PROGRAM, Family
from settlement.ledger.programs import program_title

STATUSES = {"active": say("Active"), "upcoming": say("Upcoming"), "ended": say("Ended")}


class Enrollment(models.Model):
    """An account's place in a program, from `start` through `end`. Its family keeps the rest of its terms."""

    number = models.CharField(max_length=64, unique=True)
    account = models.ForeignKey(Account, models.PROTECT, related_name="enrollments")
    program = models.CharField(max_length=40, db_index=True)
    start = models.DateField()
    end = models.DateField(null=True, blank=True, db_index=True)
    ended_here = models.BooleanField(default=False, help_text="The portal set `end`, so an old file may not lift it.")
    # The enrollment whose contract this one took over in a transfer.
    follows = models.OneToOneField("self", models.PROTECT, null=True, blank=True, related_name="successor")

    class Meta:
        constraints = [
            models.CheckConstraint(condition=models.Q(end__gte=models.F("start")), name="enrollment_runs_forward")
        ]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("enrollment:enrollment", args=[self.pk])

    @property
    def family(self) -> Family:
        return BY_PROGRAM[self.program]

    @property
    def program_title(self) -> str:
        return program_title(self.program)

    @property
    def active(self) -> Days:
        return Days.through(self.start, self.end)

    @property
    def status(self) -> str:
        today = timezone.localdate()
        return "active" if today in self.active else "upcoming" if today < self.start else "ended"

    def terms(self) -> Any:
        return self.family.terms._default_manager.get(enrollment=self)


class MeterClaim(models.Model):
    """Says that an enrollment is paid on a meter, so that no other is paid for the same energy."""

    class Purpose(StrEnum):
        """Those that several families claim. A family may name its own, in words that a refusal can quote."""

        EXPORT = "exported energy"
        PRODUCTION = "production"

    enrollment = models.ForeignKey(Enrollment, models.PROTECT, related_name="claims")
    meter = models.ForeignKey(Meter, models.PROTECT, related_name="claims")
    purpose = models.CharField(max_length=40)
