from django.conf import settings
from django.db import models
from django.db.models import Q

from portal.accounts.models import Meter
from portal.db.append_only import AppendOnly
from portal.db.fields import MonthField, ScaledField
from portal.language import say
from programs.enrollment.models import Enrollment
from programs.events.models import Event


class Seller(models.Model):
    """An account with an enabling agreement, and the meter on which it sells."""

    enrollment = models.OneToOneField(Enrollment, models.PROTECT, primary_key=True, related_name="seller")
    meter = models.ForeignKey(Meter, models.PROTECT, related_name="+")


class RouteChoice(AppendOnly):
    """How credits are given from a month on. The newest that has begun stands; with none they go on the bill."""

    enrollment = models.ForeignKey(Enrollment, models.PROTECT, related_name="route_choices")
    since = MonthField()
    route = models.CharField(max_length=10)


class StruckDay(models.Model):
    """A day that staff keep out of one period's reference profile."""

    enrollment = models.ForeignKey(Enrollment, models.PROTECT, related_name="struck_days")
    event = models.ForeignKey(Event, models.PROTECT, related_name="+")
    day = models.DateField()
    reason = models.TextField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["enrollment", "event", "day"], name="struck_once")]


class Period(models.Model):
    """What the utility asks for in an event that was opened in the portal."""

    event = models.OneToOneField(Event, models.PROTECT, primary_key=True, related_name="period")
    needed_kw = ScaledField()
    price = ScaledField(null=True, help_text="Empty if customers are asked to name theirs.")


class Side(models.TextChoices):
    CUSTOMER = "customer"
    UTILITY = "utility"


class Offer(models.Model):
    """One line of bargaining, with the terms that are now on the table and the side that put them there."""

    class Status(models.TextChoices):
        OPEN = "open", say("Open")
        ACCEPTED = "accepted", say("Accepted")
        REJECTED = "rejected", say("Rejected")
        WITHDRAWN = "withdrawn", say("Withdrawn")
        CLOSED = "closed", say("Closed")

    event = models.ForeignKey(Event, models.PROTECT, related_name="offers")
    enrollment = models.ForeignKey(Enrollment, models.PROTECT, related_name="offers")
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)
    side = models.CharField(max_length=10, choices=Side)
    kw = ScaledField("kW")
    price = ScaledField()
    round = models.PositiveIntegerField(default=1, help_text="An answer names the round that it saw.")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["event", "enrollment"], condition=Q(status="accepted"), name="one_accepted_offer"
            )
        ]

    def __str__(self) -> str:
        return f"Offer {self.pk}"


class OfferStep(AppendOnly):
    class Action(models.TextChoices):
        OFFERED = "offered", say("Offered")
        COUNTERED = "countered", say("Countered")
        ACCEPTED = "accepted", say("Accepted")
        REJECTED = "rejected", say("Rejected")
        WITHDRAWN = "withdrawn", say("Withdrawn")
        CLOSED = "closed", say("Closed, as another offer was accepted")

    offer = models.ForeignKey(Offer, models.PROTECT, related_name="steps")
    action = models.CharField(max_length=10, choices=Action)
    side = models.CharField(max_length=10, choices=Side)
    kw = ScaledField("kW")
    price = ScaledField()
    note = models.TextField(blank=True)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    at = models.DateTimeField()

    class Meta:
        ordering = ["pk"]
