from decimal import Decimal

from django.conf import settings
from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils import timezone

from portal.db.append_only import AppendOnly
from portal.db.fields import MoneyField
from portal.documents.models import Document
from portal.language import say
from settlement.ledger.models import Balance

USER = settings.AUTH_USER_MODEL


class Invoice(AppendOnly):
    """Asks for the charges on a balance that were unpaid and on no earlier invoice. It moves no money."""

    number = models.PositiveIntegerField(unique=True)
    balance = models.ForeignKey(Balance, models.PROTECT, related_name="invoices")
    amount = MoneyField()
    issued_on = models.DateField()
    due_on = models.DateField()
    issued_by = models.ForeignKey(USER, models.PROTECT, related_name="+")
    last_line = models.BigIntegerField()
    last_transfer = models.BigIntegerField()
    document = models.ForeignKey(Document, models.PROTECT, related_name="+")

    def __str__(self) -> str:
        return say("Invoice {number}", number=self.number)

    def get_absolute_url(self) -> str:
        return reverse("receivables:invoice", args=[self.pk])


class Receipt(AppendOnly):
    """Money that a payee paid the utility. One that bounced or was mistyped is undone by a negative one."""

    token = models.CharField(max_length=64, unique=True)
    balance = models.ForeignKey(Balance, models.PROTECT, related_name="receipts")
    amount = MoneyField()
    received_on = models.DateField()
    reference = models.CharField(max_length=60)
    recorded_by = models.ForeignKey(USER, models.PROTECT, related_name="+")
    recorded_at = models.DateTimeField(default=timezone.now)
    reverses = models.OneToOneField("self", models.PROTECT, null=True, related_name="reversal")


class WriteOff(models.Model):
    class Status(models.TextChoices):
        PROPOSED = "proposed", "Awaiting approval"
        APPROVED = "approved"
        REJECTED = "rejected"
        REINSTATED = "reinstated", "Taken back"

    balance = models.ForeignKey(Balance, models.PROTECT, related_name="write_offs")
    amount = MoneyField()
    reason = models.TextField()
    status = models.CharField(max_length=10, choices=Status, default=Status.PROPOSED)
    asked_by = models.ForeignKey(USER, models.PROTECT, related_name="+")
    decided_by = models.ForeignKey(USER, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(null=True)
    last_line = models.BigIntegerField(null=True, help_text="The newest line in the ledger when it was approved.")
    corrected = MoneyField(db_default=0, help_text="How much of it later corrections showed was never owed.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["balance"], condition=Q(status="proposed"), name="one_write_off_waiting"),
            models.CheckConstraint(
                condition=~Q(status="approved", decided_by=F("asked_by")), name="write_off_takes_two_people"
            ),
        ]

    @property
    def standing(self) -> Decimal:
        return self.amount - self.corrected
