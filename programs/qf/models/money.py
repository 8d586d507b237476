from django.db import models
from django.urls import reverse

from portal.db.append_only import AppendOnly
from portal.db.fields import MoneyField, ScaledField
from portal.language import say
from programs.qf.models.facilities import Facility
from settlement.adjustments.models import Adjustment
from settlement.ledger.models import PostedLine


class Dispute(models.Model):
    facility = models.ForeignKey(Facility, models.PROTECT, related_name="disputes")
    line = models.ForeignKey(PostedLine, models.PROTECT, related_name="+")
    raised_on = models.DateField()
    claim = models.TextField()
    claimed = MoneyField(null=True, help_text="How much more the facility says that it is owed.")
    talks_on = models.DateField(null=True)
    escalated_on = models.DateField(null=True)
    officers_met_on = models.DateField(null=True)
    closed_on = models.DateField(null=True, db_index=True)
    withdrawn = models.BooleanField(default=False)
    resolution = models.TextField(blank=True)
    adjustment = models.OneToOneField(Adjustment, models.PROTECT, null=True, related_name="+")
    resolutions = models.PositiveSmallIntegerField(default=0, help_text="A rejected adjustment reopens the dispute.")

    def __str__(self) -> str:
        return say("Dispute {number}", number=self.pk)

    def get_absolute_url(self) -> str:
        return reverse("qf:dispute", args=[self.pk])

    @property
    def was_sent_back(self) -> bool:
        return bool(self.adjustment and self.adjustment.status == Adjustment.Status.REJECTED)

    @property
    def is_open(self) -> bool:
        return self.closed_on is None or self.was_sent_back


OPEN_DISPUTE = models.Q(closed_on=None) | models.Q(adjustment__status=Adjustment.Status.REJECTED)


class InterestCharge(AppendOnly):
    """Interest on an overdue amount, charged or waived up to a day."""

    overdue = models.ForeignKey(PostedLine, models.PROTECT, related_name="+", help_text="The amount's last line.")
    through = models.DateField()
    # Empty for a waiver.
    reference_percent = ScaledField(null=True)
    maximum_percent = ScaledField(null=True)
    line = models.OneToOneField(PostedLine, models.PROTECT, null=True, related_name="+")
