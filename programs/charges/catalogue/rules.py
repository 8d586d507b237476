"""How each service charge is priced. Each function takes the job, the tariff and the answers that its item asks for."""

from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from portal.calendar import day_text, is_working_day
from portal.errors import Refusal
from portal.language import say
from portal.money import ZERO, Exact, dollars, number
from portal.tariffs.values import Tariff
from programs.charges.rules import percent


@dataclass(frozen=True)
class Job:
    day: date
    tariff: Tariff


class Price(NamedTuple):
    amount: Exact
    # How it is made up, for the customer.
    basis: str
    figures: tuple[str, ...] = ()


def in_business_hours(job: Job, at: time) -> bool:
    return is_working_day(job.day) and job.tariff["opens"] <= at.hour < job.tariff["closes"]


def flat(figure: str, job: Job) -> Price:
    return Price(job.tariff[figure], say("a set charge of {amount}", amount=dollars(job.tariff[figure])), (figure,))


def _by_hours(figure: str, job: Job, at: time) -> Price:
    inside = in_business_hours(job, at)
    figure += "" if inside else "_after_hours"
    basis = say("{amount} for work in business hours") if inside else say("{amount} for work outside business hours")
    return Price(job.tariff[figure], say(basis, amount=dollars(job.tariff[figure])), (figure, "opens", "closes"))


def after_hours_connection(job: Job, at: time) -> Price:
    if in_business_hours(job, at):
        raise Refusal("That is in business hours, when a new connection has no charge.")
    return flat("after_hours_connection", job)


def reconnect(job: Job, at: time) -> Price:
    return _by_hours("reconnect", job, at)


def tampering(job: Job, at: time, damages: Decimal) -> Price:
    amount, basis, figures = _by_hours("tampering", job, at)
    basis = say("{basis}, plus {amount} of damage", basis=basis, amount=dollars(damages))
    return Price(Fraction(amount) + Fraction(damages), basis, figures)


def at_cost(job: Job, work: str, cost: Decimal) -> Price:
    return Price(cost, say("our cost of {cost} for {work}", cost=dollars(cost), work=work.rstrip(".")))


def account_history(job: Job, months: int, cost: Decimal) -> Price:
    free, least = job.tariff.whole("history_free_months"), job.tariff["history_minimum"]
    if months <= free:
        raise Refusal(f"A history of the most recent {free} months has no charge.")
    basis = say(
        "{count} months of history, at the higher of {least} and our cost of {cost}",
        count=months,
        least=dollars(least),
        cost=dollars(cost),
    )
    return Price(max(least, cost), basis, ("history_free_months", "history_minimum"))


def temporary_service(job: Job, installing: Decimal, removing: Decimal, salvage: Decimal) -> Price:
    basis = say(
        "{installing} to install and {removing} to remove, less {salvage} of salvage",
        installing=dollars(installing),
        removing=dollars(removing),
        salvage=dollars(salvage),
    )
    return Price(max(ZERO, installing + removing - salvage), basis)


def meter_test(job: Job, last_tested: date, cost: Decimal) -> Price:
    months = job.tariff.whole("retest_months")
    if last_tested > job.day:
        raise Refusal("The previous test cannot be after this one.")
    if last_tested < job.day - relativedelta(months=months):
        raise Refusal(f"The meter was last tested more than {months} months before, so this test has no charge.")
    basis = say(
        "our cost of {cost}, as the meter was last tested on {day}; "
        "we refund it if the meter is off by more than {error}",
        cost=dollars(cost),
        day=day_text(last_tested),
        error=percent(job.tariff["meter_error"]),
    )
    return Price(cost, basis, ("retest_months", "meter_error"))


def earns_refund(error: Decimal, tariff: Tariff) -> bool:
    """`error` is in percent, fast or slow."""
    return abs(error) > tariff["meter_error"]


def switchover(
    job: Job,
    original_cost: Decimal,
    depreciation: Decimal,
    salvage: Decimal,
    contribution: Decimal,
    removing: Decimal,
    must_remove: bool,
) -> Price:
    idle = max(ZERO, original_cost - depreciation - salvage - contribution)
    removal = removing if must_remove or salvage > removing else ZERO
    basis = say(
        "{amount} to disconnect, {idle} for facilities left idle and {removal} to remove them",
        amount=dollars(job.tariff["switchover"]),
        idle=dollars(idle),
        removal=dollars(removal),
    )
    return Price(job.tariff["switchover"] + idle + removal, basis, ("switchover",))


def rec_sale(job: Job, certificates: int, price: Decimal) -> Price:
    basis = say("{count} at the agreed price of {price} each", count=number(certificates), price=dollars(price))
    return Price(certificates * price, basis)
