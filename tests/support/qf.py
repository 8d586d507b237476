"""Facilities, and the acts that people take on them."""

from datetime import UTC, date, datetime

from portal.calendar import MARKET_CLOCK, Days
from programs.enrollment.acts import Act
from programs.qf.models import Facility
from tests.support.contracts import qf
from tests.support.data import intervals_file, load, posted, prices_file, settle

NM = {"program": "qf-nm", "loss_factor": "1.05", "registration": "none", "capacity_kw": "500", "retail": "yes"}


def plant(name="PLANT", **terms):
    qf(name, **terms)
    return Facility.objects.get(enrollment__number=name)


def central(text):
    return datetime.fromisoformat(text).replace(tzinfo=MARKET_CLOCK).astimezone(UTC)


def on(day, by=None, reason="A test."):
    """An act at noon, or at a time on the market's clock."""
    return Act(by, central(day if len(day) > 10 else f"{day} 12:00"), reason)


def days(first, last):
    return Days.through(date.fromisoformat(first), date.fromisoformat(last))


def steady(*months, kwh=100, meter="S-PLANT"):
    """Output every hour, at $30 a MWh."""
    for month in months:
        load("prices", prices_file(month, 30))
        load("intervals", intervals_file(meter, month, kwh))


def energy(month):
    """Run a month, and give its energy lines by service month."""
    return {key[0]: amount for key, amount in posted(settle(month)).items() if "energy" in key[2]}
