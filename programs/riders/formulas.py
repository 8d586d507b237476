from settlement.formulas import Formula, Input

_FUEL_INPUTS = {
    "billed_kwh": Input("Energy on the bill", "kWh"),
    "wind_kwh": Input("Windsource energy", "kWh"),
    "kwh": Input("Energy that bears fuel cost", "kWh"),
    "factor": Input("The month's fuel factor", "$/kWh"),
    "loss_factor": Input("Loss factor for the voltage"),
    "rate": Input("Fuel factor with losses", "$/kWh"),
}


def _fuel(code: str, sentence: str) -> Formula:
    expression = "−(kWh − Windsource kWh) × the month's fuel factor × the loss factor"
    return Formula(code, "fuel_adjustment", "Fuel adjustment", expression, sentence, _FUEL_INPUTS, "kwh", "rate")


FUEL = _fuel("riders.fuel", "This passes on the cost of fuel and purchased power: {kwh} at {rate}, with line losses.")
FUEL_LESS_WIND = _fuel(
    "riders.fuel-less-wind",
    "This passes on the cost of fuel and purchased power: {kwh} at {rate}, with line losses, "
    "and nothing for your {wind_kwh} of Windsource.",
)

_RPS_INPUTS = {
    "kwh": Input("Energy on the bill", "kWh"),
    "rate": Input("Rider", "$/kWh"),
    "bill": Input("Base charges and fuel", "$"),
    "bill_share": Input("Cap as a share of that", "text"),
    "yearly_cap": Input("Cap for the year", "$"),
    "paid": Input("Counted toward it before this bill", "$"),
}


def _rps(code: str, expression: str, limit: str = "") -> Formula:
    sentence = f"This pays for the renewable energy that New Mexico requires: {{kwh}} at {{rate}}{limit}."
    return Formula(code, "rps_rider", "Renewable energy (RPS) rider", expression, sentence, _RPS_INPUTS, "kwh", "rate")


RPS = _rps("riders.rps", "−kWh × the rider")
RPS_AT_BILL_CAP = _rps(
    "riders.rps-bill-cap",
    "−(base charges + fuel) × the cap's share, which is less than kWh × the rider",
    ", limited to {bill_share} of your {bill} in base charges and fuel",
)
RPS_AT_YEARLY_CAP = _rps(
    "riders.rps-yearly-cap",
    "−(the cap for the year − what is already counted toward it)",
    ", limited to what was left of this year's cap of {yearly_cap}",
)

_EFFICIENCY_INPUTS = {
    "base_charges": Input("Base charges", "$"),
    "fuel": Input("Fuel adjustment", "$"),
    "rps": Input("RPS rider", "$"),
    "wind": Input("Windsource charge", "$"),
    "charges": Input("All of those", "$"),
    "percent": Input("Rider", "text"),
    "exemption": Input("Taken off by the exemption", "text"),
    "rate": Input("Share charged, before any cap"),
    "yearly_cap": Input("Program part's cap for the year", "$"),
    "paid": Input("Counted toward it before this bill", "$"),
    "program": Input("Program part", "$"),
    "incentive": Input("Incentive part", "$"),
}


def _efficiency(exempt: bool, capped: bool) -> Formula:
    return Formula(
        "riders.efficiency" + "-exempt" * exempt + "-capped" * capped,
        "efficiency_rider",
        "Energy efficiency rider",
        "−(base charges + fuel + RPS + Windsource) × (program part + incentive part)"
        + " × (1 − the exemption)" * exempt
        + ", with the program part cut to what is left of its cap" * capped,
        "This pays for energy efficiency programs: {percent} of your {charges} in electric charges"
        + ", less {exemption} for your exemption" * exempt
        + ", with the program part stopped at this year's cap of {yearly_cap}" * capped
        + ".",
        _EFFICIENCY_INPUTS,
        "charges",
        "rate",
    )


# By whether the account is exempt, and whether the cap cut the program part.
EFFICIENCY = {(exempt, capped): _efficiency(exempt, capped) for exempt in (False, True) for capped in (False, True)}
SELF_DIRECT = Formula(
    "riders.self-direct",
    "self_direct_credit",
    "Self-direct credit",
    "the lesser of the credit left and the rider × the share that credits may offset",
    "Your credit for your own efficiency work offsets up to {share} of the {rider} efficiency rider, "
    "and {after} of it is left.",
    {
        "rider": Input("Efficiency rider", "$"),
        "share": Input("Share that credits may offset", "text"),
        "before": Input("Credit before this bill", "$"),
        "after": Input("Credit after it", "$"),
    },
)
