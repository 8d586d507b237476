"""When a schedule's hour may still change and how it is priced, and why output may be curtailed."""

from datetime import datetime, timedelta

from portal.calendar import MARKET_CLOCK, moment_at
from portal.language import say
from portal.tariffs.values import Tariff
from programs.qf.rules import day_ahead_cutoff
from programs.qf.values import NEW_MEXICO, TEXAS
from settlement.market.rules import Market

OPERATIONAL = "operational"
CAUSES = {
    NEW_MEXICO: {
        "work": say("Work on, or inspection of, the utility's equipment"),
        "emergency": say("An emergency, forced outage, force majeure or prudent electrical practice"),
        "interference": say("Interference with other customers or the utility's equipment"),
        "safety": say("The safety of people, property or the system"),
        "breach": say("A failure to keep to the agreement"),
        "rules": say("A suspension that the utility's approved rules allow"),
    },
    TEXAS: {
        "emergency": say("A system emergency"),
        "hazard": say("A hazardous condition that amounts to a system emergency"),
        OPERATIONAL: say("Operational circumstances, such as too little load"),
        "reliability": say("A reliability violation that would cause a system emergency"),
        "congestion": say("Congestion at SPP's loading relief level 5 or higher"),
    },
}


def market_for(tariff: Tariff, start: int, submitted_at: datetime) -> Market:
    """The market that prices a scheduled hour, given by its first epoch minute."""
    in_time = submitted_at <= day_ahead_cutoff(tariff, moment_at(start, MARKET_CLOCK).date())
    return Market.DAY_AHEAD if in_time or tariff.code == NEW_MEXICO else Market.REAL_TIME


def open_market(tariff: Tariff, start: int, now: datetime, submitted_at: datetime | None) -> Market | None:
    """The market that would price an hour sent now, or None if the hour is frozen. `now` is in UTC.

    `submitted_at` is that of the hour's stored schedule. One that was sold day-ahead cannot move to real time.
    """
    begins = moment_at(start, MARKET_CLOCK)
    cutoff = day_ahead_cutoff(tariff, begins.date())
    if now <= cutoff:
        return Market.DAY_AHEAD
    if tariff.code == NEW_MEXICO or (submitted_at and submitted_at <= cutoff):
        return None
    return Market.REAL_TIME if begins - now >= timedelta(minutes=tariff.whole("real_time_close_minutes")) else None


def notice_needed(tariff: Tariff, cause: str) -> timedelta | None:
    needs_it = tariff.code == TEXAS and cause == OPERATIONAL
    return timedelta(minutes=tariff.whole("curtailment_notice_minutes")) if needs_it else None
