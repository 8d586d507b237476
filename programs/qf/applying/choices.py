"""Each registration and metering choice in a customer's words, with its fees."""

from portal.language import joined, say
from portal.money import dollars, number
from portal.tariffs.values import Tariff
from programs.qf.applying.rules import Size
from programs.qf.values import TEXAS, Metering, Registration

CLASSES = {
    Size.SMALL: say("Small"),
    Size.INTERMEDIATE: say("Intermediate"),
    Size.LARGE: say("Large"),
    Size.NON_FIRM: say("Non-firm seller"),
}


def size_words(tariff: Tariff, size: Size) -> str:
    if size == Size.NON_FIRM:
        return say("{kw} kW and over", kw=number(tariff["smallest_kw"]))
    small, large = number(tariff["small_up_to_kw"]), number(tariff["large_from_kw"])
    return {Size.SMALL: say("Up to {small} kW", small=small), Size.LARGE: say("{kw} kW and over", kw=large)}.get(
        size, say("Over {small} kW and under {large} kW", small=small, large=large)
    )


def registration_words(tariff: Tariff, registration: Registration) -> tuple[str, str]:
    texas, hour = tariff.code == TEXAS, tariff.whole("day_ahead_cutoff")
    if registration == Registration.NONE:
        return say("No registration"), say("We pay real-time prices at the nearest market location. There is no fee.")
    if registration == Registration.SELF:
        prices = (
            say(
                "We pay the day-ahead price for hours sent by {hour}:00 Central on the day before, and the real-time "
                "price for hours sent later.",
                hour=hour,
            )
            if texas
            else say("We pay the day-ahead price for hours sent by {hour}:00 Central on the day before.", hour=hour)
        )
        words = (
            say("You send us hourly schedules."),
            prices,
            say("You settle SPP's charges with SPP. There is no fee from us."),
        )
        return say("I register it myself"), joined(" ", words)
    if registration == Registration.COMPANY:
        fee = dollars(tariff["registration_fee"])
        cost = (
            say(
                "It costs {fee} once, and {scheduling_charge} a month for scheduling.",
                fee=fee,
                scheduling_charge=dollars(tariff["scheduling_charge"]),
            )
            if texas
            else say("It costs {fee} once.", fee=fee)
        )
        return (
            say("The utility registers it"),
            say("You sell us all of your output at real-time prices, less SPP's charges.") + " " + cost,
        )
    return (
        say("SPP has registered it by force"),
        say(
            "We pay real-time prices, less SPP's charges and its extra charges for forced registration, {days} "
            "days after SPP's data reaches us. There is no fee from us.",
            days=tariff.whole("forced_payment_days"),
        ),
    )


METERING_WORDS = {
    Metering.NET: (
        say("Net metering"),
        say(
            "Your output covers your own use first. A month's excess is credited at that month's average market "
            "price, and small amounts are saved up. You pay for any meter that costs more than the usual one."
        ),
    ),
    Metering.SEPARATE: (
        say("Separate meters"),
        say(
            "We buy all of your output at each interval's market price, and you buy all that you use at your "
            "usual rate. You pay for the extra metering."
        ),
    ),
    Metering.LOAD_DISPLACEMENT: (
        say("Own use only"),
        say("Your output only lowers your bill. We do not pay for any excess, and there is no extra metering."),
    ),
}


def fees(tariff: Tariff, registration: str, retail: bool) -> tuple[str, str]:
    """The fixed charges each month, and the one-time fee."""
    company, texas = registration == Registration.COMPANY, tariff.code == TEXAS
    monthly = tariff["service_charge"] if texas or not retail else 0
    monthly += tariff["scheduling_charge"] if texas and company else 0
    return dollars(monthly), dollars(tariff["registration_fee"] if company else 0)
