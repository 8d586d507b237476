from django.db import models

from portal.accounts.models import Account, Meter
from portal.db.fields import ScaledField
from programs.enrollment.models import Enrollment


class System(models.Model):
    """A solar or biomass system under contract."""

    enrollment = models.OneToOneField(Enrollment, models.PROTECT, primary_key=True, related_name="system")
    meter = models.ForeignKey(Meter, models.PROTECT, related_name="+", verbose_name="Sales meter")
    production_meter = models.ForeignKey(Meter, models.PROTECT, related_name="+")
    capacity_kw = ScaledField("Size, kW")
    rate = ScaledField("Rate, $ per kWh")
    location = models.CharField("Price location", max_length=64, db_index=True)
    owner = models.ForeignKey(Account, models.PROTECT, null=True, blank=True, related_name="owned_systems")
    term_end = models.DateField("Last day of the REC term", null=True, blank=True)
