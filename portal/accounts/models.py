from zoneinfo import ZoneInfo

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.db.models.functions import Lower
from django.urls import reverse
from django.utils import timezone

from portal.calendar import STATE_CLOCKS


class Role(models.TextChoices):
    CUSTOMER = "customer", "Customer"
    STAFF = "staff", "Program staff"
    ADMIN = "admin", "Payment admin"
    AUDITOR = "auditor", "Auditor"


class User(AbstractBaseUser):
    email = models.EmailField(unique=True)
    name = models.CharField(max_length=120, blank=True)
    role = models.CharField(max_length=10, choices=Role, default=Role.CUSTOMER)
    is_active = models.BooleanField("May sign in", default=True)
    language = models.CharField(max_length=5, blank=True, db_default="", help_text="Empty until one is chosen.")
    date_joined = models.DateTimeField(default=timezone.now)

    objects = BaseUserManager()
    USERNAME_FIELD = EMAIL_FIELD = "email"

    class Meta:
        constraints = [
            models.UniqueConstraint(Lower("email"), name="one_user_an_email"),
            models.CheckConstraint(condition=models.Q(role__in=Role.values), name="known_role"),
        ]

    def __str__(self) -> str:
        return self.name or self.email

    def get_absolute_url(self) -> str:
        return reverse("accounts:person", args=[self.pk])

    @property
    def in_office(self) -> bool:
        """Works for the utility, and so may read every account."""
        return self.role != Role.CUSTOMER

    @property
    def can_act(self) -> bool:
        return self.role in (Role.STAFF, Role.ADMIN)

    @property
    def is_admin(self) -> bool:
        return self.role == Role.ADMIN


class Account(models.Model):
    """A customer's account with the utility, or a third party that is paid."""

    class Class(models.TextChoices):
        RESIDENTIAL = "residential"
        COMMERCIAL = "commercial"
        INDUSTRIAL = "industrial"
        THIRD_PARTY = "third-party", "Third party"

    class State(models.TextChoices):
        NM = "NM", "New Mexico"
        TX = "TX", "Texas"

    class Voltage(models.TextChoices):
        SECONDARY = "secondary"
        PRIMARY = "primary"
        SUB_TRANSMISSION = "sub-transmission", "Sub-transmission"
        BACKBONE = "backbone"

    number = models.CharField("Account number", max_length=64, unique=True)
    name = models.CharField(max_length=200)
    customer_class = models.CharField("Class", max_length=20, choices=Class)
    state = models.CharField(max_length=2, choices=State)
    voltage = models.CharField(max_length=20, choices=Voltage, default=Voltage.SECONDARY)
    retail = models.BooleanField("Buys power from the utility", default=True)
    rate_schedule = models.CharField(max_length=100, blank=True)
    email = models.EmailField("Email on file", blank=True)
    address = models.CharField(max_length=200, blank=True)
    city = models.CharField(max_length=100, blank=True)
    zip = models.CharField("ZIP code", max_length=10, blank=True)
    government = models.BooleanField(default=False)
    rps_capped = models.BooleanField("RPS rider is capped", default=False)
    efficiency_exempt_from = models.DateField("Exempt from the efficiency rider from", null=True, blank=True)
    users = models.ManyToManyField(User, through="AccountLink", related_name="accounts")

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(state__in=["NM", "TX"]), name="known_state")]

    def __str__(self) -> str:
        return f"{self.name} ({self.number})"

    def get_absolute_url(self) -> str:
        return reverse("accounts:account", args=[self.pk])

    @property
    def mailing_address(self) -> str:
        """On one line, with whatever parts are on file."""
        return ", ".join(filter(None, (self.address, self.city, f"{self.state} {self.zip}".strip())))

    @property
    def clock(self) -> ZoneInfo:
        return STATE_CLOCKS[self.state]


class AccountLink(models.Model):
    """Lets a user see and act for an account."""

    user = models.ForeignKey(User, models.PROTECT, related_name="links")
    account = models.ForeignKey(Account, models.PROTECT, related_name="links")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "account"], name="one_link")]


class Meter(models.Model):
    number = models.CharField("Meter number", max_length=64, unique=True)
    account = models.ForeignKey(Account, models.PROTECT, related_name="meters")

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("metering:meter", args=[self.pk])


class LinkRequest(models.Model):
    """A user's claim to an account number, proved by a code or judged by staff. The number may name no account."""

    class Status(models.TextChoices):
        CODE_SENT = "code-sent"
        WAITING = "waiting", "Waiting for staff"
        LINKED = "linked"
        REFUSED = "refused"
        CLOSED = "closed"

    user = models.ForeignKey(User, models.PROTECT, related_name="link_requests")
    number = models.CharField("Account number", max_length=64)
    status = models.CharField(max_length=10, choices=Status, db_index=True)
    created_at = models.DateTimeField(default=timezone.now)
    code_digest = models.CharField(max_length=64, blank=True)
    tries = models.PositiveSmallIntegerField(default=0)
    holder = models.CharField("Name on the account", max_length=200, blank=True)
    address = models.CharField("Service address", max_length=300, blank=True)
    note = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"Request by {self.user.email} for account {self.number}"


class Attempt(models.Model):
    """One counted attempt: see portal.limits."""

    bucket = models.CharField(max_length=64, db_index=True)
    counts_until = models.DateTimeField()
