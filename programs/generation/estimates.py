"""What a program offers today, and what a system would earn by the rules that settle it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import Count

from portal.calendar import STATE_CLOCKS, Days, Month
from portal.money import rounded
from portal.tariffs.queries import tariff_on
from programs.capacity.queries import line
from programs.generation import rules
from programs.generation.catalogue import Program
from programs.generation.models import System
from programs.generation.tiers.queries import bid_cap, shown_standing
from settlement.market.queries import yearly_averages
from settlement.market.rules import Market, Prices, no_prices
from settlement.metering.rules import Energy
from settlement.metering.series import DELIVERED, MICRO, RECEIVED


@dataclass(frozen=True)
class Offer:
    # None when a new application would wait. For a program of bids, the cap.
    rate: Decimal | None
    tier: int | None = None
    free_kw: Decimal = Decimal(0)
    waiting: int = 0


def offer(program: Program, today: date) -> Offer:
    if not program.ladder:
        return Offer(bid_cap(today) if program.by_bid else tariff_on(program.code, today)["rate"])
    now, waiting = shown_standing(program.ladder, today), line(program.ladder.code).count()
    if waiting or (tier := now.open_tier(today)) is None:
        return Offer(None, waiting=waiting)
    return Offer(now.rate_on(tier.number, today), tier.number, tier.free_kw)


def yearly_rec_payment(kwh: Decimal, rate: Decimal) -> Decimal:
    terms = rules.Terms(Days(date.min, date.max), rules.Term(None), Fraction(rate), None, STATE_CLOCKS["NM"])
    return rounded(rules.rec_payment(terms, Energy({RECEIVED: Fraction(kwh) * MICRO})).amount)


def yearly_excess_credit(output_kwh: Decimal, use_kwh: Decimal, today: date) -> Decimal | None:
    """At last year's price where most systems are, with every month alike. None if that price is not known."""
    usual = System.objects.values_list("location").annotate(n=Count("pk")).order_by("-n", "location").first()
    if not usual or not (average := yearly_averages([usual[0]], today.year - 1).get(usual[0])):
        return None
    month = Month.of(today)
    unknown = Prices(usual[0], Market.REAL_TIME, month, no_prices(Market.REAL_TIME, month))
    energy = Energy({RECEIVED: Fraction(output_kwh) * MICRO, DELIVERED: Fraction(use_kwh) * MICRO})
    return rounded(rules.excess_energy(energy, rules.ExcessPrices(unknown, average, true_up=False)).amount)
