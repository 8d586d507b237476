from django.conf import settings
from django.db import models
from django.utils import timezone

from portal.calendar import Days
from portal.db.fields import ListField, MoneyField
from programs.enrollment.models import Enrollment
from programs.load_control.rules import THE_THERMOSTAT, Unit, units_of


class Equipment(models.Model):
    """What the utility may control at an account."""

    enrollment = models.OneToOneField(Enrollment, models.PROTECT, primary_key=True, related_name="equipment")
    air_conditioners = models.PositiveSmallIntegerField(default=0)
    water_heaters = models.PositiveSmallIntegerField(default=0)
    tons = ListField(numbers=True)
    control_group = models.CharField(max_length=64, blank=True, db_index=True)

    @property
    def units(self) -> list[Unit]:
        return units_of(self.air_conditioners, self.water_heaters, self.tons) or [THE_THERMOSTAT]


class Device(models.Model):
    """A switch or a thermostat, for as long as it is on one unit."""

    enrollment = models.ForeignKey(Enrollment, models.PROTECT, related_name="devices")
    unit = models.CharField(max_length=30)
    serial = models.CharField(max_length=64, db_index=True)
    installed_on = models.DateField()
    removed_on = models.DateField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["serial"], condition=models.Q(removed_on=None), name="in_one_place"),
            models.UniqueConstraint(
                fields=["enrollment", "unit"], condition=models.Q(removed_on=None), name="one_device_a_unit"
            ),
        ]

    def __str__(self) -> str:
        return self.serial


class Exclusion(models.Model):
    """Days on which one unit is not controlled, and so earns nothing."""

    enrollment = models.ForeignKey(Enrollment, models.PROTECT, related_name="exclusions")
    unit = models.CharField(max_length=30)
    start = models.DateField()
    stop = models.DateField(null=True, help_text="The day on which it came back under control.")
    reason = models.TextField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["enrollment", "unit"], condition=models.Q(stop=None), name="excluded_once")
        ]

    @property
    def days(self) -> Days:
        return Days(self.start, self.stop) if self.stop else Days.through(self.start, None)


class Tampering(models.Model):
    """A customer's removal. Runs read it, so the credits that it takes back stay taken back."""

    enrollment = models.OneToOneField(Enrollment, models.PROTECT, primary_key=True, related_name="tampering")
    first_tampered = models.DateField()
    removed_on = models.DateField()
    rebill_since = models.DateField(null=True, help_text="Empty if staff chose to leave the credits.")
    costs = MoneyField()
    earlier_credits = MoneyField(help_text="Credits taken back that were paid before this portal settled them.")
    findings = models.TextField()
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)
