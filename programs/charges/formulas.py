"""The monthly charges of contracts, and what follows from a posted charge. The catalogue declares its own."""

from portal.language import say
from settlement.formulas import Formula, Input

PUMPING_CHARGE = Formula(
    "charges.pumping",
    "pumping_charge",
    say("Water pumping charge"),
    say("−(installed cost × the monthly share + maintenance for the kind of pump)"),
    say(
        "Your solar pumping system costs {share} of its {installed_cost} installed cost each month, "
        "and {maintenance} to maintain its {pump} pump."
    ),
    {
        "installed_cost": Input(say("Installed cost"), "$"),
        "share": Input(say("Monthly share"), "text"),
        "pump": Input(say("Kind of pump"), "text"),
        "maintenance": Input(say("Maintenance"), "$"),
    },
)
RENTAL_CHARGE = Formula(
    "charges.facilities-rental",
    "facilities_rental",
    say("Facilities rental"),
    say("−(net reproduction cost × the monthly share)"),
    say("You rent {facilities} from us, at {share} a month of the {reproduction_cost} net cost to reproduce it."),
    {
        "facilities": Input(say("Facilities"), "text"),
        "reproduction_cost": Input(say("Net reproduction cost"), "$"),
        "share": Input(say("Monthly share"), "text"),
    },
)
LATE_CHARGE = Formula(
    "charges.pumping-late",
    "late_charge",
    say("Late payment charge"),
    say("−(the month's pumping charge × the share added to a late bill)"),
    say("The {billed} pumping bill that we mailed on {mailed_on} was not paid by {due_on}, which adds {share}."),
    {
        "billed": Input(say("Pumping charge"), "$"),
        "mailed_on": Input(say("Mailed"), "date"),
        "due_on": Input(say("Due"), "date"),
        "share": Input(say("Share added"), "text"),
    },
)
REFUND = Formula(
    "charges.refund",
    "charge_refund",
    say("Refund of a charge"),
    say("the whole of the charge"),
    say("We take back this charge of {day}: {charge}. {why}"),
    {"charge": Input(say("Charge"), "text"), "day": Input(say("Its date"), "date"), "why": Input(say("Why"), "text")},
)
