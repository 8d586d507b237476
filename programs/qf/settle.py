from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from django.db.models import Q

from portal.calendar import MARKET_CLOCK, STATE_CLOCKS, Month, epoch_minute, moment_at
from portal.imports.models import CURRENT
from portal.tariffs.queries import tariff_on, tariffs_on
from programs.enrollment.families import Calculator, Enrolled
from programs.qf import rules
from programs.qf.models import Facility, MarketCharge, Schedule
from settlement.formulas import Line
from settlement.market.queries import month_prices
from settlement.market.rules import Market
from settlement.metering.queries import meter_data
from settlement.metering.series import RECEIVED


def calculator(enrolled: Sequence[Enrolled], month: Month, run_month: Month) -> Calculator:
    facilities = Facility.objects.in_bulk([e.id for e in enrolled])
    net = [f.meter_id for f in facilities.values() if f.metering == rules.Metering.NET]
    others = [f.meter_id for f in facilities.values() if f.metering != rules.Metering.NET]
    meters = meter_data(others, month, [RECEIVED]) | meter_data(net, month)
    locations = {facility.location for facility in facilities.values()}
    real_time, day_ahead = (month_prices(locations, market, month) for market in (Market.REAL_TIME, Market.DAY_AHEAD))
    tariffs = tariffs_on(rules.FORMS, month.first)

    start, stop = (moment_at(minute, MARKET_CLOCK) for minute in month.days.minutes(MARKET_CLOCK))
    in_month = CURRENT & Q(enrollment__in=list(facilities), start__gte=start, start__lt=stop)
    schedules, charges = defaultdict(list), defaultdict(list)
    hours = Schedule.objects.filter(in_month).order_by("enrollment", "start")
    for owner, pk, begins, mwh, submitted_at in hours.values_list("enrollment", "pk", "start", "mwh", "submitted_at"):
        schedules[owner].append(rules.ScheduledHour(pk, epoch_minute(begins), mwh, submitted_at))
    for owner, pk, name, amount in MarketCharge.objects.filter(in_month).values_list(
        "enrollment", "pk", "charge", "amount"
    ):
        charges[owner].append(rules.Charge(pk, name, amount))

    def calculate(e: Enrolled) -> list[Line]:
        f = facilities[e.id]
        terms = rules.Terms(
            e.program, e.active, f.registration, f.metering, f.loss_factor, e.retail, STATE_CLOCKS[e.state]
        )
        prices = real_time[f.location], day_ahead[f.location]
        inputs = rules.Inputs(meters[f.meter_id], *prices, schedules[e.id], charges[e.id])
        return rules.monthly_lines(terms, tariffs[e.program], month, inputs)

    return calculate


def due_on(program: str, run_month: Month) -> date:
    return rules.payment_due(tariff_on(program, run_month.first), run_month)
