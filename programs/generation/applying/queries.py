"""What the utility already knows about a site."""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction

from dateutil.relativedelta import relativedelta
from django.db.models import Q, QuerySet

from portal.accounts.models import Account, Meter
from portal.calendar import Days
from portal.imports.models import CURRENT
from portal.language import say
from portal.tariffs.values import Tariff
from programs.applications.models import OPEN, Application
from programs.enrollment.models import MeterClaim
from programs.generation.applying.rules import Use, yearly_use
from programs.generation.models import Project
from settlement.arrays import exact_sum
from settlement.metering.series import DELIVERED, MICRO, Intervals


def sales_meters(account: Account) -> QuerySet[Meter]:
    return account.meters.exclude(claims__purpose=MeterClaim.Purpose.PRODUCTION).order_by("number")


def site_use(meters: Sequence[Meter], today: date, common: Tariff) -> Use | None:
    """The sum over the meters that have a history, if any has."""
    window = Days(today - relativedelta(months=common.whole("history_months")), today)
    uses = [use for meter in meters if (use := yearly_use(_metered(meter, window), common))]
    return Use(sum((use.kwh for use in uses[1:]), uses[0].kwh), min(use.days for use in uses)) if uses else None


def _metered(meter: Meter, window: Days) -> Iterator[tuple[Days, Fraction]]:
    """Reads, and then whole days of intervals that no read covers."""
    reads = list(meter.reads.filter(CURRENT, end__gte=window.start, end__lte=window.stop, delivered_kwh__isnull=False))
    yield from ((read.days, Fraction(read.delivered_kwh or 0)) for read in reads)
    blocks = meter.interval_blocks.filter(CURRENT, month__gte=f"{window.start:%Y-%m}").order_by("month")
    if parts := [block.intervals() for block in blocks]:
        intervals, clock = Intervals.joined(parts), meter.account.clock
        for day in (day for days in window.without([read.days for read in reads]) for day in days):
            span = (one := Days.through(day, day)).minutes(clock)
            if (own := intervals.within(*span)).stretches and not own.gaps(DELIVERED, *span):
                yield one, Fraction(exact_sum(own.channel(DELIVERED)), MICRO)


def meter_taken(meter: Meter | None, application: Application, today: date) -> str:
    """Why a second system cannot go on this meter, if it cannot."""
    rivals = Project.objects.filter(meter=meter, application__state__in=OPEN).exclude(application=application)
    if rival := (rivals if meter else rivals.filter(application__account=application.account)).first():
        return say(
            "Application {application} is already open for this meter. Withdraw it to apply again.",
            application=rival.application,
        )
    in_force = Q(enrollment__end=None) | Q(enrollment__end__gte=today)
    if meter and meter.claims.filter(in_force, purpose=MeterClaim.Purpose.EXPORT).exists():
        return say(
            "Meter {meter} already has a system under contract. A system on a meter of its own would qualify.",
            meter=meter,
        )
    return ""
