from portal.language import say
from settlement.formulas import Formula, Input

_SEASON_END = {"season_end": Input(say("End of the cooling season"), "date")}
HOME_SWITCH_CREDIT = Formula(
    "load_control.home_switch",
    "switch_credit",
    say("Saver's Switch credit"),
    say("air conditioners × their credit + water heaters × theirs"),
    say(
        "On {season_end} you had {equipment} under control. The yearly credit is {air_conditioner_credit} for an "
        "air conditioner and {water_heater_credit} for a water heater."
    ),
    {
        "equipment": Input(say("Under control"), "text"),
        "air_conditioner_credit": Input(say("Credit for an air conditioner"), "$"),
        "water_heater_credit": Input(say("Credit for a water heater"), "$"),
        **_SEASON_END,
    },
)
BUSINESS_SWITCH_CREDIT = Formula(
    "load_control.business_switch",
    "switch_credit",
    say("Saver's Switch credit"),
    say("tons × the credit for a ton"),
    say("On {season_end} you had {tons} of air conditioning under control. The yearly credit is {rate}."),
    {
        "tons": Input(say("Under control"), "tons"),
        "units": Input(say("Tons of each unit"), "text"),
        "rate": Input(say("Credit"), "$/" + say("ton")),
        **_SEASON_END,
    },
    quantity="tons",
    rate="rate",
)
THERMOSTAT_CREDIT = Formula(
    "load_control.thermostat",
    "thermostat_credit",
    say("Thermostat credit"),
    say("events taken part in × the credit for an event"),
    say("You took part in {taken_part} of the month's events, out of {called}. Each earns {rate}."),
    {
        "called": Input(say("Events called")),
        "taken_part": Input(say("Events taken part in")),
        "rate": Input(say("Credit for an event"), "$"),
    },
    quantity="taken_part",
    rate="rate",
)
TAKEN_BACK = {
    formula.kind: Formula(
        f"load_control.{formula.kind}_taken_back",
        formula.kind,
        title,
        say("no credit from the month named in a tampering case"),
        say(
            "We found on {found_on} that the equipment had been tampered with, so credits since {since} are taken back."
        ),
        {
            "found_on": Input(say("Tampering case closed"), "date"),
            "since": Input(say("Credits taken back since"), "date"),
        },
    )
    for formula, title in (
        (HOME_SWITCH_CREDIT, say("Saver's Switch credit taken back")),
        (THERMOSTAT_CREDIT, say("Thermostat credit taken back")),
    )
}
TAMPERING_COSTS = Formula(
    "load_control.tampering_costs",
    "tampering_costs",
    say("Costs of tampering"),
    say("−(the costs of investigating, and of removing, repairing or replacing the equipment)"),
    say("Our equipment was tampered with. Investigating that and putting it right cost {costs}."),
    {"costs": Input(say("Costs"), "$")},
)
EARLIER_CREDITS = Formula(
    "load_control.earlier_credits",
    "tampering_rebill",
    say("Earlier credits taken back"),
    say("−(credits given before this portal settled them)"),
    say(
        "Our equipment was tampered with, so credits since {since} are taken back. "
        "Of those, {credits} are not shown here."
    ),
    {"since": Input(say("Credits taken back since"), "date"), "credits": Input(say("Credits given earlier"), "$")},
)
