from django.db import models
from django.urls import reverse

from portal.accounts.models import Account
from portal.db.fields import MoneyField, ScaledField
from portal.language import say
from programs.enrollment.models import Enrollment
from settlement.ledger.models import PostedLine


class PumpingSystem(models.Model):
    class Pump(models.TextChoices):
        DIAPHRAGM = "diaphragm", say("diaphragm").capitalize()
        CENTRIFUGAL = "centrifugal", say("centrifugal").capitalize()

    enrollment = models.OneToOneField(Enrollment, models.PROTECT, primary_key=True, related_name="pumping_system")
    installed_cost = MoneyField()
    pump = models.CharField(max_length=20, choices=Pump)


class Rental(models.Model):
    enrollment = models.OneToOneField(Enrollment, models.PROTECT, primary_key=True, related_name="rental")
    facilities = models.CharField(max_length=200)
    reproduction_cost = MoneyField("Net reproduction cost")


class Charge(models.Model):
    """A charge that staff posted, and the line that took it back, if any."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="charges")
    code = models.CharField(max_length=40, help_text="An item of the catalogue, or the late charge on a pumping bill.")
    day = models.DateField(help_text="When the service was given.")
    line = models.OneToOneField(PostedLine, models.PROTECT, related_name="+")
    refund = models.OneToOneField(PostedLine, models.PROTECT, null=True, related_name="+")
    meter_error = ScaledField(places=2, null=True, help_text="What a meter test found, in percent.")

    def __str__(self) -> str:
        return f"{self.title} for {self.account.name}"

    def get_absolute_url(self) -> str:
        return reverse("charges:charge", args=[self.pk])

    @property
    def title(self) -> str:
        return self.line.formula.title

    @property
    def status(self) -> str:
        return "refunded" if self.refund_id else "posted"
