from django.conf import settings
from django.db import models
from django.urls import reverse

from portal.db.append_only import AppendOnly
from portal.db.fields import MoneyField, MonthField, ScaledField
from portal.documents.models import Document


class MonthFigures(models.Model):
    """A month's latest projection, or its actuals. A filing keeps its own copy of what it used."""

    class Basis(models.TextChoices):
        PROJECTION = "projection"
        ACTUAL = "actual"

    month = MonthField()
    basis = models.CharField(max_length=10, choices=Basis)
    renewable_cost = MoneyField()
    non_renewable_cost = MoneyField()
    exempt_kwh = ScaledField()
    large_capped_kwh = ScaledField()
    other_kwh = ScaledField()
    renewable_kwh = ScaledField()
    large_capped_renewable_kwh = ScaledField()
    exempt_non_renewable_revenue = MoneyField(null=True)
    large_capped_renewable_revenue = MoneyField(null=True)
    large_capped_non_renewable_revenue = MoneyField(null=True)
    other_renewable_revenue = MoneyField(null=True)
    other_non_renewable_revenue = MoneyField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["month", "basis"], name="one_set_of_figures")]

    def __str__(self) -> str:
        return f"Fuel clause {self.basis} for {self.month.name}"

    def get_absolute_url(self) -> str:
        return reverse("fuel_clause:figures")


class Signed(AppendOnly):
    reason = models.TextField()
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    at = models.DateTimeField()

    class Meta:
        abstract = True


class Opening(Signed):
    """Where the worksheet takes over. The latest entry holds."""

    month = MonthField()
    balances = models.JSONField(help_text="At the month's end, by account.")
    factors = models.JSONField(help_text="In effect until the first filing here, before losses.")

    def __str__(self) -> str:
        return f"Fuel clause balances at the end of {self.month.name}"


class Assumptions(models.Model):
    """What the analyst gives for one reset."""

    effective = MonthField(unique=True)
    renewable_base_rate = ScaledField(places=9)
    non_renewable_base_rate = ScaledField(places=9)
    average_bill = MoneyField()
    average_kwh = ScaledField()
    waiver = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"Fuel factors from {self.effective.name}"

    def get_absolute_url(self) -> str:
        return reverse("fuel_clause:reset", args=[self.effective])


class Filing(Signed):
    """A worksheet as it was filed: every figure and formula, exactly."""

    effective = MonthField()
    version = models.PositiveSmallIntegerField()
    worksheet = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["effective", "version"], name="one_filing_version")]

    def __str__(self) -> str:
        return f"Fuel factors from {self.effective.name}, version {self.version}"

    def get_absolute_url(self) -> str:
        return reverse("fuel_clause:filing", args=[self.pk])


class FiledReport(Signed):
    month = MonthField(help_text="For a yearly report, the year's July.")
    yearly = models.BooleanField()
    digest = models.CharField(max_length=64, help_text="Of its figures, to tell whether they have changed since.")
    document = models.ForeignKey(Document, models.PROTECT, related_name="+")

    def __str__(self) -> str:
        return self.document.filename
