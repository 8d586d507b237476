from settlement.formulas import Formula, Input

_SEASON_END = {"season_end": Input("End of the cooling season", "date")}
HOME_SWITCH_CREDIT = Formula(
    "load_control.home_switch",
    "switch_credit",
    "Saver's Switch credit",
    "air conditioners × their credit + water heaters × theirs",
    "On {season_end} you had {equipment} under control. The yearly credit is {air_conditioner_credit} for an "
    "air conditioner and {water_heater_credit} for a water heater.",
    {
        "equipment": Input("Under control", "text"),
        "air_conditioner_credit": Input("Credit for an air conditioner", "$"),
        "water_heater_credit": Input("Credit for a water heater", "$"),
        **_SEASON_END,
    },
)
BUSINESS_SWITCH_CREDIT = Formula(
    "load_control.business_switch",
    "switch_credit",
    "Saver's Switch credit",
    "tons × the credit for a ton",
    "On {season_end} you had {tons} of air conditioning under control. The yearly credit is {rate}.",
    {
        "tons": Input("Under control", "tons"),
        "units": Input("Tons of each unit", "text"),
        "rate": Input("Credit", "$/ton"),
        **_SEASON_END,
    },
    quantity="tons",
    rate="rate",
)
THERMOSTAT_CREDIT = Formula(
    "load_control.thermostat",
    "thermostat_credit",
    "Thermostat credit",
    "events taken part in × the credit for an event",
    "You took part in {taken_part} of the month's events, out of {called}. Each earns {rate}.",
    {
        "called": Input("Events called"),
        "taken_part": Input("Events taken part in"),
        "rate": Input("Credit for an event", "$"),
    },
    quantity="taken_part",
    rate="rate",
)
TAKEN_BACK = {
    formula.kind: Formula(
        f"load_control.{formula.kind}_taken_back",
        formula.kind,
        f"{formula.title} taken back",
        "no credit from the month named in a tampering case",
        "We found on {found_on} that the equipment had been tampered with, so credits since {since} are taken back.",
        {"found_on": Input("Tampering case closed", "date"), "since": Input("Credits taken back since", "date")},
    )
    for formula in (HOME_SWITCH_CREDIT, THERMOSTAT_CREDIT)
}
TAMPERING_COSTS = Formula(
    "load_control.tampering_costs",
    "tampering_costs",
    "Costs of tampering",
    "−(the costs of investigating, and of removing, repairing or replacing the equipment)",
    "Our equipment was tampered with. Investigating that and putting it right cost {costs}.",
    {"costs": Input("Costs", "$")},
)
EARLIER_CREDITS = Formula(
    "load_control.earlier_credits",
    "tampering_rebill",
    "Earlier credits taken back",
    "−(credits given before this portal settled them)",
    "Our equipment was tampered with, so credits since {since} are taken back. Of those, {credits} are not shown here.",
    {"since": Input("Credits taken back since", "date"), "credits": Input("Credits given earlier", "$")},
)
