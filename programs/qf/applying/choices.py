"""Each registration and metering choice in a customer's words, with its fees."""

from portal.money import dollars, number
from portal.tariffs.values import Tariff
from programs.qf.applying.rules import Size
from programs.qf.values import TEXAS, Metering, Registration


def size_words(tariff: Tariff, size: Size) -> str:
    if size == Size.NON_FIRM:
        return f"{number(tariff['smallest_kw'])} kW and over"
    small, large = number(tariff["small_up_to_kw"]), number(tariff["large_from_kw"])
    return {Size.SMALL: f"Up to {small} kW", Size.LARGE: f"{large} kW and over"}.get(
        size, f"Over {small} kW and under {large} kW"
    )


def registration_words(tariff: Tariff, registration: Registration) -> tuple[str, str]:
    texas, cutoff = tariff.code == TEXAS, f"{tariff.whole('day_ahead_cutoff')}:00 Central on the day before"
    if registration == Registration.NONE:
        return "No registration", "We pay real-time prices at the nearest market location. There is no fee."
    if registration == Registration.SELF:
        late = ", and the real-time price for hours sent later" if texas else ""
        return (
            "I register it myself",
            f"You send us hourly schedules. We pay the day-ahead price for hours sent by {cutoff}{late}. "
            "You settle SPP's charges with SPP. There is no fee from us.",
        )
    if registration == Registration.COMPANY:
        monthly = f", and {dollars(tariff['scheduling_charge'])} a month for scheduling" if texas else ""
        return (
            "The utility registers it",
            "You sell us all of your output at real-time prices, less SPP's charges. "
            f"It costs {dollars(tariff['registration_fee'])} once{monthly}.",
        )
    return (
        "SPP has registered it by force",
        "We pay real-time prices, less SPP's charges and its extra charges for forced registration, "
        f"{tariff.whole('forced_payment_days')} days after SPP's data reaches us. There is no fee from us.",
    )


METERING_WORDS = {
    Metering.NET: (
        "Net metering",
        "Your output covers your own use first. A month's excess is credited at that month's average market price, "
        "and small amounts are saved up. You pay for any meter that costs more than the usual one.",
    ),
    Metering.SEPARATE: (
        "Separate meters",
        "We buy all of your output at each interval's market price, and you buy all that you use at your usual rate. "
        "You pay for the extra metering.",
    ),
    Metering.LOAD_DISPLACEMENT: (
        "Own use only",
        "Your output only lowers your bill. We do not pay for any excess, and there is no extra metering.",
    ),
}


def fees(tariff: Tariff, registration: str, retail: bool) -> tuple[str, str]:
    """The fixed charges each month, and the one-time fee."""
    company, texas = registration == Registration.COMPANY, tariff.code == TEXAS
    monthly = tariff["service_charge"] if texas or not retail else 0
    monthly += tariff["scheduling_charge"] if texas and company else 0
    return dollars(monthly), dollars(tariff["registration_fee"] if company else 0)
