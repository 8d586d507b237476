from decimal import Decimal

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone

from portal.db.append_only import AppendOnly
from portal.db.fields import MoneyField
from portal.documents.models import Document
from settlement.ledger.models import PostedLine


class Handoff(AppendOnly):
    """A numbered batch of bill-route lines, with the file that went to the billing system."""

    number = models.PositiveIntegerField(unique=True, help_text="Has no gaps, so that a missed batch shows.")
    count = models.PositiveIntegerField()
    credits = MoneyField()
    charges = MoneyField(help_text="Negative, as the lines are.")
    document = models.ForeignKey(Document, models.PROTECT, related_name="+")
    made_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    made_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"Billing batch {self.number}"

    def get_absolute_url(self) -> str:
        return reverse("billing:handoff", args=[self.number])

    @property
    def net(self) -> Decimal:
        return self.credits + self.charges


class HandedLine(AppendOnly):
    """Its key is the line, so no line can go out twice."""

    line = models.OneToOneField(PostedLine, models.PROTECT, primary_key=True, related_name="handed")
    handoff = models.ForeignKey(Handoff, models.PROTECT, related_name="lines")
