"""Putting accounts into a facility, and taking them out."""

from collections.abc import Sequence

from django.db import transaction

from portal import changes
from portal.accounts.models import Account
from portal.audit import operations as audit
from portal.calendar import Month
from portal.db.locks import lock
from portal.errors import Refusal
from programs.enrollment.acts import Act
from programs.riders import topics
from programs.riders.facilities import Facilities
from programs.riders.models import Facility, Grouping
from programs.riders.rules import RIDERS


@transaction.atomic
def group(accounts: Sequence[Account], name: str, year: int, act: Act) -> None:
    """From `year` on, the accounts are in the facility called `name`. With no name, each stands alone."""
    lock(RIDERS)
    if outside := [account for account in accounts if account.state != Account.State.NM]:
        raise Refusal(f"{outside[0]} is not in New Mexico, so it pays no riders.")
    facility, before = None, Facilities()
    if name := " ".join(name.split()):
        facility = Facility.objects.filter(name__iexact=name).first() or Facility.objects.create(name=name)
    for account in accounts:
        replaced = Grouping.objects.filter(account=account, year__gte=year)
        if before.facility_id(account.pk, year) == (facility and facility.pk) and not replaced.filter(year__gt=year):
            continue
        replaced.delete()
        Grouping.objects.create(account=account, year=year, facility=facility)
        action = f"Put it in the facility {facility}" if facility else "Took it out of its facility"
        audit.record(act.by, f"{action} from {year}", account, reason=act.reason)
        # Those that it leaves are no longer found through it.
        changes.mark(topics.BILL, before.with_neighbours([account.pk]), since=Month(year, 1))
