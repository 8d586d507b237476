"""Changing a facility's terms and details."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction

from portal import changes
from portal.calendar import Month, day_text
from portal.errors import Refusal
from portal.money import number
from portal.ui.text import listed
from programs.enrollment.acts import Act
from programs.qf.changes import locked, record
from programs.qf.models import Facility, Pricing
from programs.qf.queries import pricing_on


@transaction.atomic
def set_pricing(facility: Facility, first_day: date, loss_factor: Decimal | None, location: str, act: Act) -> None:
    """It holds until the next later version. The next run corrects any month that it changes."""
    locked(facility)
    if first_day not in facility.enrollment.active:
        raise Refusal(
            f"Choose a day on which the agreement is in force. It began on {day_text(facility.enrollment.start)}."
        )
    if facility.in_texas != (loss_factor is None):
        raise Refusal("A New Mexico facility has a loss factor, and a Texas one has none.")
    if ((old := pricing_on(facility, first_day)).loss_factor, old.location) == (loss_factor, location):
        raise Refusal("That is what already holds on that day.")
    Pricing.objects.create(
        enrollment_id=facility.pk, effective_from=first_day, loss_factor=loss_factor, location=location
    )
    changes.mark(changes.ENROLLMENT, [facility.pk], since=Month.of(first_day))
    factor = f", loss factor {number(loss_factor, 9)}" if loss_factor else ""
    news = f"From {day_text(first_day)}: price location {location}{factor}"
    record(facility, news, act, tell=f"{news}. A month that is already settled is corrected on your next statement.")


@transaction.atomic
def set_details(facility: Facility, values: Mapping[str, Any], act: Act) -> None:
    """Change what no formula reads."""
    locked(facility)
    if changed := [name for name, value in values.items() if getattr(facility, name) != value]:
        for name in changed:
            setattr(facility, name, values[name])
        facility.save(update_fields=changed)
        names = {"signed_on": "day of signing", "backup_meter": "back-up meter", "notice_copy": "address for copies"}
        what = listed(names.get(name, name.replace("_", " ")) for name in changed)
        record(facility, f"Changed the {what}", act, tell=f"The {what} on your purchase agreement changed.")
